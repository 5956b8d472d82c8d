//! `phasegate checkpoint`

use super::Exit;
use crate::base::Result;
use crate::project::layout::CHECKPOINT;
use crate::record::checkpoint::{Checkpoint, Phase};
use crate::workflow::phases::Notes;
use crate::workflow::{Workspace, phases};

#[derive(clap::Args)]
pub struct Args {
    /// The phase that is completed: plan, build, review or finalize (2-plan and so on work too)
    #[arg(value_parser = |text: &str| Phase::parse(text).ok_or("use plan, build, review or finalize"))]
    phase: Phase,
    #[command(flatten)]
    notes: NotesArgs,
}

#[derive(clap::Args)]
pub struct NotesArgs {
    /// What the phase achieved [default: the gates and the task count]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    outcomes: Option<String>,
    /// What the next session needs to know [default: the paths of the spec and the plan]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    context: Option<String>,
}

impl From<NotesArgs> for Notes {
    fn from(NotesArgs { outcomes, context }: NotesArgs) -> Self {
        Self { outcomes, context }
    }
}

pub fn run(workspace: &Workspace, args: Args) -> Result<Exit> {
    let checkpoint = phases::write_checkpoint(workspace, args.phase, &args.notes.into())?;
    super::done(&format!("Wrote {CHECKPOINT}.\n{}", next_line(&checkpoint)))
}

pub fn next_line(checkpoint: &Checkpoint) -> String {
    let is = |text: Option<&str>, phase: Phase| text == Some(phase.name());
    let clears =
        is(Some(&checkpoint.completed_phase), Phase::Build) && is(checkpoint.next_phase.as_deref(), Phase::Review);
    match &checkpoint.next_command {
        Some(command) if clears => {
            format!("Next: /clear, so that the review starts without the builder's assumptions, then {command}")
        }
        Some(command) => format!("Next: {command}"),
        None => String::new(),
    }
}
