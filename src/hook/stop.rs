//! Stop: holds the turn until the tests have passed on what the session changed.

use super::answer::Answer;
use super::scene::{Scene, Site};
use crate::base::Result;
use crate::gate::State;
use crate::gate::stop::{self, Ending};
use crate::gate::verification::NO_COMMAND;
use crate::project::config::{Gate, Mode, When};
use crate::record::{activity, log, session};
use crate::workflow::{Workspace, verification};

pub fn handle(scene: &Scene) -> Result<Answer> {
    let mut answer = Answer::default();
    for site in scene.sites() {
        // Damaged state is set aside first. The turn is then judged as if there had been none, not let go.
        let damage =
            Workspace::heal(&site.project).into_iter().chain(session::read(&site.store, scene.event.session()).err());
        answer = damage.fold(answer, |answer, fault| answer.and(Answer::notice(fault.to_string())));
        answer = answer.and(release_lost_tasks(scene, &site)?).and(verify_loop(scene, &site)?);
    }
    Ok(answer)
}

/// An agent that ran out of turns sends no SubagentStop. That it is gone shows here.
fn release_lost_tasks(scene: &Scene, site: &Site) -> Result<Answer> {
    let Ok(workspace) = site.workspace() else { return Ok(Answer::default()) };
    let running: Vec<&str> = scene.event.running_subagents().map(|task| task.id.as_str()).collect();
    let held = workspace.held_tasks(scene.event.session())?;
    let mut lost =
        held.iter().filter(|held| held.by.agent_id.as_deref().map_or(running.is_empty(), |id| !running.contains(&id)));
    lost.try_fold(Answer::default(), |answer, held| {
        Ok(answer.and(Answer::notice(workspace.release(held, held.by.agent_id.is_some())?)))
    })
}

fn verify_loop(scene: &Scene, site: &Site) -> Result<Answer> {
    let (id, activity) = (scene.event.session(), activity::read(&site.store, scene.event.session()));
    if activity.is_empty() || scene.event.running_subagents().next().is_some() {
        return Ok(Answer::default());
    }
    let workspace = site.workspace()?;
    let plan = workspace.standing(Gate::Plan)?;
    let waits_for_tasks = workspace.config.when == When::TasksDone
        && workspace.plan_facts()?.is_some_and(|facts| facts.done < facts.total);
    if workspace.is_idle()
        || workspace.config.mode(Gate::Tests, None) == Mode::Off
        || (!plan.is_open() && plan.mode == Mode::Block)
        || waits_for_tasks
    {
        return Ok(Answer::default());
    }
    if !workspace.was_changed_by(id, &activity)? {
        return workspace.settle(id).map(|()| Answer::default());
    }

    let (tests, evidence, fingerprint) =
        (workspace.standing(Gate::Tests)?, workspace.evidence()?, workspace.content()?.fingerprint());
    let once = |topic: &str, text: String| {
        if session::first_time(&site.store, id, topic) { Answer::notice(text) } else { Answer::default() }
    };
    if !tests.is_open() && site.store.is_under_way(verification::run::UNDER_WAY) {
        return Ok(Answer::notice("The tests are still running. Shipping stays shut until they pass."));
    }
    let survey = (!tests.is_open()).then(|| verification::survey(workspace)).transpose()?;
    if let Some(command) = survey.and_then(|survey| verification::missing_runner(workspace, &survey)) {
        return Ok(once(
            "missing runner",
            format!(
                "This work is unverified: the runner of `{command}` is missing. Shipping stays shut until `phasegate \
                 verify` passes."
            ),
        ));
    }
    let verify = format!("{} verify", scene.phasegate_in(site));
    let runs: Vec<_> = evidence
        .runs
        .iter()
        .filter(|run| run.session.as_deref().is_none_or(|session| session == id))
        .cloned()
        .collect();
    let facts = stop::Facts {
        tests: &tests,
        fingerprint,
        runs: &runs,
        last_run_number: evidence.last_run_number(),
        asks_question: stop::asks_question(scene.event.last_assistant_message.as_deref().unwrap_or_default()),
        max_iterations: workspace.config.max_iterations,
        verify: &verify,
    };
    Ok(match session::update(&site.store, id, |session| stop::decide(&facts, &mut session.stop_loop))? {
        Ending::Settled => {
            workspace.settle(id)?;
            let has_no_command = tests.state == State::Skipped && tests.reason == NO_COMMAND;
            if has_no_command {
                once(
                    NO_COMMAND,
                    "No test command was detected, so this work is unverified. `verify.command` in .phasegate.yaml \
                     names one."
                        .to_owned(),
                )
            } else {
                Answer::default()
            }
        }
        Ending::Told(text) if tests.mode == Mode::Block && tests.state != State::Unconfirmed => Answer::notice(text),
        Ending::Told(text) => once(&format!("tests {} {fingerprint}", tests.state.name()), text),
        Ending::Held(instruction) => {
            workspace.log(log::Kind::Hold, Some(Gate::Tests), instruction.lines().next().unwrap_or_default());
            Answer::context(instruction)
        }
    })
}
