//! `phasegate gate`

use clap::ValueEnum;
use serde_json::{Value, json};

use super::{Exit, Json, output};
use crate::base::Result;
use crate::client::Client;
use crate::gate::{GateStatus, Refusal, State, bulleted};
use crate::project::config::{Gate, Mode};
use crate::workflow::shipping::{self, Commits};
use crate::workflow::{Workspace, gate_status, retry_limits, trusted_records};

const MOST_DETAILS: usize = 50;

#[derive(clap::Args)]
pub struct Args {
    /// The gate; `ship` is tests and review together, and the secrets guard
    #[arg(value_enum)]
    name: GateName,
    /// Accept the gates in a committed state.yaml whose fingerprint matches (for CI)
    #[arg(long)]
    trust_records: bool,
    #[command(flatten)]
    format: Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum GateName {
    Plan,
    #[value(alias = "plan_check")]
    PlanCheck,
    Tests,
    Review,
    Ship,
}

pub fn run(workspace: &Workspace, args: &Args) -> Result<Exit> {
    let status_of = |gate: Gate| {
        let status = if args.trust_records {
            trusted_records::gate_status(workspace, gate)
        } else {
            gate_status::of(workspace, gate)
        };
        retry_limits::apply(workspace, status?)
    };
    let gate = match args.name {
        GateName::Plan => Gate::Plan,
        GateName::PlanCheck => Gate::PlanCheck,
        GateName::Tests => Gate::Tests,
        GateName::Review => Gate::Review,
        GateName::Ship => return ship(workspace, [status_of(Gate::Tests)?, status_of(Gate::Review)?], args.format),
    };
    let status = status_of(gate)?;
    print(workspace.client, std::slice::from_ref(&status), args.format);
    Ok(Exit::open_if(status.is_open()))
}

fn ship(workspace: &Workspace, gates: [GateStatus; 2], format: Json) -> Result<Exit> {
    let verdict = shipping::may_work_ship(workspace, Commits::WithAllCommitted, gates)?;
    match &verdict.obstacle {
        Some(obstacle) if !verdict.is_open() && verdict.shut_gates().is_empty() => {
            print_refusal(workspace.client, &obstacle.refusal, &verdict.gates, format)
        }
        _ => print(workspace.client, &verdict.gates, format),
    }
    Ok(Exit::open_if(verdict.is_open()))
}

fn print(client: Client, gates: &[GateStatus], format: Json) {
    let first_shut = gates.iter().find(|status| !status.is_open());
    if format.json {
        let decisive = first_shut.or(gates.last());
        return output::json(json!({
            "open": first_shut.is_none(),
            "state": decisive.map(|status| status.state),
            "reason": decisive.map(|status| &status.reason),
            "next": first_shut.map(|status| status.remedy.words(client, None)),
            "gates": by_key(gates),
        }));
    }
    for status in gates {
        let details = bulleted(&status.listed_details(), MOST_DETAILS);
        output::line(&format!("{}: {}{details}", status.gate.name(), status.summary()));
    }
    if let Some(status) = first_shut {
        output::line(&status.remedy.sentence(client, None));
    }
}

/// The gates are open, and something else denies shipping.
fn print_refusal(client: Client, refusal: &Refusal, gates: &[GateStatus], format: Json) {
    if format.json {
        output::json(json!({
            "open": false,
            "state": State::Fail,
            "reason": refusal.finding(),
            "next": refusal.next.as_ref().map(|next| next.words(client, None)),
            "gates": by_key(gates),
        }));
    } else {
        print(client, gates, format);
        output::line(&refusal.text(client));
    }
}

/// The `gates` object of JSON output.
pub fn by_key(gates: &[GateStatus]) -> Value {
    gates.iter().map(|status| (status.gate.key(), json!(status))).collect()
}

/// Whether a command may go on past the shut gate `status`. It says why not, or warns.
pub fn may_pass(client: Client, status: &GateStatus, has_users_word: impl FnOnce() -> bool, format: Json) -> bool {
    may_go_on(status.mode, &[why_shut(client, status)], has_users_word, format)
}

pub fn why_shut(client: Client, status: &GateStatus) -> String {
    format!("the {} gate is not open: {}", status.gate.name(), Refusal::explaining("", status).text(client))
}

/// Whether a command goes on past an objection in `mode`. It gives the first of `reasons` for not doing so, or warns of all.
pub fn may_go_on(mode: Mode, reasons: &[String], has_users_word: impl FnOnce() -> bool, format: Json) -> bool {
    let goes_on = match mode {
        Mode::Off | Mode::Warn => true,
        Mode::Ask => has_users_word(),
        Mode::Block => false,
    };
    let first = reasons.first().map_or("", String::as_str);
    if goes_on {
        for reason in reasons {
            output::warning(reason);
        }
    } else if format.json {
        output::json(json!({"done": false, "reason": first}));
    } else {
        output::line(&format!("Refused: {first}"));
    }
    goes_on
}
