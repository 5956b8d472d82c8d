//! Holds the turn until the tests have passed on what the session changed.

use super::caller::{Caller, OpenProject};
use super::{Reply, plan_edit};
use crate::base::Result;
use crate::gate::end_of_turn::{self, Ending};
use crate::gate::verification::NO_COMMAND;
use crate::gate::{State, closing_line};
use crate::project::config::{Gate, Mode, When};
use crate::record::evidence::Run;
use crate::record::session::Told;
use crate::record::{activity, log, session};
use crate::workflow::verification::changed_tests;
use crate::workflow::{Workspace, active_feature, gate_status, orchestration, review, session_changes, verification};

pub fn judge(caller: &Caller, last_message: &str, running: &[&str]) -> Result<Reply> {
    let mut reply = Reply::default();
    for opened in caller.projects() {
        active_feature::look_again(&opened.project);
        // Damaged state is set aside first. The turn is then judged as if there had been none, not let go.
        let damage =
            Workspace::heal(&opened.project).into_iter().chain(session::read(&opened.store, caller.session).err());
        reply = damage.fold(reply, |reply, fault| reply.and(Reply::to_user(fault.to_string())));
        reply = reply.and(release_lost_tasks(caller, &opened, running)?);
        if running.is_empty() {
            reply = reply.and(plan_edit::at_end_of_turn(caller, &opened)?);
            let has_changed = has_changed(caller, &opened)?;
            let ending = if has_changed { verify_loop(caller, &opened, last_message)? } else { Reply::default() };
            let line =
                if ending.for_agent.is_empty() { closing_line(caller, &opened, has_changed, &ending)? } else { None };
            reply = reply.and(match (line, ending.for_user.as_slice()) {
                (Some(line), [notice]) => Reply::to_user(format!("{notice} · {line}")),
                (line, _) => ending.and(Reply::to_user(line.unwrap_or_default())),
            });
        }
    }
    Ok(reply)
}

/// An agent that ran out of turns sends no report. That it is gone shows here.
fn release_lost_tasks(caller: &Caller, opened: &OpenProject, running: &[&str]) -> Result<Reply> {
    let Ok(workspace) = opened.workspace() else { return Ok(Reply::default()) };
    let held = orchestration::held_tasks(workspace, caller.session)?;
    let mut lost =
        held.iter().filter(|held| held.by.agent_id.as_deref().map_or(running.is_empty(), |id| !running.contains(&id)));
    lost.try_fold(Reply::default(), |reply, held| {
        Ok(reply.and(Reply::to_user(orchestration::release(workspace, held, held.by.agent_id.is_some())?)))
    })
}

/// Whether the session has changes to answer for.
fn has_changed(caller: &Caller, opened: &OpenProject) -> Result<bool> {
    let (id, activity) = (caller.session, activity::read(&opened.store, caller.session));
    if activity.is_empty() || opened.workspace()?.is_idle() {
        return Ok(false);
    }
    let has_changed = session_changes::was_changed_by(opened.workspace()?, id, &activity)?;
    if has_changed { Ok(true) } else { session_changes::settle(opened.workspace()?, id).map(|()| false) }
}

/// For a turn that ran the tests or a review, or changed source. A notice in `ending` speaks for the tests.
fn closing_line(caller: &Caller, opened: &OpenProject, has_changed: bool, ending: &Reply) -> Result<Option<String>> {
    let Ok(workspace) = opened.workspace() else { return Ok(None) };
    let (told, evidence) = (session::read(&opened.store, caller.session)?.told, workspace.evidence()?);
    let is_own = |run: &Run| run.number > told.last_run && run.session.as_ref().is_none_or(|own| own == caller.session);
    let is_edited = has_changed && told.fingerprint != workspace.content()?.fingerprint();
    if !(told.owes_review || is_edited || evidence.runs.iter().any(is_own)) {
        return Ok(None);
    }
    let (last_run, fingerprint) = (evidence.last_run_number(), workspace.content()?.fingerprint().to_owned());
    session::update(&opened.store, caller.session, |session| {
        session.told = Told { last_run, fingerprint, owes_review: false }
    })?;
    let mut gates = gate_status::all(workspace)?.to_vec();
    gates.retain(|own| own.gate != Gate::Tests || ending.for_user.is_empty());
    gates.retain(|own| (own.gate, own.state) != (Gate::Review, State::Stale) || !review::was_elsewhere(workspace));
    let known =
        gates.iter().filter(|own| own.state == State::Pass).flat_map(|own| &own.suites).map(|own| own.failing.len());
    let changes = changed_tests::current(workspace, &evidence)?.unwrap_or_default().changes;
    Ok(Some(closing_line::of(&gates, &changes, known.sum())).filter(|line| !line.is_empty()))
}

fn verify_loop(caller: &Caller, opened: &OpenProject, last_message: &str) -> Result<Reply> {
    let (id, workspace) = (caller.session, opened.workspace()?);
    let plan = gate_status::of(workspace, Gate::Plan)?;
    let waits_for_tasks =
        workspace.config.when == When::TasksDone && workspace.plan_facts()?.is_some_and(|facts| facts.has_open_tasks());
    if workspace.config.mode(Gate::Tests, None) == Mode::Off
        || (!plan.is_open() && plan.mode == Mode::Block)
        || waits_for_tasks
    {
        return Ok(Reply::default());
    }
    let (tests, evidence, fingerprint) =
        (gate_status::of(workspace, Gate::Tests)?, workspace.evidence()?, workspace.content()?.fingerprint());
    let once = |topic: &str, text: String| {
        if session::first_time(&opened.store, id, topic) { Reply::to_user(text) } else { Reply::default() }
    };
    let survey = (!tests.is_open()).then(|| verification::survey(workspace)).transpose()?;
    let folder = caller.way_to(opened);
    let runs: Vec<_> = evidence.runs.iter().filter(|run| run.session.as_ref().is_none_or(|own| own == id)).collect();
    let facts = end_of_turn::StopFacts {
        tests: &tests,
        fingerprint,
        runs: &runs,
        last_run_number: evidence.last_run_number(),
        asks_question: end_of_turn::asks_question(last_message),
        max_iterations: workspace.config.max_iterations,
        is_under_way: !tests.is_open() && opened.store.is_under_way(verification::run::UNDER_WAY),
        missing_runner: survey.and_then(|survey| verification::missing_runner(workspace, &survey)),
        folder: folder.as_deref(),
    };
    Ok(match session::update(&opened.store, id, |session| end_of_turn::decide(&facts, &mut session.stop_loop))? {
        Ending::Settled(remark) => {
            session_changes::settle(workspace, id)?;
            remark.map(|text| once(NO_COMMAND, text.to_owned())).unwrap_or_default()
        }
        Ending::Told(text) => Reply::to_user(text),
        Ending::ToldOnce { topic, text } => once(&topic, text),
        Ending::Held(instruction) => {
            workspace.log(log::LogKind::Hold, Some(Gate::Tests), instruction.lines().next().unwrap_or_default());
            Reply::to_agent(instruction)
        }
    })
}
