//! What an action turned out to do.

use std::path::Path;

use super::caller::{Caller, OpenProject};
use super::write::Target;
use super::{Command, Reply, command};
use crate::base::{Result, counted, hash};
use crate::gate::plan::PlanFacts;
use crate::gate::write::Writer;
use crate::gate::{State, bulleted};
use crate::project::config::{Gate, Mode};
use crate::project::feature::Feature;
use crate::project::layout::Role;
use crate::record::{activity, log, session};
use crate::shell::{Effect, Origin};
use crate::workflow::{
    Workspace, active_feature, active_plan, claims, phases, session_changes, shipping, standings, state_steps,
};

pub fn of_write(caller: &Caller, path: &Path) -> Result<Reply> {
    match Target::of(caller, path, Writer::Editor) {
        Some(target) if target.write.role == Role::Plan => after_plan_edit(caller, &target),
        target => Ok(target.map(|target| target.note()).unwrap_or_default()),
    }
}

pub fn of_approval(caller: &Caller, plan: &str) -> Result<Reply> {
    let Some(opened) = caller.home().filter(|_| !plan.trim().is_empty()) else { return Ok(Reply::default()) };
    let path = phases::adopt_plan(opened.workspace()?, plan)?;
    Ok(Reply::to_agent(format!("The approved plan is saved as {path} and opens the plan gate.")))
}

pub fn of_command(caller: &Caller, command: &Command, output: &dyn Fn() -> Option<String>) -> Result<Reply> {
    let (steps, mut reply) = (command.steps(caller), Reply::default());
    for step in &steps {
        match &step.effect {
            Effect::Write(path, how) => match Target::of(caller, path, Writer::Shell(*how, &command.text)) {
                Some(target) if target.write.role == Role::Plan => reply = reply.and(after_plan_edit(caller, &target)?),
                _ => {}
            },
            Effect::PullRequest(_) | Effect::Withdraw | Effect::Push(_) => {
                for opened in command::projects_of(caller, step) {
                    reply = reply.and(after_shipping(caller, &opened, &step.effect, output)?);
                }
            }
            _ => {}
        }
    }
    let has = |effect: Effect| steps.iter().any(|step| step.effect == effect);
    for opened in command::script_projects(caller, &steps) {
        if has(Effect::Rewrite(Origin::Others)) && !has(Effect::Rewrite(Origin::Own)) && !command.goes_on {
            session_changes::end_mixed_script(opened.workspace()?, caller.session)?;
        } else if !command.goes_on {
            let _ = activity::note_script_end(&opened.store, caller.session);
        }
        // What git brings in is no new work, so it needs no plan.
        if has(Effect::Script) && !has(Effect::Rewrite(Origin::Others)) {
            reply = reply.and(report_changes(caller, &opened)?);
        }
    }
    Ok(reply)
}

fn after_shipping(
    caller: &Caller,
    opened: &OpenProject,
    effect: &Effect,
    output: &dyn Fn() -> Option<String>,
) -> Result<Reply> {
    let workspace = opened.workspace()?;
    match (effect, output()) {
        (Effect::Withdraw, Some(_)) => shipping::note_request(workspace, false, "")?,
        (Effect::PullRequest(request), Some(printed))
            if shipping::is_own(workspace, request, workspace.project.branch()) =>
        {
            shipping::note_request(workspace, !request.is_draft, if request.creates { &printed } else { "" })?
        }
        _ => {}
    }
    let judged = session::update(&opened.store, caller.session, |session| session.shipped_fingerprint.take())?;
    if judged.is_none() || judged.as_deref() == Some(workspace.content()?.fingerprint()) {
        return Ok(Reply::default());
    }
    let finding = "The content changed while that command committed and shipped it, as a commit hook would do. The \
                   tests and the review do not speak for what was shipped.";
    workspace.log(log::Kind::Warning, None, finding);
    Ok(Reply::to_both(format!("{finding}\nNext: look at the change, run `phasegate verify`, then /phasegate:review.")))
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
fn after_plan_edit(caller: &Caller, target: &Target) -> Result<Reply> {
    let opened = &target.opened;
    active_feature::note_written(opened.workspace()?, &target.write.path)?;
    let workspace = &opened.workspace()?.reopened()?;
    let Some((feature, facts)) = workspace.feature.as_ref().zip(workspace.plan_facts()?) else {
        return Ok(Reply::default());
    };
    state_steps::follow(workspace, feature)?;
    let ticks = if facts.done > 0 { new_empty_ticks(workspace, feature)? } else { Reply::default() };
    Ok(ticks.and(new_errors(caller, opened, workspace, facts)?))
}

/// Each is told once, whichever session ticked it.
fn new_empty_ticks(workspace: &Workspace, feature: &Feature) -> Result<Reply> {
    let ticks = claims::empty_ticks(workspace, &active_plan::load(workspace, feature)?)?;
    let lines = ticks.iter().map(|own| format!("{}: {}", own.id, own.files.join(", ")));
    let new: Vec<String> = lines
        .filter(|line| session::first_time(&workspace.store, "ticks", &format!("{} {line}", feature.id)))
        .collect();
    Ok(if new.is_empty() {
        Reply::default()
    } else {
        Reply::to_agent(format!(
            "These tasks are ticked, but their files neither exist nor were changed on this branch:{}\nNext: do the work, or mend the plan.",
            bulleted(&new, 10)
        ))
    })
}

fn new_errors(caller: &Caller, opened: &OpenProject, workspace: &Workspace, facts: &PlanFacts) -> Result<Reply> {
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
