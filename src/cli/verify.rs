//! `phasegate verify`

use std::io::IsTerminal;
use std::path::Path;

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, escape};
use crate::gate::{self, State};
use crate::project::Project;
use crate::project::config::Config;
use crate::record::evidence::Outcome;
use crate::verify::detect;
use crate::workflow::Workspace;
use crate::workflow::testing::agent_session;

#[derive(clap::Args)]
pub struct Args {
    /// Only name the command
    #[arg(long)]
    detect: bool,
    /// Run the build check instead of the tests
    #[arg(long)]
    build: bool,
    #[command(flatten)]
    format: Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.detect {
        return name_command(cwd, args);
    }
    let live = std::io::stderr().is_terminal() && agent_session().is_none();
    let workspace = super::open(cwd)?;
    if args.build { build(&workspace, live, args.format) } else { test(&workspace, live, args.format) }
}

fn name_command(cwd: &Path, args: &Args) -> Result<Exit> {
    let project = Project::find(cwd).unwrap_or_else(|| Project::at(cwd));
    let config = Config::load(&project)?;
    let command = if args.build {
        detect::build_command(&project, &config)?
    } else {
        detect::test_command(&project, &config)?.map(|command| command.line)
    };
    match command {
        _ if args.format.json => output::json(json!({ "command": command })),
        Some(command) => output::line(&command),
        None => output::line(if args.build { "no build command detected" } else { gate::tests::NO_COMMAND }),
    }
    Ok(Exit::Done)
}

fn exit(outcome: Outcome) -> Exit {
    match outcome {
        Outcome::Pass | Outcome::NoTests => Exit::Done,
        Outcome::Fail | Outcome::Timeout => Exit::Shut,
        Outcome::SetupError => Exit::CouldNotRun,
    }
}

/// A person has watched the output go by; an agent gets the part that matters.
fn print_failure(excerpt: &str, log: Option<&String>, live: bool) {
    if !live && !excerpt.is_empty() {
        output::line(&format!("\n{excerpt}\n "));
    }
    log.inspect(|log| output::line(&format!("Full output: {log}")));
}

fn test(workspace: &Workspace, live: bool, format: Json) -> Result<Exit> {
    let run = workspace.verify(live)?;
    let is_stale = !run.edited_during_run.is_empty() && !run.outcome.is_failure();
    let standing =
        if is_stale { gate::tests::without_run(&workspace.evidence()?, &[]) } else { gate::tests::of_run(&run) };
    if format.json {
        output::json(json!({
            "outcome": run.outcome, "command": run.command, "iteration": run.iteration, "tests": run.suite.tests,
            "state": standing.state, "reason": standing.reason, "excerpt": run.excerpt, "log": run.log,
        }));
    } else {
        let attempt = if run.iteration > 1 { format!(" (run {})", run.iteration) } else { String::new() };
        output::line(&format!("{}: {}{attempt}", standing.state.name(), standing.reason));
        if standing.state == State::Fail {
            print_failure(&run.excerpt, run.log.as_ref(), live);
        }
        if !standing.is_open() {
            output::line(&format!("Next: {}.", standing.remedy));
        } else if run.command.is_none() {
            output::line(
                "Nothing was verified. If there are tests, name their command as `verify.command` in .phasegate.yaml.",
            );
        }
    }
    Ok(if is_stale { Exit::Shut } else { exit(run.outcome) })
}

fn build(workspace: &Workspace, live: bool, format: Json) -> Result<Exit> {
    let check = workspace.check_build(live)?;
    let advice = |(id, has_retry): &(String, bool)| match escape::shell_word(id) {
        id if *has_retry => {
            format!("The failure names files of {id}. Next: `phasegate task reopen {id}`, and dispatch it again.")
        }
        id => format!(
            "The failure names files of {id}, which has no retry left. Next: `phasegate task block {id}`, and take it \
             to the user."
        ),
    };
    if format.json {
        let tasks: Vec<&String> = check.suspects.iter().map(|(id, _)| id).collect();
        output::json(json!({
            "outcome": check.outcome,
            "command": check.command,
            "iteration": 1,
            "tests": null,
            "excerpt": check.excerpt,
            "log": check.log,
            "tasks": tasks,
        }));
    } else if let Some(command) = &check.command {
        output::line(&format!("{}: the build check `{command}`", check.outcome.name()));
        if check.outcome.is_failure() {
            print_failure(&check.excerpt, check.log.as_ref(), live);
            let advice: Vec<String> = check.suspects.iter().map(advice).collect();
            output::line(&if advice.is_empty() {
                "The failure names no finished task's files. Next: find its cause, or take it to the user.".to_owned()
            } else {
                advice.join("\n")
            });
        }
    } else {
        output::line("skipped: no build command detected; `verify.build` in .phasegate.yaml names one");
    }
    Ok(exit(check.outcome))
}
