//! Holds the turn until the tests have passed on what the session changed.

use super::caller::{Caller, OpenProject};
use super::{Reply, plan_edit};
use crate::base::Result;
use crate::gate::end_of_turn::{self, Ending};
use crate::gate::verification::NO_COMMAND;
use crate::project::config::{Gate, Mode, When};
use crate::record::{activity, log, session};
use crate::workflow::{Workspace, active_feature, orchestration, session_changes, standings, verification};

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
            reply = reply.and(verify_loop(caller, &opened, last_message)?);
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

fn verify_loop(caller: &Caller, opened: &OpenProject, last_message: &str) -> Result<Reply> {
    let (id, activity) = (caller.session, activity::read(&opened.store, caller.session));
    if activity.is_empty() {
        return Ok(Reply::default());
    }
    let workspace = opened.workspace()?;
    let plan = standings::of(workspace, Gate::Plan)?;
    let waits_for_tasks =
        workspace.config.when == When::TasksDone && workspace.plan_facts()?.is_some_and(|facts| facts.has_open_tasks());
    if workspace.is_idle()
        || workspace.config.mode(Gate::Tests, None) == Mode::Off
        || (!plan.is_open() && plan.mode == Mode::Block)
        || waits_for_tasks
    {
        return Ok(Reply::default());
    }
    if !session_changes::was_changed_by(workspace, id, &activity)? {
        return session_changes::settle(workspace, id).map(|()| Reply::default());
    }

    let (tests, evidence, fingerprint) =
        (standings::of(workspace, Gate::Tests)?, workspace.evidence()?, workspace.content()?.fingerprint());
    let once = |topic: &str, text: String| {
        if session::first_time(&opened.store, id, topic) { Reply::to_user(text) } else { Reply::default() }
    };
    let survey = (!tests.is_open()).then(|| verification::survey(workspace)).transpose()?;
    let folder = caller.way_to(opened);
    let runs: Vec<_> = evidence.runs.iter().filter(|run| run.session.as_ref().is_none_or(|own| own == id)).collect();
    let facts = end_of_turn::Facts {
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
            workspace.log(log::Kind::Hold, Some(Gate::Tests), instruction.lines().next().unwrap_or_default());
            Reply::to_agent(instruction)
        }
    })
}
