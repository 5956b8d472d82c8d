//! `phasegate checkpoint`

use super::{Exit, output};
use crate::base::Result;
use crate::client::Client;
use crate::gate::NextStep;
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
    output::line(&format!("Wrote {CHECKPOINT}."));
    print_next_step(workspace.client, &checkpoint);
    Ok(Exit::Done)
}

/// Prints nothing after the last phase.
pub fn print_next_step(client: Client, checkpoint: &Checkpoint) {
    let Some(command) = &checkpoint.next_command else { return };
    let completed_phase = Phase::parse(&checkpoint.completed_phase);
    let next_phase = checkpoint.next_phase.as_deref().and_then(Phase::parse);
    let next_step = if completed_phase == Some(Phase::Build) && next_phase == Some(Phase::Review) {
        NextStep::from(client.clear_command())
            .text(", so that the review starts without the builder's assumptions, then ")
            .text(command)
    } else {
        NextStep::from(command)
    };
    output::line(&next_step.sentence(client, None));
}
