//! Sending one of our agents to work. We write its prompt.

use super::Reply;
use super::caller::Caller;
use crate::base::{Result, clock};
use crate::dispatch::Agent;
use crate::gate::State;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::session;
use crate::record::tasks::{Assignment, Worker};
use crate::workflow::{active_plan, orchestration, plan_check, review, standings};

pub struct Call {
    pub agent: Agent,
    pub id: String,
    pub prompt: String,
}

pub struct Launched {
    pub agent_id: Option<String>,
    /// The prompt that it got.
    pub brief: Option<String>,
    pub goes_on: bool,
    pub has_failed: bool,
}

pub fn before(caller: &Caller, call: &Call) -> Result<Reply> {
    let Some(opened) = caller.home() else { return Ok(Reply::default()) };
    let workspace = opened.workspace()?;
    let worker = match call.agent {
        Agent::Reviewer => {
            let stands = (standings::of(workspace, Gate::Review)?.state == State::Fail).then_some(
                "A review of this same content has failed, and a second opinion does not override it. Fix its \
                 findings.",
            );
            let brief = review::brief(workspace, asked_lenses(&call.prompt))?;
            session::update(&opened.store, caller.session, |session| session.briefed_at.push(clock::now()))?;
            return Ok(Reply::instead(brief).and(Reply::to_agent(stands.unwrap_or_default())));
        }
        Agent::PlanChecker if workspace.feature.is_none() => return Ok(Reply::default()),
        Agent::PlanChecker => return plan_check::brief(workspace).map(Reply::instead),
        Agent::Implementor => Worker::Implementor,
        Agent::Validator => Worker::Validator,
    };
    let assignment = Assignment {
        worker,
        session: caller.session.to_owned(),
        call: call.id.clone(),
        agent_id: None,
        at: clock::now(),
    };
    Ok(orchestration::dispatch(workspace, &call.prompt, assignment)?
        .map_or_else(|refusal| opened.reply(Ok(Some(refusal))), Reply::instead))
}

/// A background agent has just started, so its id is known. A foreground one has ended.
pub fn after(caller: &Caller, call: &Call, launched: &Launched) -> Result<Reply> {
    let Some(opened) = caller.home() else { return Ok(Reply::default()) };
    let workspace = opened.workspace()?;
    if let (Agent::Reviewer, Some(id), Some(brief)) = (call.agent, &launched.agent_id, &launched.brief) {
        let lenses = asked_lenses(brief.lines().find(|line| line.starts_with("Lens: ")).unwrap_or_default());
        session::update(&opened.store, caller.session, |session| {
            session.agents.entry(id.clone()).or_default().lenses = lenses
        })?;
    }
    if call.agent == Agent::Reviewer && launched.has_failed {
        session::update(&opened.store, caller.session, |session| session.briefed_at.pop())?;
    }
    let mut held = orchestration::held_tasks(workspace, caller.session)?;
    held.retain(|held| held.by.call == call.id);
    let [held] = held.as_slice() else { return Ok(Reply::default()) };
    match launched.agent_id.as_ref().filter(|_| launched.goes_on) {
        Some(id) => orchestration::bind_agent(workspace, held, id).map(|()| Reply::default()),
        None => orchestration::release(workspace, held, !launched.has_failed || held.by.agent_id.is_some())
            .map(Reply::to_agent),
    }
}

/// A task that this agent still has will get no report.
pub fn gone(caller: &Caller, id: &str) -> Result<Reply> {
    let mut reply = Reply::default();
    for workspace in caller.projects().iter().filter_map(|opened| opened.workspace().ok()) {
        active_plan::renew_glance(workspace);
        for held in orchestration::held_tasks(workspace, caller.session)?
            .iter()
            .filter(|held| held.by.agent_id.as_deref() == Some(id))
        {
            reply = reply.and(Reply::to_agent(orchestration::release(workspace, held, true)?));
        }
    }
    Ok(reply)
}

/// The lenses after each `lens:` in a prompt.
fn asked_lenses(prompt: &str) -> Vec<Lens> {
    let prompt = prompt.to_lowercase().replace('*', "");
    let after_key = |rest: &str| {
        let words = rest.lines().next().unwrap_or_default().split(|c: char| !c.is_alphabetic() && c != '-' && c != '_');
        words.filter(|word| !word.is_empty() && *word != "and").map_while(Lens::parse).collect::<Vec<_>>()
    };
    let named: Vec<Lens> = prompt.split("lens:").skip(1).flat_map(after_key).collect();
    Lens::ALL.into_iter().filter(|lens| named.contains(lens)).collect()
}
