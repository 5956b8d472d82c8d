//! Sending one of our agents to work. We write its prompt.

use super::Reply;
use super::caller::Caller;
use crate::base::{Error, Result, clock};
use crate::dispatch::Agent;
use crate::gate::State;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::session;
use crate::record::tasks::{Assignment, Worker};
use crate::workflow::orchestration::outlook::Outlook;
use crate::workflow::{Workspace, active_plan, gate_status, orchestration, plan_check, review};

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
    pub was_stopped: bool,
}

pub fn before(caller: &Caller, call: &Call) -> Result<Reply> {
    let Some(opened) = caller.home() else { return Ok(Reply::default()) };
    let workspace = opened.workspace()?;
    let worker = match call.agent {
        Agent::Reviewer => {
            let stands = (gate_status::of(workspace, Gate::Review)?.state == State::Fail).then_some(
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
    let released = match (held.as_slice(), launched.agent_id.as_ref().filter(|_| launched.goes_on)) {
        ([held], Some(id)) => return orchestration::bind_agent(workspace, held, id).map(|()| Reply::default()),
        ([held], None) if launched.was_stopped => Some(orchestration::halt(workspace, held)?),
        ([held], None) => {
            Some(orchestration::release(workspace, held, !launched.has_failed || held.by.agent_id.is_some())?)
        }
        _ if launched.goes_on => return Ok(Reply::default()),
        _ => None,
    };
    match released {
        Some(outcome) => what_follows(workspace, call.agent, &outcome),
        None => pass_on(caller, workspace, launched.agent_id.as_deref()),
    }
}

/// An agent in the background has ended. A task that it still has will get no report.
pub fn gone(caller: &Caller, id: &str, was_stopped: bool) -> Result<Reply> {
    let mut reply = Reply::default();
    for workspace in caller.projects().iter().filter_map(|opened| opened.workspace().ok()) {
        active_plan::refresh_cached_plan_check(workspace);
        let held = orchestration::held_tasks(workspace, caller.session)?;
        for held in held.iter().filter(|held| held.by.agent_id.as_deref() == Some(id)) {
            let outcome = if was_stopped {
                orchestration::halt(workspace, held)?
            } else {
                orchestration::release(workspace, held, true)?
            };
            reply = reply.and(what_follows(workspace, Agent::Implementor, &outcome)?);
        }
        reply = reply.and(pass_on(caller, workspace, Some(id))?);
    }
    Ok(reply)
}

/// Tells the main thread what came of the report of the agent `id`.
fn pass_on(caller: &Caller, workspace: &Workspace, id: Option<&str>) -> Result<Reply> {
    let has_news =
        |session: session::Session| id.and_then(|id| session.agents.get(id)).is_some_and(|own| own.news.is_some());
    if !session::read(&workspace.store, caller.session).is_ok_and(has_news) {
        return Ok(Reply::default());
    }
    let news = session::update(&workspace.store, caller.session, |session| session.agents.get_mut(id?)?.news.take())?;
    let news = news.and_then(|(name, outcome)| Some((Agent::parse(crate::client::Client::default(), &name)?, outcome)));
    news.map_or(Ok(Reply::default()), |(agent, outcome)| what_follows(workspace, agent, &outcome))
}

/// `outcome` and the next step, which spares the agent a call to ask for it.
fn what_follows(workspace: &Workspace, agent: Agent, outcome: &str) -> Result<Reply> {
    let workspace = &workspace.reopened()?;
    let by_gate = |gate: Gate| {
        let standing = gate_status::bounded(workspace, gate_status::of(workspace, gate)?)?;
        let next =
            (!standing.is_open()).then(|| format!(" Next: {}.", standing.remedy.to_string().trim_end_matches('.')));
        Ok::<_, Error>(format!(
            "The {} gate is now `{}`: {}.{}",
            gate.name(),
            standing.state.name(),
            standing.reason,
            next.unwrap_or_default()
        ))
    };
    let next = match agent {
        Agent::Reviewer => by_gate(Gate::Review)?,
        Agent::PlanChecker => by_gate(Gate::PlanCheck)?,
        Agent::Implementor | Agent::Validator => {
            Outlook::of(workspace).map(|own| format!("Next: {}.", own.step())).unwrap_or_default()
        }
    };
    Ok(Reply::to_agent(format!("{} {next}", outcome.trim())))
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
