//! What the agent is told after it has edited a plan.

use super::Reply;
use super::caller::{Caller, OpenProject};
use super::write::Target;
use crate::base::{Result, counted, hash};
use crate::gate::plan::PlanError;
use crate::gate::{self, NextStep, State, bulleted};
use crate::plan::Format;
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::session;
use crate::workflow::{Workspace, active_feature, active_plan, gate_status, state_steps, ticks};

const LISTED_ITEMS: usize = 10;

/// The rules that a file which is yet to be written can satisfy.
const RULES_ACROSS_FILES: [&str; 6] =
    ["component-coverage", "contract-coverage", "requirement-coverage", "context-missing", "empty-plan", "no-tasks"];

/// Names each new error of the plan once, and keeps the steps in `state.yaml` in line with its ticks.
pub fn after(caller: &Caller, target: &Target) -> Result<Reply> {
    let opened = &target.opened;
    active_feature::note_written(opened.workspace()?, &target.write.path)?;
    let workspace = &opened.workspace()?.reopened()?;
    let Some(facts) = workspace.plan_facts()? else { return Ok(Reply::default()) };
    let Some(feature) = &workspace.feature else { return Ok(Reply::default()) };

    let mut reply = state_steps::sync_with_plan(workspace, feature)?.map(Reply::to_agent).unwrap_or_default();
    if facts.done > 0 {
        reply = reply.and(report_ticks_without_work(workspace, feature)?);
    }
    let mut deferred_rules = RULES_ACROSS_FILES.to_vec();
    if matches!(facts.format, Format::Taskfolder | Format::Gsd) {
        // Their tasks are spread over several files.
        deferred_rules.push("unknown-dependency");
    }
    if let Some(message) = describe_new_errors(caller, workspace, &deferred_rules)? {
        reply = reply.and(Reply::to_agent(message));
    }
    Ok(reply)
}

/// Reports the errors that were deferred, since the rest of the turn might have fixed them.
pub fn at_end_of_turn(caller: &Caller, opened: &OpenProject) -> Result<Reply> {
    if !session::read(&opened.store, caller.session)?.has_untold_errors {
        return Ok(Reply::default());
    }
    session::update(&opened.store, caller.session, |session| session.has_untold_errors = false)?;
    Ok(describe_new_errors(caller, opened.workspace()?, &[])?.map(Reply::to_user).unwrap_or_default())
}

fn report_ticks_without_work(workspace: &Workspace, feature: &Feature) -> Result<Reply> {
    /// Stands in for a session's id, so that each tick is reported once, whichever session made it.
    const ALL_SESSIONS: &str = "ticks";
    let mut lines = Vec::new();
    for tick in ticks::empty_ticks(workspace, &active_plan::load(workspace, feature)?)? {
        let line = format!("{}: {}", tick.id, tick.files.join(", "));
        if session::first_time(&workspace.store, ALL_SESSIONS, &format!("{} {line}", feature.id)) {
            lines.push(line);
        }
    }
    if lines.is_empty() {
        return Ok(Reply::default());
    }
    Ok(Reply::to_agent(format!(
        "These tasks are ticked, but their files neither exist nor were changed on this branch:{}\n{}",
        bulleted(&lines, LISTED_ITEMS),
        NextStep::from("do the work, or fix the plan").sentence(workspace.client, None)
    )))
}

/// The errors that the session has not been told yet. Those of `deferred_rules` wait for the end of the turn.
fn describe_new_errors(caller: &Caller, workspace: &Workspace, deferred_rules: &[&str]) -> Result<Option<String>> {
    let check = gate_status::of(workspace, Gate::PlanCheck)?;
    let Some(facts) = workspace.plan_facts()? else { return Ok(None) };
    if check.state != State::Fail {
        return Ok(None);
    }
    let mut new_errors = Vec::new();
    session::update(&workspace.store, caller.session, |session| {
        session.has_untold_errors = false;
        for error in &facts.errors {
            if deferred_rules.contains(&error.rule.as_str()) {
                session.has_untold_errors = true;
            } else if session.said.insert(error_key(error)) {
                new_errors.push(error.to_string());
            }
        }
    })?;
    if new_errors.is_empty() {
        return Ok(None);
    }
    Ok(Some(format!(
        "The plan has {}:{}\n{}",
        counted(new_errors.len(), "new error"),
        bulleted(&new_errors, LISTED_ITEMS),
        gate::plan::fix_the_plan().sentence(caller.client, None)
    )))
}

/// What identifies an error. It leaves out line numbers, since an edit above an error moves it.
fn error_key(error: &PlanError) -> String {
    let without_digits = error.message.replace(|character: char| character.is_ascii_digit(), "");
    hash::of_parts([&error.file, &error.rule, &without_digits, &ids_in(&error.message)])
}

/// The words of `message` that hold a digit and are no line number.
fn ids_in(message: &str) -> String {
    let words: Vec<&str> = message.split_whitespace().collect();
    let mut ids = String::new();
    for (index, word) in words.iter().enumerate() {
        let words_before = &words[index.saturating_sub(3)..index];
        let is_line_number = words_before.iter().any(|before| before.trim_start_matches('(').starts_with("line"));
        if word.contains(|character: char| character.is_ascii_digit()) && !is_line_number {
            ids.push_str(word);
        }
    }
    ids
}
