//! `phasegate verify --build`

use serde_json::json;

use super::{Reader, exit_for, print_failure};
use crate::base::{Result, escape};
use crate::cli::{Exit, Json, output};
use crate::gate::NextStep;
use crate::workflow::Workspace;
use crate::workflow::build_check::{self, BuildCheck};
use crate::workflow::orchestration::overview::TaskOverview;

pub fn run(workspace: &Workspace, reader: Reader, format: Json) -> Result<Exit> {
    let check = build_check::check(workspace, reader == Reader::Person)?;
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
    } else {
        print(workspace, &check, reader);
    }
    Ok(exit_for(check.outcome))
}

fn print(workspace: &Workspace, check: &BuildCheck, reader: Reader) {
    let Some(command) = &check.command else {
        return output::line("skipped: no build command detected; `verify.build` in .phasegate.yaml names one");
    };
    output::line(&format!("{}: the build check `{command}`", check.outcome.name()));
    if check.outcome.is_failure() {
        print_failure(&check.excerpt, check.log.as_ref(), reader);
        for (finding, next) in advice(check) {
            output::line(&format!("{finding} {}", next.sentence(workspace.client, None)));
        }
    } else if let Ok(overview) = TaskOverview::of(workspace)
        && !overview.ledger.tasks.is_empty()
    {
        output::line(&overview.next_step().sentence(workspace.client, None));
    }
}

/// For each task that the failure points to, what it found and what to do.
fn advice(check: &BuildCheck) -> Vec<(String, NextStep)> {
    let mut advice = Vec::new();
    for (id, has_retry) in &check.suspects {
        let id = escape::shell_word(id);
        advice.push(if *has_retry {
            let next = NextStep::default().command(format!("task reopen {id}")).text(", and dispatch it again");
            (format!("The failure names files of {id}."), next)
        } else {
            let next = NextStep::default().command(format!("task block {id}")).text(", and take it to the user");
            (format!("The failure names files of {id}, which has no retry left."), next)
        });
    }
    if advice.is_empty() {
        let next = "find its cause, or take it to the user".into();
        advice.push(("The failure names no finished task's files.".to_owned(), next));
    }
    advice
}
