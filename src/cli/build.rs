//! `phasegate build start` and `phasegate build finish`

use serde_json::json;

use super::checkpoint::{self, NotesArgs};
use super::{Exit, Json, gate, output};
use crate::base::Result;
use crate::gate::command::UsersCall;
use crate::gate::{GateStatus, State};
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
        Command::Start(format) => start(workspace, format),
        Command::Finish { notes, format } => finish(workspace, notes, format),
    }
}

fn start(workspace: &Workspace, format: Json) -> Result<Exit> {
    let sections = briefing::sections(workspace);
    if format.json {
        output::json(json!({ "sections": sections }));
        return Ok(Exit::Done);
    }
    let texts: Vec<String> =
        sections.iter().map(|section| format!("## {}\n\n{}\n", section.title, section.lines.join("\n"))).collect();
    super::done(&texts.join("\n"))
}

fn finish(workspace: &Workspace, notes: NotesArgs, format: Json) -> Result<Exit> {
    if workspace.has_no_feature_or_config() {
        workspace.require_feature()?;
    }
    let tests = gate_status::of(workspace, Gate::Tests)?;
    if !tests_allow_finishing(workspace, &tests, format) {
        return Ok(Exit::Shut);
    }
    let (state_file, checkpoint) = phases::finish_build(workspace, &tests, &notes.into())?;
    let is_staged = stage(workspace);
    warn_of_unfinished_work(workspace)?;
    if format.json {
        output::json(json!({
            "done": true,
            "state_file": state_file,
            "staged": is_staged,
            "tests": tests,
            "next": checkpoint.next_command,
        }));
        return Ok(Exit::Done);
    }
    output::line(&format!("The build is finished; tests: {}.", tests.summary()));
    output::line(&match state_file {
        Some(file) if is_staged => format!("Wrote and staged {file}, and the checkpoint."),
        Some(file) => format!("Wrote {file}, and the checkpoint."),
        None => "Wrote the checkpoint.".to_owned(),
    });
    checkpoint::print_next_step(workspace.client, &checkpoint);
    Ok(Exit::Done)
}

/// Prints what is wrong, unless the gate is open.
fn tests_allow_finishing(workspace: &Workspace, tests: &GateStatus, format: Json) -> bool {
    if tests.state == State::Unconfirmed {
        output::warning(&format!("{}. Shipping will ask the user.", tests.reason));
        return true;
    }
    let has_users_word = || waivers::has_users_word(workspace, &UsersCall::FinishBuild);
    tests.is_open() || gate::may_pass(workspace.client, tests, has_users_word, format)
}

/// Stages `state.yaml`, and says whether it did. A file that git won't stage, such as an ignored one, is still written.
pub fn stage(workspace: &Workspace) -> bool {
    let Some(feature) = &workspace.feature else { return false };
    match state_file::stage(&workspace.project, feature) {
        Ok(is_staged) => is_staged,
        Err(error) => {
            output::warning(&format!("state.yaml is not staged: {error}"));
            false
        }
    }
}

/// The gates ask for tests and a review, not for ticks, so this only warns.
pub fn warn_of_unfinished_work(workspace: &Workspace) -> Result<()> {
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.has_open_tasks()) {
        output::warning(&format!("only {} of {} tasks are marked done", facts.done, facts.total));
    }
    if let Some(feature) = &workspace.feature
        && workspace.ledger(feature)?.build_suspects.is_some()
    {
        output::warning("the last build check failed");
    }
    Ok(())
}
