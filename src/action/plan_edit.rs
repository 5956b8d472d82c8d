//! What the agent is told after it has edited a plan.

use super::Reply;
use super::caller::{Caller, OpenProject};
use super::write::Target;
use crate::base::{Result, counted, hash};
use crate::gate::{State, bulleted};
use crate::plan::Format;
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::session;
use crate::workflow::{Workspace, active_feature, active_plan, claims, gate_status, state_steps};

/// The rules that a file which is yet to be written can satisfy.
const ACROSS_FILES: [&str; 6] =
    ["component-coverage", "contract-coverage", "requirement-coverage", "context-missing", "empty-plan", "no-tasks"];

/// Names each new error of the plan once, and keeps the steps in line with its ticks.
pub fn after(caller: &Caller, target: &Target) -> Result<Reply> {
    let opened = &target.opened;
    active_feature::note_written(opened.workspace()?, &target.write.path)?;
    let workspace = &opened.workspace()?.reopened()?;
    let Some((feature, facts)) = workspace.feature.as_ref().zip(workspace.plan_facts()?) else {
        return Ok(Reply::default());
    };
    let step = state_steps::follow(workspace, feature)?.map(Reply::to_agent).unwrap_or_default();
    let ticks = if facts.done > 0 { new_empty_ticks(workspace, feature)? } else { Reply::default() };
    let has_many_files = matches!(facts.format, Format::Taskfolder | Format::Gsd);
    let may_mend = |message: &str| {
        let rules = ACROSS_FILES.into_iter().chain(has_many_files.then_some("unknown-dependency"));
        rules.into_iter().any(|rule| message.ends_with(&format!("[{rule}]")))
    };
    let errors = new_errors(caller, workspace, &may_mend)?;
    Ok(step.and(ticks).and(errors.map(Reply::to_agent).unwrap_or_default()))
}

/// The errors that were left unsaid, since the rest of the turn might have mended them.
pub fn at_end_of_turn(caller: &Caller, opened: &OpenProject) -> Result<Reply> {
    if !session::read(&opened.store, caller.session)?.has_untold_errors {
        return Ok(Reply::default());
    }
    session::update(&opened.store, caller.session, |session| session.has_untold_errors = false)?;
    Ok(new_errors(caller, opened.workspace()?, &|_| false)?.map(Reply::to_user).unwrap_or_default())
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

fn new_errors(caller: &Caller, workspace: &Workspace, may_mend: &dyn Fn(&str) -> bool) -> Result<Option<String>> {
    let fails = gate_status::of(workspace, Gate::PlanCheck)?.state == State::Fail;
    let Some(facts) = workspace.plan_facts()?.filter(|_| fails) else { return Ok(None) };
    let new: Vec<String> = session::update(&workspace.store, caller.session, |session| {
        session.has_untold_errors = facts.errors.iter().any(|(_, message)| may_mend(message));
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
            .filter(|(position, message)| !may_mend(message) && is_new(position, message))
            .map(|(position, message)| format!("{position}: {message}"))
            .collect()
    })?;
    let (count, listed) = (counted(new.len(), "new error"), bulleted(&new, 10));
    Ok((!new.is_empty())
        .then(|| format!("The plan has {count}:{listed}\nNext: fix the plan; `phasegate check` shows how.")))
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
