//! What an action turned out to do.

use std::path::Path;

use super::caller::{Caller, OpenProject};
use super::write::Target;
use super::{Command, Reply, command};
use crate::base::{Result, counted, hash};
use crate::gate::write::Writer;
use crate::gate::{self, State, bulleted};
use crate::project::config::{Gate, Mode};
use crate::project::layout::Role;
use crate::record::{activity, log, session};
use crate::shell::Effect;
use crate::workflow::{phases, session_changes, shipping, standings, state_steps};

pub fn of_write(caller: &Caller, path: &Path) -> Result<Reply> {
    match Target::of(caller, path, Writer::Editor) {
        Some(target) if target.write.role == Role::Plan => after_plan_edit(caller, &target.opened),
        target => Ok(target.map(|target| target.note()).unwrap_or_default()),
    }
}

pub fn of_request(caller: &Caller, response: &str) -> Result<Reply> {
    caller
        .home()
        .map_or(Ok(()), |opened| shipping::note_pull_request(opened.workspace()?, response))
        .map(|()| Reply::default())
}

pub fn of_approval(caller: &Caller, plan: &str) -> Result<Reply> {
    let Some(opened) = caller.home().filter(|_| !plan.trim().is_empty()) else { return Ok(Reply::default()) };
    let path = phases::adopt_plan(opened.workspace()?, plan)?;
    Ok(Reply::to_agent(format!("The approved plan is saved as {path} and opens the plan gate.")))
}

pub fn of_command(caller: &Caller, command: &Command, output: &dyn Fn() -> String) -> Result<Reply> {
    let (steps, mut reply) = ((command.read)(&command.text, &caller.cwd), Reply::default());
    for step in &steps {
        match &step.effect {
            Effect::Write(path, how) => match Target::of(caller, path, Writer::Shell(*how, &command.text)) {
                Some(target) if target.write.role == Role::Plan => {
                    reply = reply.and(after_plan_edit(caller, &target.opened)?)
                }
                _ => {}
            },
            Effect::PullRequest(request) if request.creates => {
                let Some(opened) = caller.project_at(&caller.resolve(&step.cwd)) else { continue };
                let workspace = opened.workspace()?;
                if shipping::of_request(workspace, request, workspace.project.branch()).other_source.is_none() {
                    shipping::note_pull_request(workspace, &output())?;
                    // A pull request can still take commits, so this is said afterwards rather than asked before.
                    let files = if workspace.is_idle() { Vec::new() } else { shipping::uncommitted_work(workspace) };
                    reply = reply.and(
                        gate::shipping::left_behind(&files)
                            .map(|told| Reply::to_both(told.to_string()))
                            .unwrap_or_default(),
                    );
                }
            }
            _ => {}
        }
    }
    let moves_tree_by_git = steps.iter().any(|step| matches!(step.effect, Effect::Switch(_)))
        && steps.iter().any(|step| step.effect == Effect::Rewrite);
    for opened in command::script_projects(caller, &steps) {
        if !command.goes_on {
            let _ = activity::note_script_end(&opened.store, caller.session);
        }
        if !moves_tree_by_git {
            reply = reply.and(report_changes(caller, &opened)?);
        }
    }
    Ok(reply)
}

/// While the plan gate is shut, says which source files a script changed. Nothing is reverted.
fn report_changes(caller: &Caller, opened: &OpenProject) -> Result<Reply> {
    let workspace = opened.workspace()?;
    let plan = standings::of(workspace, Gate::Plan)?;
    if plan.is_open()
        || plan.mode < Mode::Ask
        || workspace.project.repo.as_ref().is_some_and(|repo| repo.is_mid_merge())
    {
        return Ok(Reply::default());
    }
    let changed = session_changes::changed_past_plan_gate(workspace, &activity::read(&opened.store, caller.session))?;
    if changed.is_empty() {
        return Ok(Reply::default());
    }
    let made = changed.iter().filter(|path| workspace.content().is_ok_and(|content| content.has_gained(path)));
    session::update(&opened.store, caller.session, |session| session.strays.extend(made.take(100).cloned()))?;
    let finding = format!(
        "That command changed {} while the plan gate is shut:{}",
        counted(changed.len(), "source file"),
        bulleted(&changed, 10)
    );
    workspace.log(log::Kind::Warning, Some(Gate::Plan), &finding);
    Ok(Reply::to_both(format!("{finding}\nNothing was reverted. Next: {}.", plan.remedy)))
}

/// Names each new error of the plan once, and keeps the steps in line with its ticks.
fn after_plan_edit(caller: &Caller, opened: &OpenProject) -> Result<Reply> {
    let workspace = opened.workspace()?;
    let Some((feature, facts)) = workspace.feature.as_ref().zip(workspace.plan_facts()?) else {
        return Ok(Reply::default());
    };
    state_steps::follow(workspace, feature)?;
    if standings::of(workspace, Gate::PlanCheck)?.state != State::Fail {
        return Ok(Reply::default());
    }
    let new: Vec<String> = session::update(&opened.store, caller.session, |session| {
        // Without its line, since an edit above an error moves it.
        let mut is_new = |position: &str, message: &str| {
            session.said.insert(hash::of_parts([
                position.split(':').next().unwrap_or_default(),
                &message.replace(|c: char| c.is_ascii_digit(), ""),
                &ids_in(message),
            ]))
        };
        facts
            .errors
            .iter()
            .filter(|(position, message)| is_new(position, message))
            .map(|(position, message)| format!("{position}: {message}"))
            .collect()
    })?;
    Ok(if new.is_empty() {
        Reply::default()
    } else {
        Reply::to_agent(format!(
            "The plan has {}:{}\nNext: fix the plan; `phasegate check` shows how.",
            counted(new.len(), "new error"),
            bulleted(&new, 10)
        ))
    })
}

/// The words of `message` that hold a digit and are no line number.
fn ids_in(message: &str) -> String {
    let words: Vec<&str> = message.split_whitespace().collect();
    let is_line_number =
        |at: usize| words[..at].iter().rev().take(3).any(|word| word.trim_start_matches('(').starts_with("line"));
    (0..words.len())
        .filter(|at| words[*at].contains(|c: char| c.is_ascii_digit()) && !is_line_number(*at))
        .map(|at| words[at])
        .collect()
}
