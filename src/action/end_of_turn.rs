//! A Stop: holds the turn until the tests have passed on what the session changed, and else ends it with one line.

use super::caller::{Caller, OpenProject};
use super::{Reply, plan_edit};
use crate::base::Result;
use crate::gate::closing_line::ClosingFacts;
use crate::gate::end_of_turn::{self, Ending, Notice, StopFacts, TurnConditions};
use crate::gate::{self, State, closing_line};
use crate::project::config::Gate;
use crate::record::evidence::Run;
use crate::record::log::LogKind;
use crate::record::session::LastClosingLine;
use crate::record::{activity, session};
use crate::workflow::{
    Workspace, active_feature, gate_status, ignored_sources, orchestration, review, session_changes, verification,
};

pub fn judge(caller: &Caller, last_message: &str, running_agents: &[&str]) -> Result<Reply> {
    let mut reply = Reply::default();
    for opened in caller.projects() {
        active_feature::expire_cache(&opened.project);
        reply = reply.and(set_damage_aside(caller, &opened));
        reply = reply.and(release_lost_tasks(caller, &opened, running_agents)?);
        if !running_agents.is_empty() {
            crate::debug_log!("the turn only pauses, since agents are running: {running_agents:?}");
            continue;
        }
        reply = reply.and(plan_edit::at_end_of_turn(caller, &opened)?);
        reply = reply.and(hold_or_close(caller, &opened, last_message)?);
    }
    Ok(reply)
}

/// Moves corrupt local state aside and tells the user. The turn is still checked, without that state.
fn set_damage_aside(caller: &Caller, opened: &OpenProject) -> Reply {
    let mut faults = Workspace::heal(&opened.project);
    faults.extend(session::read(&opened.store, caller.session).err());
    Reply { for_user: faults.iter().map(ToString::to_string).collect(), ..Reply::default() }
}

/// An agent that ran out of turns sends no report. That it is gone shows here.
fn release_lost_tasks(caller: &Caller, opened: &OpenProject, running_agents: &[&str]) -> Result<Reply> {
    let mut reply = Reply::default();
    let Ok(workspace) = opened.workspace() else { return Ok(reply) };
    for task in orchestration::assigned_tasks(workspace, caller.session)? {
        let is_lost = match task.assignment.agent_id.as_deref() {
            Some(id) => !running_agents.contains(&id),
            None => running_agents.is_empty(),
        };
        if is_lost {
            let had_started = task.assignment.agent_id.is_some();
            reply = reply.and(Reply::to_user(orchestration::release(workspace, &task, had_started)?));
        }
    }
    Ok(reply)
}

fn hold_or_close(caller: &Caller, opened: &OpenProject, last_message: &str) -> Result<Reply> {
    let has_changed = has_session_changed_content(caller, opened)?;
    let Ok(workspace) = opened.workspace() else { return Ok(Reply::default()) };
    let mut notice = None;
    let needs_tests = has_changed && end_of_turn::are_tests_expected(&turn_conditions(workspace)?);
    crate::debug_log!("the session changed the content: {has_changed}; the turn needs tests: {needs_tests}");
    if needs_tests {
        match decide(caller, opened, last_message)? {
            Ending::Held(instruction) => {
                workspace.log(LogKind::Hold, Some(Gate::Tests), instruction.lines().next().unwrap_or_default());
                return Ok(Reply::to_agent(instruction));
            }
            Ending::Settled(given) => {
                session_changes::start_afresh(workspace, caller.session)?;
                notice = given;
            }
            Ending::Unverified(given) => notice = Some(given),
        }
    }
    let notice = notice.and_then(|notice| unless_given_before(caller, opened, notice));
    let line = closing_line(caller, workspace, has_changed, notice.is_some())?;
    let parts: Vec<String> = notice.into_iter().chain(line).collect();
    Ok(Reply::to_user(parts.join(" · ")))
}

fn has_session_changed_content(caller: &Caller, opened: &OpenProject) -> Result<bool> {
    let activity = activity::read(&opened.store, caller.session);
    if activity.is_empty() || opened.workspace()?.has_no_feature_or_config() {
        return Ok(false);
    }
    let workspace = opened.workspace()?;
    let has_changed = session_changes::was_changed_by(workspace, caller.session, &activity)?;
    if !has_changed {
        session_changes::start_afresh(workspace, caller.session)?;
    }
    Ok(has_changed)
}

fn turn_conditions(workspace: &Workspace) -> Result<TurnConditions> {
    Ok(TurnConditions {
        tests_mode: workspace.config.mode(Gate::Tests, None),
        plan: gate_status::of(workspace, Gate::Plan)?,
        hold_turns_when: workspace.config.hold_turns_when,
        has_open_tasks: workspace.readable_plan().is_some_and(|plan| plan.has_open_tasks()),
    })
}

/// Gathers the facts for `gate::end_of_turn::decide`, and stores its count of held turns.
fn decide(caller: &Caller, opened: &OpenProject, last_message: &str) -> Result<Ending> {
    let workspace = opened.workspace()?;
    let tests = gate_status::of_quick_tests(workspace)?;
    let evidence = workspace.evidence()?;
    let runs: Vec<&Run> = evidence.here.runs.iter().filter(|run| concerns_session(run, caller)).collect();
    let folder = caller.folder_if_elsewhere(opened);
    let facts = StopFacts {
        tests: &tests,
        fingerprint: workspace.content()?.fingerprint(),
        runs: &runs,
        last_run_number: evidence.here.last_run_number(),
        asks_question: gate::asks_question(last_message),
        max_iterations: workspace.config.max_iterations,
        is_verify_running: !tests.is_open() && opened.store.is_under_way(verification::UNDER_WAY),
        cannot_start: if tests.is_open() { None } else { verification::why_tests_cannot_start(workspace)? },
        client: workspace.client,
        folder: folder.as_deref(),
    };
    session::update(&opened.store, caller.session, |session| end_of_turn::decide(&facts, &mut session.stop_loop))
}

/// A run that the user made in a terminal concerns every session.
fn concerns_session(run: &Run, caller: &Caller) -> bool {
    run.session.as_ref().is_none_or(|session| session == caller.session)
}

fn unless_given_before(caller: &Caller, opened: &OpenProject, notice: Notice) -> Option<String> {
    let is_new = notice.topic.is_none_or(|topic| session::first_time(&opened.store, caller.session, &topic));
    is_new.then_some(notice.text)
}

/// For a turn that ran the tests or a review, or changed source.
fn closing_line(
    caller: &Caller,
    workspace: &Workspace,
    has_changed: bool,
    follows_notice: bool,
) -> Result<Option<String>> {
    let last_line = session::read(&workspace.store, caller.session)?.last_closing_line;
    let evidence = workspace.evidence()?;
    let has_new_run =
        evidence.here.runs.iter().any(|run| run.number > last_line.last_run && concerns_session(run, caller));
    let has_new_edit = has_changed && last_line.fingerprint != workspace.content()?.fingerprint();
    if !last_line.has_unreported_review && !has_new_edit && !has_new_run {
        return Ok(None);
    }
    let content = workspace.content()?;
    let this_line = LastClosingLine {
        last_run: evidence.here.last_run_number(),
        fingerprint: content.fingerprint().to_owned(),
        has_unreported_review: false,
    };
    session::update(&workspace.store, caller.session, |session| session.last_closing_line = this_line)?;

    let gates = [
        gate_status::of(workspace, Gate::Plan)?,
        gate_status::of(workspace, Gate::PlanCheck)?,
        gate_status::of_quick_tests(workspace)?,
        gate_status::of(workspace, Gate::Review)?,
    ];
    let [.., review] = &gates;
    Ok(closing_line::of(&ClosingFacts {
        gates: &gates,
        changed_tests: evidence.test_changes_for(&content.fingerprints).map_or(0, |found| found.changes.len()),
        ignored_sources: &ignored_sources::of_work(workspace)?,
        follows_notice,
        is_review_of_other_branch: review.state == State::Stale && review::was_on_another_branch(workspace),
    }))
}
