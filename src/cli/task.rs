//! `phasegate task`

use super::{Exit, skip};
use crate::base::Result;
use crate::gate::command::UsersCall;
use crate::workflow::orchestration::Ruling;
use crate::workflow::{Workspace, orchestration};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Set a task back, even a finished one, and hold its dependents
    Block(TaskWithNote),
    /// Make a blocked, finished or abandoned task ready again
    Reopen(TaskWithNote),
    /// Mark a task complete without its validator (the user only)
    Done {
        /// The task's id
        id: String,
    },
}

#[derive(clap::Args)]
pub struct TaskWithNote {
    /// The task's id
    id: String,
    /// Why; the task's next implementor reads this
    #[arg(long, alias = "reason", value_name = "TEXT", allow_hyphen_values = true)]
    note: Option<String>,
}

pub fn run(workspace: &Workspace, command: Command) -> Result<Exit> {
    let (id, ruling) = match command {
        Command::Block(TaskWithNote { id, note }) => (id, Ruling::Block(note)),
        Command::Reopen(TaskWithNote { id, note }) => (id, Ruling::Reopen(note)),
        Command::Done { id } => {
            skip::require_user(workspace, &UsersCall::TaskDone(id.clone()))?;
            (id, Ruling::Done)
        }
    };
    super::done(&orchestration::rule_on_task(workspace, &id, ruling)?)
}
