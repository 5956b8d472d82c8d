//! What a write or a command turned out to do.

use std::path::Path;

use super::caller::{Caller, OpenProject};
use super::write::Target;
use super::{Command, Reply, command, plan_edit};
use crate::base::{Result, counted};
use crate::gate::write::Writer;
use crate::gate::{NextStep, bulleted};
use crate::project::config::{Gate, Mode};
use crate::project::layout::Role;
use crate::record::{activity, log, session};
use crate::shell::{Effect, RewriteSource, Step};
use crate::workflow::{Workspace, gate_status, pull_request, session_changes};

const LISTED_FILES: usize = 10;
/// How many of one script's new files are remembered, so that the agent may remove them without a plan.
const REMEMBERED_NEW_FILES: usize = 100;

pub fn after_write(caller: &Caller, path: &Path) -> Result<Reply> {
    let Some(target) = Target::of(caller, path, Writer::Editor) else { return Ok(Reply::default()) };
    if target.write.role == Role::Plan { plan_edit::after(caller, &target) } else { Ok(target.note()) }
}

/// `output` gives what the command printed, or `None` if it failed.
pub fn after_command(caller: &Caller, command: &Command, output: &dyn Fn() -> Option<String>) -> Result<Reply> {
    let steps = command.steps(caller);
    let mut reply = Reply::default();
    for step in &steps {
        match &step.effect {
            Effect::Write(path, how) => {
                if let Some(target) = Target::of(caller, path, Writer::Shell(*how, &command.text))
                    && target.write.role == Role::Plan
                {
                    reply = reply.and(plan_edit::after(caller, &target)?);
                }
            }
            Effect::PullRequest(_) | Effect::Withdraw | Effect::Push(_) => {
                for opened in command::projects_of(caller, step) {
                    let workspace = opened.workspace()?;
                    if let Some(printed) = output() {
                        note_pull_request(workspace, &step.effect, &printed)?;
                    }
                    reply = reply.and(warn_of_change_while_shipping(caller, workspace)?);
                }
            }
            _ => {}
        }
    }
    for opened in command::script_projects(caller, &steps) {
        reply = reply.and(after_script(caller, &opened, command, &steps)?);
    }
    Ok(reply)
}

fn note_pull_request(workspace: &Workspace, effect: &Effect, printed: &str) -> Result<()> {
    match effect {
        Effect::Withdraw => pull_request::note(workspace, false, ""),
        Effect::PullRequest(request) if pull_request::is_of_branch(workspace, request, workspace.project.branch()) => {
            pull_request::note(workspace, !request.is_draft, if request.creates { printed } else { "" })
        }
        _ => Ok(()),
    }
}

fn warn_of_change_while_shipping(caller: &Caller, workspace: &Workspace) -> Result<Reply> {
    let fingerprint_before =
        session::update(&workspace.store, caller.session, |session| session.shipped_fingerprint.take())?;
    let Some(fingerprint_before) = fingerprint_before else { return Ok(Reply::default()) };
    if fingerprint_before == workspace.content()?.fingerprint() {
        return Ok(Reply::default());
    }
    let finding = "Files changed while that command committed and shipped them, perhaps through a commit hook. What \
                   was shipped has not been tested or reviewed.";
    workspace.log(log::LogKind::Warning, None, finding);
    let next = NextStep::from("look at the change, run ").command("verify").text(", then ").skill("review");
    let for_agent = format!("{finding}\n{}", next.sentence(caller.client, None));
    Ok(Reply::to_agent(for_agent).and(Reply::to_user(finding)))
}

/// After a command whose writes could not be told from its text.
fn after_script(caller: &Caller, opened: &OpenProject, command: &Command, steps: &[Step]) -> Result<Reply> {
    let has = |effect: Effect| steps.iter().any(|step| step.effect == effect);
    let brings_in_commits = has(Effect::Rewrite(RewriteSource::OtherPeople));
    if !command.goes_on {
        if brings_in_commits && !has(Effect::Rewrite(RewriteSource::Local)) {
            session_changes::end_mixed_script(opened.workspace()?, caller.session)?;
        } else {
            let _ = activity::note_script_end(&opened.store, caller.session);
        }
    }
    // What git brings in is no new work, so it needs no plan.
    if brings_in_commits || !has(Effect::Script) {
        return Ok(Reply::default());
    }
    warn_of_unplanned_changes(caller, opened.workspace()?)
}

/// While the plan gate is not open, says which source files a script changed. Nothing is reverted.
fn warn_of_unplanned_changes(caller: &Caller, workspace: &Workspace) -> Result<Reply> {
    let plan = gate_status::of(workspace, Gate::Plan)?;
    if plan.is_open() || plan.mode < Mode::Ask {
        return Ok(Reply::default());
    }
    if workspace.project.repo.as_ref().is_some_and(|repo| repo.is_mid_merge()) {
        return Ok(Reply::default());
    }
    let activity = activity::read(&workspace.store, caller.session);
    let changed = session_changes::changed_past_plan_gate(workspace, &activity)?;
    if changed.is_empty() {
        return Ok(Reply::default());
    }
    let content = workspace.content()?;
    let new_files = changed.iter().filter(|path| content.has_gained(path)).take(REMEMBERED_NEW_FILES).cloned();
    session::update(&workspace.store, caller.session, |session| session.strays.extend(new_files))?;

    let count = counted(changed.len(), "source file");
    let files = bulleted(&changed, LISTED_FILES);
    let finding = format!("That command changed {count} while the plan gate is not open:{files}");
    workspace.log(log::LogKind::Warning, Some(Gate::Plan), &finding);
    let for_user = format!("{finding}\nNothing was reverted.");
    let for_agent = format!("{for_user} {}", plan.remedy.sentence(caller.client, None));
    Ok(Reply::to_agent(for_agent).and(Reply::to_user(for_user)))
}
