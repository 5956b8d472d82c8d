//! `phasegate build start` and `phasegate build finish`

use serde_json::json;

use super::checkpoint::{NotesArgs, next_line};
use super::{Exit, Json, gate, output};
use crate::base::Result;
use crate::gate::State;
use crate::gate::command::UsersCall;
use crate::project::config::Gate;
use crate::record::state_file;
use crate::workflow::{Workspace, briefing, gate_status, phases, waivers};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the briefing that a build opens with
    Start(Json),
    /// Persist the build gate in state.yaml and write the checkpoint, once the tests have passed
    Finish {
        #[command(flatten)]
        notes: NotesArgs,
        #[command(flatten)]
        format: Json,
    },
}

pub fn run(workspace: &Workspace, command: Command) -> Result<Exit> {
    match command {
        Command::Start(Json { json: true }) => output::json(json!({"sections": briefing::sections(workspace)})),
        Command::Start(_) => {
            let sections = briefing::sections(workspace)
                .into_iter()
                .map(|section| format!("## {}\n\n{}\n", section.title, section.lines.join("\n")));
            output::line(&sections.collect::<Vec<_>>().join("\n"));
        }
        Command::Finish { notes, format } => return finish(workspace, notes, format),
    }
    Ok(Exit::Done)
}

fn finish(workspace: &Workspace, notes: NotesArgs, format: Json) -> Result<Exit> {
    if workspace.is_idle() {
        workspace.require_feature()?;
    }
    let tests = gate_status::of(workspace, Gate::Tests)?;
    if tests.state == State::Unconfirmed {
        output::warning(&format!("{}. Shipping will ask the user.", tests.reason));
    } else if !tests.is_open()
        && !gate::may_pass(&[&tests], || waivers::has_users_word(workspace, &UsersCall::FinishBuild), format)
    {
        return Ok(Exit::Shut);
    }
    let (file, checkpoint) = phases::finish_build(workspace, &tests, &notes.into())?;
    let is_staged = stage(workspace);
    warn_of_loose_ends(workspace)?;
    if format.json {
        output::json(json!({
            "done": true,
            "state_file": file,
            "staged": is_staged,
            "tests": tests,
            "next": checkpoint.next_command,
        }));
        return Ok(Exit::Done);
    }
    let persisted =
        file.map(|file| format!("Wrote {}{file}, and the checkpoint.", if is_staged { "and staged " } else { "" }));
    let written = persisted.unwrap_or_else(|| "Wrote the checkpoint.".to_owned());
    super::done(&format!("The build is finished; tests: {}.\n{written}\n{}", tests.summary(), next_line(&checkpoint)))
}

/// A file that git won't stage, such as an ignored one, is still written.
pub fn stage(workspace: &Workspace) -> bool {
    let staged = workspace.feature.as_ref().map(|feature| state_file::stage(&workspace.project, feature));
    staged.is_some_and(|staged| {
        staged.inspect_err(|error| output::warning(&format!("state.yaml is not staged: {error}"))).unwrap_or(false)
    })
}

/// The gates ask for tests and a review, not for ticks, so this only warns.
pub fn warn_of_loose_ends(workspace: &Workspace) -> Result<()> {
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.has_open_tasks()) {
        output::warning(&format!("only {} of {} tasks are marked done", facts.done, facts.total));
    }
    let ledger = workspace.feature.as_ref().map(|feature| workspace.ledger(feature)).transpose()?;
    if ledger.is_some_and(|ledger| ledger.build_suspects.is_some()) {
        output::warning("the last build check failed");
    }
    Ok(())
}
