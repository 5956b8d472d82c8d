//! Sending one of our agents to work. We write its prompt.

use super::Reply;
use super::caller::{Caller, OpenProject};
use crate::base::{Result, clock};
use crate::dispatch::Agent;
use crate::gate::State;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::session;
use crate::record::tasks::{Assignment, Worker};
use crate::workflow::orchestration::overview::TaskOverview;
use crate::workflow::{Workspace, active_plan, gate_status, orchestration, plan_check, retry_limits, review_brief};

/// The tool call that starts an agent.
pub struct AgentCall {
    pub agent: Agent,
    /// The id of the tool call, not of the agent.
    pub id: String,
    pub prompt: String,
}

pub struct AgentCallResult {
    pub agent_id: Option<String>,
    /// The prompt that the agent got.
    pub brief: Option<String>,
    /// The agent is still running.
    pub is_in_background: bool,
    pub has_failed: bool,
    /// The user interrupted it.
    pub was_stopped: bool,
}

pub fn before(caller: &Caller, call: &AgentCall) -> Result<Reply> {
    let Some(opened) = caller.main_project() else { return Ok(Reply::default()) };
    let workspace = opened.workspace()?;
    match call.agent {
        Agent::Reviewer => brief_reviewer(caller, workspace, call),
        Agent::PlanChecker if workspace.feature.is_none() => Ok(Reply::default()),
        Agent::PlanChecker => Ok(Reply::replacing_input(plan_check::brief(workspace)?)),
        Agent::Implementor => assign_task(caller, &opened, call, Worker::Implementor),
        Agent::Validator => assign_task(caller, &opened, call, Worker::Validator),
    }
}

fn brief_reviewer(caller: &Caller, workspace: &Workspace, call: &AgentCall) -> Result<Reply> {
    let has_failed_before = gate_status::of(workspace, Gate::Review)?.state == State::Fail;
    let mut reply = Reply::replacing_input(review_brief::brief(workspace, lenses_named_in(&call.prompt))?);
    session::update(&workspace.store, caller.session, |session| session.briefed_at.push(clock::now()))?;
    if has_failed_before {
        reply = reply.and(Reply::to_agent(
            "A review of this same content has failed, and a second opinion does not override it. Fix its findings.",
        ));
    }
    Ok(reply)
}

fn assign_task(caller: &Caller, opened: &OpenProject, call: &AgentCall, worker: Worker) -> Result<Reply> {
    let assignment = Assignment {
        worker,
        session: caller.session.to_owned(),
        call: call.id.clone(),
        agent_id: None,
        at: clock::now(),
    };
    Ok(match orchestration::dispatch(opened.workspace()?, &call.prompt, assignment)? {
        Ok(brief) => Reply::replacing_input(brief),
        Err(refusal) => opened.reply(Ok(Some(refusal))),
    })
}

/// The call has returned: a background agent has just started, or a foreground one has ended.
pub fn after(caller: &Caller, call: &AgentCall, result: &AgentCallResult) -> Result<Reply> {
    let Some(opened) = caller.main_project() else { return Ok(Reply::default()) };
    let workspace = opened.workspace()?;
    if call.agent == Agent::Reviewer {
        note_reviewer(caller, workspace, result)?;
    }
    let mut tasks = orchestration::assigned_tasks(workspace, caller.session)?;
    tasks.retain(|task| task.assignment.call == call.id);
    let [task] = tasks.as_slice() else {
        return match &result.agent_id {
            Some(agent_id) if !result.is_in_background => tell_outcome_of_report(caller, workspace, agent_id),
            _ => Ok(Reply::default()),
        };
    };
    if result.is_in_background
        && let Some(agent_id) = &result.agent_id
    {
        orchestration::bind_agent(workspace, task, agent_id)?;
        return Ok(Reply::default());
    }
    // The agent has ended and still holds its task, so it gave no report.
    let outcome = if result.was_stopped {
        orchestration::halt(workspace, task)?
    } else {
        let had_started = !result.has_failed || task.assignment.agent_id.is_some();
        orchestration::release(workspace, task, had_started)?
    };
    tell_outcome(workspace, call.agent, &outcome)
}

fn note_reviewer(caller: &Caller, workspace: &Workspace, result: &AgentCallResult) -> Result<()> {
    if let Some(agent_id) = &result.agent_id
        && let Some(brief) = &result.brief
    {
        let lenses = lenses_named_in(brief.lines().find(|line| line.starts_with("Lens: ")).unwrap_or_default());
        session::update(&workspace.store, caller.session, |session| {
            session.agents.entry(agent_id.clone()).or_default().lenses = lenses
        })?;
    }
    if result.has_failed {
        // No reviewer will claim the brief that was written for it.
        session::update(&workspace.store, caller.session, |session| session.briefed_at.pop())?;
    }
    Ok(())
}

/// An agent in the background has ended. A task that it still has will get no report.
pub fn agent_gone(caller: &Caller, agent_id: &str, was_stopped: bool) -> Result<Reply> {
    let mut reply = Reply::default();
    for opened in caller.projects() {
        let Ok(workspace) = opened.workspace() else { continue };
        active_plan::refresh_cached_plan_check(workspace);
        let mut tasks = orchestration::assigned_tasks(workspace, caller.session)?;
        tasks.retain(|task| task.assignment.agent_id.as_deref() == Some(agent_id));
        for task in &tasks {
            let outcome = if was_stopped {
                orchestration::halt(workspace, task)?
            } else {
                orchestration::release(workspace, task, true)?
            };
            reply = reply.and(tell_outcome(workspace, Agent::Implementor, &outcome)?);
        }
        reply = reply.and(tell_outcome_of_report(caller, workspace, agent_id)?);
    }
    Ok(reply)
}

/// Tells the main thread, once, what came of an agent's report.
fn tell_outcome_of_report(caller: &Caller, workspace: &Workspace, agent_id: &str) -> Result<Reply> {
    // Reading takes no lock, and most agents are not ours.
    let Ok(session) = session::read(&workspace.store, caller.session) else { return Ok(Reply::default()) };
    if session.agents.get(agent_id).is_none_or(|state| state.news.is_none()) {
        return Ok(Reply::default());
    }
    let news =
        session::update(&workspace.store, caller.session, |session| session.agents.get_mut(agent_id)?.news.take())?;
    if let Some((full_name, outcome)) = news
        && let Some(agent) = Agent::parse(caller.client, &full_name)
    {
        return tell_outcome(workspace, agent, &outcome);
    }
    Ok(Reply::default())
}

/// `outcome` and the next step, which spares the main thread a call to ask for it.
fn tell_outcome(workspace: &Workspace, agent: Agent, outcome: &str) -> Result<Reply> {
    let workspace = &workspace.reopened()?;
    let what_follows = match agent {
        Agent::Reviewer => describe_gate(workspace, Gate::Review)?,
        Agent::PlanChecker => describe_gate(workspace, Gate::PlanCheck)?,
        Agent::Implementor | Agent::Validator => TaskOverview::of(workspace)
            .map(|overview| overview.next_step().sentence(workspace.client, None))
            .unwrap_or_default(),
    };
    Ok(Reply::to_agent(format!("{} {what_follows}", outcome.trim())))
}

fn describe_gate(workspace: &Workspace, gate: Gate) -> Result<String> {
    let status = retry_limits::apply(workspace, gate_status::of(workspace, gate)?)?;
    let description = format!("The {} gate is now `{}`: {}.", gate.name(), status.state.name(), status.reason);
    if status.is_open() {
        return Ok(description);
    }
    Ok(format!("{description} {}", status.remedy.sentence(workspace.client, None)))
}

/// The lenses after each `lens:` in a prompt.
fn lenses_named_in(prompt: &str) -> Vec<Lens> {
    let prompt = prompt.to_lowercase().replace('*', "");
    let mut named = Vec::new();
    for after_key in prompt.split("lens:").skip(1) {
        let line = after_key.lines().next().unwrap_or_default();
        let words = line.split(|character: char| !character.is_alphabetic() && character != '-' && character != '_');
        named.extend(words.filter(|word| !word.is_empty() && *word != "and").map_while(Lens::parse));
    }
    Lens::ALL.into_iter().filter(|lens| named.contains(lens)).collect()
}
