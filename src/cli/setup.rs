//! `phasegate setup`

use super::{Exit, skip};
use crate::base::Result;
use crate::gate::command::UsersCall;
use crate::workflow::{Workspace, setup};

#[derive(clap::Args)]
pub struct Args {
    /// Write .claude/settings.json, which the team shares, instead of settings.local.json
    #[arg(long)]
    shared: bool,
}

pub fn run(workspace: &Workspace, args: &Args) -> Result<Exit> {
    skip::require_user(workspace, &UsersCall::Setup)?;
    super::done(&setup::apply(workspace, args.shared)?)
}
