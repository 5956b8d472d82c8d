//! `phasegate gate`

use clap::ValueEnum;
use serde_json::{Value, json};

use super::{Exit, Json, output};
use crate::base::Result;
use crate::gate::{GateStatus, Refusal, bulleted};
use crate::project::config::{Gate, Mode};
use crate::workflow::{Workspace, gate_status};

#[derive(clap::Args)]
pub struct Args {
    /// The gate; `ship` is tests and review together
    #[arg(value_enum)]
    name: Name,
    /// Accept the gates in a committed state.yaml whose fingerprint matches (for CI)
    #[arg(long)]
    trust_records: bool,
    #[command(flatten)]
    format: Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    Plan,
    #[value(alias = "plan_check")]
    PlanCheck,
    Tests,
    Review,
    Ship,
}

pub fn run(workspace: &Workspace, args: &Args) -> Result<Exit> {
    let gates: &[Gate] = match args.name {
        Name::Plan => &[Gate::Plan],
        Name::PlanCheck => &[Gate::PlanCheck],
        Name::Tests => &[Gate::Tests],
        Name::Review => &[Gate::Review],
        Name::Ship => &[Gate::Tests, Gate::Review],
    };
    let standing = |gate: &Gate| {
        if args.trust_records { gate_status::on_trust(workspace, *gate) } else { gate_status::of(workspace, *gate) }
    };
    let standings: Vec<GateStatus> =
        gates.iter().map(|gate| gate_status::bounded(workspace, standing(gate)?)).collect::<Result<_>>()?;
    let first_shut = standings.iter().find(|gate| !gate.is_open());
    if args.format.json {
        let decisive = first_shut.or(standings.last());
        output::json(json!({
            "open": first_shut.is_none(),
            "state": decisive.map(|gate| gate.state),
            "reason": decisive.map(|gate| &gate.reason),
            "next": first_shut.map(|gate| gate.remedy.to_string()),
            "gates": by_key(&standings),
        }));
    } else {
        for gate in &standings {
            let details = bulleted(&gate.listed_details(), 50);
            output::line(&format!("{}: {}{details}", gate.gate.name(), gate.summary()));
        }
        first_shut.inspect(|gate| output::line(&format!("Next: {}.", gate.remedy.to_string().trim_end_matches('.'))));
    }
    Ok(Exit::open_if(first_shut.is_none()))
}

/// The `gates` object of JSON output.
pub fn by_key(gates: &[GateStatus]) -> Value {
    gates.iter().map(|gate| (gate.gate.key(), json!(gate))).collect()
}

/// Whether a command may go on past those of `gates` that are shut. It says why not, or warns.
pub fn may_pass(gates: &[&GateStatus], has_users_word: impl FnOnce() -> bool, format: Json) -> bool {
    let strictest = gates.iter().map(|gate| gate.mode).max();
    let passes = strictest < Some(Mode::Ask) || (strictest == Some(Mode::Ask) && has_users_word());
    let reasons: Vec<String> = gates
        .iter()
        .map(|gate| format!("the {} gate is not open: {}", gate.gate.name(), Refusal::explaining("", gate)))
        .collect();
    match reasons.first() {
        Some(_) if passes => reasons.iter().for_each(|reason| output::warning(reason)),
        Some(reason) if format.json => output::json(json!({"done": false, "reason": reason})),
        Some(reason) => output::line(&format!("Refused: {reason}")),
        None => {}
    }
    passes
}
