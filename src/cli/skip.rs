//! `phasegate skip` and `phasegate accept`

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::Exit;
use crate::base::{Error, Result};
use crate::gate::command::UsersCall;
use crate::project::config::Gate;
use crate::workflow::{Workspace, waivers};

#[derive(clap::Args)]
pub struct Args {
    /// The gate to waive
    #[arg(value_parser = one_of(&Gate::ALL), ignore_case = true)]
    gate: Gate,
    /// Why, for the records
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    reason: Option<String>,
    /// Withdraw the waiver
    #[arg(long, conflicts_with = "reason")]
    clear: bool,
}

#[derive(clap::Args)]
pub struct AcceptArgs {
    /// The gate to confirm
    #[arg(value_parser = one_of(&[Gate::Tests, Gate::Review]), ignore_case = true)]
    gate: Gate,
}

/// The names are listed so that shells can complete them.
fn one_of(gates: &[Gate]) -> impl TypedValueParser<Value = Gate> + use<> {
    let values = gates.iter().map(|gate| PossibleValue::new(gate.name()).alias(gate.key()).aliases(gate.aliases()));
    PossibleValuesParser::new(values).try_map(|word| Gate::parse(&word).ok_or("no such gate"))
}

pub fn run(workspace: &Workspace, args: &Args) -> Result<Exit> {
    if args.clear {
        return super::done(&waivers::withdraw_waiver(workspace, args.gate)?);
    }
    require_user(workspace, &UsersCall::Skip(args.gate))?;
    super::done(&waivers::waive(workspace, args.gate, args.reason.as_deref())?)
}

pub fn accept(workspace: &Workspace, args: &AcceptArgs) -> Result<Exit> {
    require_user(workspace, &UsersCall::Accept(args.gate))?;
    super::done(&waivers::accept(workspace, args.gate)?)
}

pub fn require_user(workspace: &Workspace, call: &UsersCall) -> Result<()> {
    if waivers::has_users_word(workspace, call) {
        return Ok(());
    }
    let way = call.how_to_make().words(workspace.client, None);
    Err(Error::new(format!("only the user may do this, and this is an agent's shell. They can {way}")))
}
