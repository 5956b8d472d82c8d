//! Our agents' starts, and their reports. Every other agent is ignored.

use super::answer::Answer;
use super::scene::Scene;
use crate::base::Result;
use crate::dispatch::Agent;
use crate::dispatch::report::{self, Reading};
use crate::gate::Verdict;
use crate::plan;
use crate::record::tasks::Worker;
use crate::record::{log, session};
use crate::workflow::orchestrate::Held;
use crate::workflow::{Workspace, plan_checks};

/// One of our agents, in its project.
struct Subagent<'a> {
    workspace: &'a Workspace,
    agent: Agent,
    session: &'a str,
    id: &'a str,
}

enum Taken {
    Done(String),
    /// The agent is to be told this.
    Restate(String),
}

fn with_subagent(scene: &Scene, act: impl FnOnce(&Subagent) -> Result<Answer>) -> Result<Answer> {
    let Some((agent, site)) = scene.event.agent().and_then(|agent| Some((agent, scene.home()?))) else {
        return Ok(Answer::default());
    };
    act(&Subagent {
        workspace: site.workspace()?,
        agent,
        session: scene.event.session(),
        id: scene.event.agent_id.as_deref().unwrap_or_default(),
    })
}

pub fn start(scene: &Scene) -> Result<Answer> {
    with_subagent(scene, |subagent| {
        let workspace = subagent.workspace;
        let fingerprint = match subagent.agent {
            Agent::Reviewer => Some(workspace.content()?.fingerprint().to_owned()),
            Agent::PlanChecker => workspace.plan_facts()?.map(|facts| facts.fingerprint.clone()),
            Agent::Implementor | Agent::Validator => None,
        };
        subagent.change(|state| {
            *state = session::Agent { fingerprint, lenses: state.lenses.clone(), ..session::Agent::default() }
        })?;
        // The event has no prompt, so only a sole dispatch can be told to be this agent's.
        let held = subagent.held()?;
        if let [sole] = held.iter().filter(|held| held.by.agent_id.is_none()).collect::<Vec<_>>().as_slice()
            && !held.iter().any(|held| subagent.has(held))
        {
            workspace.bind_agent(sole, subagent.id)?;
        }
        Ok(Answer::default())
    })
}

pub fn stop(scene: &Scene) -> Result<Answer> {
    with_subagent(scene, |subagent| {
        Ok(match subagent.take(scene.event.last_assistant_message.as_deref().unwrap_or_default())? {
            Taken::Done(outcome) => Answer::notice(outcome),
            Taken::Restate(request) => Answer::context(request),
        })
    })
}

/// In auto mode the report comes as a tool call.
pub fn handback(scene: &Scene, message: &str) -> Result<Answer> {
    let is_before = scene.event.kind == super::event::Kind::PreToolUse;
    with_subagent(scene, |subagent| {
        Ok(match subagent.take(message)? {
            Taken::Done(outcome) => Answer::notice(outcome),
            Taken::Restate(request) if is_before => Verdict::Deny(request).into(),
            Taken::Restate(request) => Answer::context(request),
        })
    })
}

impl Subagent<'_> {
    fn change<R>(&self, change: impl FnOnce(&mut session::Agent) -> R) -> Result<R> {
        session::update(&self.workspace.store, self.session, |session| {
            change(session.agents.entry(self.id.to_owned()).or_default())
        })
    }

    /// The tasks that this session's agents of this kind have now.
    fn held(&self) -> Result<Vec<Held>> {
        let worker = match self.agent {
            Agent::Implementor => Worker::Implementor,
            Agent::Validator => Worker::Validator,
            Agent::Reviewer | Agent::PlanChecker => return Ok(Vec::new()),
        };
        Ok(self.workspace.held_tasks(self.session)?.into_iter().filter(|held| held.by.worker == worker).collect())
    }

    fn has(&self, held: &Held) -> bool {
        held.by.agent_id.as_deref() == Some(self.id)
    }

    fn take(&self, message: &str) -> Result<Taken> {
        let state = self.change(|state| state.clone())?;
        if state.reported {
            return Ok(Taken::Done(String::new()));
        }
        let reading = match self.agent {
            Agent::Reviewer => self.review(message, &state),
            Agent::PlanChecker => self.plan_check(message, state.fingerprint.as_deref()),
            Agent::Implementor | Agent::Validator => self.task(message),
        }?;
        let outcome = match reading {
            Ok(outcome) => outcome,
            Err(why) if !state.asked_to_restate => {
                self.change(|state| state.asked_to_restate = true)?;
                return Ok(Taken::Restate(format!(
                    "Your report can't be read: {why}. Restate it as one YAML block with the keys from your \
                     instructions, and put nothing after it."
                )));
            }
            Err(why) => {
                let outcome =
                    format!("The report of {} can't be read ({why}), so it counts for nothing.", self.agent.name());
                self.workspace.log(log::Kind::Verdict, None, &outcome);
                let released = self
                    .held()?
                    .iter()
                    .find(|held| self.has(held))
                    .map(|held| self.workspace.release(held, true))
                    .transpose()?;
                format!("{outcome} {}", released.unwrap_or_default())
            }
        };
        self.change(|state| state.reported = true).map(|()| Taken::Done(outcome))
    }

    fn review(&self, message: &str, state: &session::Agent) -> Result<Reading<String>> {
        let recorded = report::review(message, &state.lenses).map(|(lenses, judgement)| match &state.fingerprint {
            Some(fingerprint) => self.workspace.record_review(fingerprint, &lenses, &judgement),
            None => Ok("The reviewer's start was not seen, so its report can't be tied to any content. Review again."
                .to_owned()),
        });
        recorded.map_or_else(|why| Ok(Err(why)), |outcome| outcome.map(Ok))
    }

    fn plan_check(&self, message: &str, checked: Option<&str>) -> Result<Reading<String>> {
        let (workspace, judgement) = (self.workspace, report::plan_check(message));
        let (Some(feature), Ok(judgement)) = (&workspace.feature, &judgement) else {
            return Ok(judgement.map(|_| String::new()));
        };
        let plan = workspace.load_plan(feature)?;
        if checked.is_some_and(|checked| checked != plan.fingerprint()) {
            return Ok(Ok("The plan changed while it was being judged, so that report is not recorded.".to_owned()));
        }
        let history =
            workspace.record_check(feature, &plan, &plan::check(&plan, &workspace.config.check), Some(judgement))?;
        let verdict = if history.rejection.is_none() {
            "passed the plan"
        } else if judgement.passed {
            "passed a plan whose rejection stands until it changes"
        } else {
            "rejected the plan"
        };
        Ok(Ok(format!(
            "The plan checker {verdict} (iteration {}). {}",
            history.iteration,
            plan_checks::escalation(&history).unwrap_or_default()
        )))
    }

    fn task(&self, message: &str) -> Result<Reading<String>> {
        let read = if self.agent == Agent::Implementor { report::implementation } else { report::validation };
        let (named, report) = match read(message) {
            Ok(read) => read,
            Err(why) => return Ok(Err(why)),
        };
        let (held, named) =
            (self.held()?, named.and_then(|name| self.workspace.target(&name).ok()).map(|target| target.id));
        let unbound: Vec<&Held> = held.iter().filter(|held| held.by.agent_id.is_none()).collect();
        let id = match (held.iter().find(|held| self.has(held)), named, unbound.as_slice()) {
            (Some(own), Some(named), _) if own.id != named => {
                return Ok(Err(format!("it names {named}, but your task is {}", own.id)));
            }
            (Some(own), ..) | (None, None, &[own]) => own.id.clone(),
            (None, Some(named), _)
                if unbound.iter().any(|held| held.id == named) || self.workspace.takes_late_report(&named)? =>
            {
                named
            }
            (None, Some(named), _) => {
                return Ok(Ok(format!(
                    "A report on {named} came from an agent that does not have that task, so it is not recorded."
                )));
            }
            (None, None, _) => return Ok(Err("`task` names no task of the plan".to_owned())),
        };
        self.workspace.record_report(&id, report).map(Ok)
    }
}
