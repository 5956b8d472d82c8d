//! What an action turned out to do.

use std::path::Path;

use super::caller::{Caller, OpenProject};
use super::write::Target;
use super::{Command, Reply, command, plan_edit};
use crate::base::{Result, counted};
use crate::gate::bulleted;
use crate::gate::write::Writer;
use crate::project::config::{Gate, Mode};
use crate::project::layout::Role;
use crate::record::{activity, log, session};
use crate::shell::{Effect, Origin};
use crate::workflow::{gate_status, session_changes, shipping};

pub fn of_write(caller: &Caller, path: &Path) -> Result<Reply> {
    match Target::of(caller, path, Writer::Editor) {
        Some(target) if target.write.role == Role::Plan => plan_edit::after(caller, &target),
        target => Ok(target.map(|target| target.note()).unwrap_or_default()),
    }
}

pub fn of_command(caller: &Caller, command: &Command, output: &dyn Fn() -> Option<String>) -> Result<Reply> {
    let (steps, mut reply) = (command.steps(caller), Reply::default());
    for step in &steps {
        match &step.effect {
            Effect::Write(path, how) => match Target::of(caller, path, Writer::Shell(*how, &command.text)) {
                Some(target) if target.write.role == Role::Plan => {
                    reply = reply.and(plan_edit::after(caller, &target)?)
                }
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
    workspace.log(log::LogKind::Warning, None, finding);
    Ok(Reply::to_both(format!("{finding}\nNext: look at the change, run `phasegate verify`, then /phasegate:review.")))
}

/// While the plan gate is shut, says which source files a script changed. Nothing is reverted.
fn report_changes(caller: &Caller, opened: &OpenProject) -> Result<Reply> {
    let workspace = opened.workspace()?;
    let plan = gate_status::of(workspace, Gate::Plan)?;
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
    workspace.log(log::LogKind::Warning, Some(Gate::Plan), &finding);
    Ok(Reply::to_both(format!("{finding}\nNothing was reverted. Next: {}.", plan.remedy)))
}
