//! The Agent tool, when it calls one of our agents: the hook writes the prompt.

use std::rc::Rc;

use super::answer::Answer;
use super::event::{Kind, ToolInput};
use super::scene::{Scene, Site};
use crate::base::{Result, clock};
use crate::dispatch::Agent;
use crate::gate::{State, Verdict};
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::session;
use crate::record::tasks::{Assignment, Worker};
use crate::workflow::orchestrate::Dispatch;

fn called(scene: &Scene, input: &ToolInput) -> Option<(Agent, Rc<Site>)> {
    Some((Agent::parse(input.subagent_type.as_deref()?)?, scene.home()?))
}

pub fn before(scene: &Scene, input: &ToolInput) -> Result<Answer> {
    let Some((agent, site)) = called(scene, input) else {
        return Ok(Answer::default());
    };
    let (event, workspace, prompt) = (scene.event, site.workspace()?, input.prompt.as_deref().unwrap_or_default());
    let briefed = |brief: String| Answer::with_input(event.input_json(), "prompt", brief.into());
    let worker = match agent {
        Agent::Reviewer => {
            let stands = (workspace.standing(Gate::Review)?.state == State::Fail).then_some(
                "A review of this same content has failed, and a second opinion does not override it. Fix its \
                 findings.",
            );
            return Ok(
                briefed(workspace.review_brief(asked_lenses(prompt))?).and(Answer::context(stands.unwrap_or_default()))
            );
        }
        Agent::PlanChecker if workspace.feature.is_none() => return Ok(Answer::default()),
        Agent::PlanChecker => return Ok(briefed(workspace.plan_checker_brief()?)),
        Agent::Implementor => Worker::Implementor,
        Agent::Validator => Worker::Validator,
    };
    let assignment = Assignment {
        worker,
        session: event.session().to_owned(),
        call: event.tool_use_id.clone().unwrap_or_default(),
        agent_id: None,
        at: clock::now(),
    };
    Ok(match workspace.dispatch(prompt, assignment)? {
        Dispatch::Briefed(brief) => briefed(brief),
        Dispatch::Refused(why) => site.rule(Verdict::Deny(why)),
    })
}

/// A background agent has just started, so its id is known. A foreground one has ended.
pub fn after(scene: &Scene, input: &ToolInput) -> Result<Answer> {
    let Some((agent, site)) = called(scene, input) else { return Ok(Answer::default()) };
    let (event, workspace, response) = (scene.event, site.workspace()?, scene.event.response());
    if let (Agent::Reviewer, Some(id), Some(brief)) = (agent, response["agentId"].as_str(), response["prompt"].as_str())
    {
        let lenses = asked_lenses(brief.lines().find(|line| line.starts_with("Lens: ")).unwrap_or_default());
        session::update(&site.store, event.session(), |session| {
            session.agents.entry(id.to_owned()).or_default().lenses = lenses
        })?;
    }
    let mut held = workspace.held_tasks(event.session())?;
    held.retain(|held| Some(&held.by.call) == event.tool_use_id.as_ref());
    let [held] = held.as_slice() else { return Ok(Answer::default()) };
    match response["agentId"].as_str() {
        Some(agent_id) if response["isAsync"] == true || response["status"] == "async_launched" => {
            workspace.bind_agent(held, agent_id).map(|()| Answer::default())
        }
        _ => {
            workspace.release(held, event.kind == Kind::PostToolUse || held.by.agent_id.is_some()).map(Answer::context)
        }
    }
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
