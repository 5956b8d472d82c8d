//! A Stop: holds the turn until the tests have passed on what the session changed, and else ends it with one line.

use super::caller::{Caller, OpenProject};
use super::{Reply, plan_edit};
use crate::base::Result;
use crate::gate::end_of_turn::{self, Ending, Notice, StopFacts};
use crate::gate::{self, State, closing_line};
use crate::project::config::{Gate, Mode, VerifyWhen};
use crate::record::evidence::Run;
use crate::record::log::LogKind;
use crate::record::session::LastClosingLine;
use crate::record::{activity, session};
use crate::workflow::{Workspace, active_feature, gate_status, orchestration, review, session_changes, verification};

pub fn judge(caller: &Caller, last_message: &str, running_agents: &[&str]) -> Result<Reply> {
    let mut reply = Reply::default();
    for opened in caller.projects() {
        active_feature::expire_cache(&opened.project);
        reply = reply.and(set_damage_aside(caller, &opened));
        reply = reply.and(release_lost_tasks(caller, &opened, running_agents)?);
        // While agents run, the turn only pauses.
        if running_agents.is_empty() {
            reply = reply.and(plan_edit::at_end_of_turn(caller, &opened)?);
            reply = reply.and(hold_or_close(caller, &opened, last_message)?);
        }
    }
    Ok(reply)
}

/// The turn is then judged as if there had been no such state, not let go.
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
    if has_changed && are_tests_expected(workspace)? {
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

/// They are not while their gate is off, the plan gate blocks, or `verify.when` waits for open tasks.
fn are_tests_expected(workspace: &Workspace) -> Result<bool> {
    let plan = gate_status::of(workspace, Gate::Plan)?;
    let plan_blocks = !plan.is_open() && plan.mode == Mode::Block;
    let waits_for_tasks = workspace.config.hold_turns_when == VerifyWhen::TasksDone
        && workspace.plan_facts()?.is_some_and(|facts| facts.has_open_tasks());
    Ok(workspace.config.mode(Gate::Tests, None) != Mode::Off && !plan_blocks && !waits_for_tasks)
}

/// Gathers the facts for `gate::end_of_turn::decide`, and stores its count of held turns.
fn decide(caller: &Caller, opened: &OpenProject, last_message: &str) -> Result<Ending> {
    let workspace = opened.workspace()?;
    let tests = gate_status::of(workspace, Gate::Tests)?;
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
        missing_runner: if tests.is_open() { None } else { verification::missing_runner(workspace)? },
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

/// For a turn that ran the tests or a review, or changed source. After a notice, the tests need no second mention.
fn closing_line(
    caller: &Caller,
    workspace: &Workspace,
    has_changed: bool,
    follows_notice: bool,
) -> Result<Option<String>> {
    let told = session::read(&workspace.store, caller.session)?.last_closing_line;
    let evidence = workspace.evidence()?;
    let has_new_run = evidence.here.runs.iter().any(|run| run.number > told.last_run && concerns_session(run, caller));
    let has_new_edit = has_changed && told.fingerprint != workspace.content()?.fingerprint();
    if !told.has_unreported_review && !has_new_edit && !has_new_run {
        return Ok(None);
    }
    let content = workspace.content()?;
    let told_now = LastClosingLine {
        last_run: evidence.here.last_run_number(),
        fingerprint: content.fingerprint().to_owned(),
        has_unreported_review: false,
    };
    session::update(&workspace.store, caller.session, |session| session.last_closing_line = told_now)?;

    let mut gates = gate_status::all(workspace)?.to_vec();
    gates.retain(|status| match status.gate {
        Gate::Tests => !follows_notice,
        Gate::Review => status.state != State::Stale || !review::was_on_another_branch(workspace),
        Gate::Plan | Gate::PlanCheck => true,
    });
    let changed_tests = evidence.test_changes_for(&content.fingerprints).map_or(0, |found| found.changes.len());
    Ok(Some(closing_line::of(&gates, changed_tests)).filter(|line| !line.is_empty()))
}
