//! Our agents' starts, and their reports. Every other agent is ignored.

use super::Reply;
use super::caller::Caller;
use crate::base::{Result, clock};
use crate::dispatch::Agent;
use crate::dispatch::report::{self, Reading};
use crate::gate::Refusal;
use crate::plan;
use crate::project::config::Mode;
use crate::record::store::{Store, file_safe};
use crate::record::tasks::Worker;
use crate::record::{log, session};
use crate::workflow::orchestration::{Held, target};
use crate::workflow::{Workspace, active_plan, orchestration, plan_check, review};

/// One of our agents, in its project.
struct Subagent<'a> {
    workspace: &'a Workspace,
    agent: Agent,
    session: &'a str,
    id: &'a str,
}

fn with_subagent(caller: &Caller, act: impl FnOnce(&Subagent) -> Result<Reply>) -> Result<Reply> {
    let Some(((agent, id), opened)) = caller.agent.and_then(|agent| Some((agent, caller.home()?))) else {
        return Ok(Reply::default());
    };
    act(&Subagent { workspace: opened.workspace()?, agent, session: caller.session, id })
}

pub fn start(caller: &Caller) -> Result<Reply> {
    with_subagent(caller, |subagent| {
        let workspace = subagent.workspace;
        let fingerprint = match subagent.agent {
            Agent::Reviewer => Some(workspace.content()?.fingerprint().to_owned()),
            Agent::PlanChecker => workspace.plan_facts()?.map(|facts| facts.fingerprint.clone()),
            Agent::Implementor | Agent::Validator => None,
        };
        let brief = if subagent.agent == Agent::Reviewer { subagent.missing_brief()? } else { None };
        subagent.change(|state| {
            let lenses = if brief.is_some() { Vec::new() } else { state.lenses.clone() };
            *state = session::Agent { fingerprint, lenses, ..session::Agent::default() }
        })?;
        // The event has no prompt, so only a sole dispatch can be told to be this agent's.
        let held = subagent.held()?;
        if let [sole] = held.iter().filter(|held| held.by.agent_id.is_none()).collect::<Vec<_>>().as_slice()
            && !held.iter().any(|held| subagent.has(held))
        {
            orchestration::bind_agent(workspace, sole, subagent.id)?;
        }
        Ok(brief.map(Reply::to_agent).unwrap_or_default())
    })
}

pub fn take(caller: &Caller, text: &str, can_be_refused: bool) -> Result<Reply> {
    with_subagent(caller, |subagent| {
        Ok(match subagent.take(text)? {
            Ok(outcome) => Reply::to_user(outcome),
            Err(request) if can_be_refused => Some(Refusal::new(Mode::Block, request)).into(),
            Err(request) => Reply::to_agent(request),
        })
    })
}

impl Subagent<'_> {
    fn change<R>(&self, change: impl FnOnce(&mut session::Agent) -> R) -> Result<R> {
        session::update(&self.workspace.store, self.session, |session| {
            change(session.agents.entry(self.id.to_owned()).or_default())
        })
    }

    /// The brief for a reviewer that was resumed or started by a workflow, and so got none with its prompt.
    fn missing_brief(&self) -> Result<Option<String>> {
        const MAX_CHARS: usize = 8_000;
        let store = &self.workspace.store;
        let was_briefed = session::update(store, self.session, |session| {
            session.briefed_at.retain(|at| clock::now() - at < clock::MINUTE);
            session.agents.get(self.id).is_none_or(|own| own.fingerprint.is_none())
                && session.briefed_at.pop().is_some()
        })?;
        if was_briefed {
            return Ok(None);
        }
        let lead = "Whatever you were told, review the change as it is now, by this brief.";
        let brief = review::brief(self.workspace, Vec::new())?;
        if brief.len() < MAX_CHARS {
            return Ok(Some(format!("{lead}\n\n{brief}")));
        }
        let name = format!("sessions/{}.brief", file_safe(self.id));
        store.write_bytes(&name, brief.as_bytes())?;
        Ok(Some(format!("{lead} Read all of it first: {}", store.root().join(Store::path(&name)).display())))
    }

    /// The tasks that this session's agents of this kind have now.
    fn held(&self) -> Result<Vec<Held>> {
        let worker = match self.agent {
            Agent::Implementor => Worker::Implementor,
            Agent::Validator => Worker::Validator,
            Agent::Reviewer | Agent::PlanChecker => return Ok(Vec::new()),
        };
        let held = orchestration::held_tasks(self.workspace, self.session)?;
        Ok(held.into_iter().filter(|held| held.by.worker == worker).collect())
    }

    fn has(&self, held: &Held) -> bool {
        held.by.agent_id.as_deref() == Some(self.id)
    }

    /// What came of the report, or else the request to restate it.
    fn take(&self, message: &str) -> Result<Reading<String>> {
        let state = self.change(|state| state.clone())?;
        if state.reported {
            return Ok(Ok(String::new()));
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
                return Ok(Err(format!(
                    "Your report can't be read: {why}. Restate it as one YAML block with the keys from your \
                     instructions, and put nothing after it."
                )));
            }
            Err(why) => {
                let outcome = format!(
                    "The report of {} can't be read ({why}), so it counts for nothing.",
                    crate::client::Client::default().agent(self.agent.name())
                );
                self.workspace.log(log::LogKind::Verdict, None, &outcome);
                let own = self.held()?.into_iter().find(|held| self.has(held));
                let released = own.map(|held| orchestration::release(self.workspace, &held, true)).transpose()?;
                format!("{outcome} {}", released.unwrap_or_default())
            }
        };
        session::update(&self.workspace.store, self.session, |session| {
            session.told.owes_review |= self.agent == Agent::Reviewer;
            let state = session.agents.entry(self.id.to_owned()).or_default();
            (state.reported, state.news) =
                (true, Some((crate::client::Client::default().agent(self.agent.name()), outcome.clone())));
        })?;
        Ok(Ok(outcome))
    }

    fn review(&self, message: &str, state: &session::Agent) -> Result<Reading<String>> {
        let recorded = report::review(message, &state.lenses).map(|(lenses, judgement)| match &state.fingerprint {
            Some(fingerprint) => review::record(self.workspace, fingerprint, &lenses, &judgement),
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
        let plan = active_plan::load(workspace, feature)?;
        if checked.is_some_and(|checked| checked != plan.fingerprint()) {
            return Ok(Ok("The plan changed while it was being judged, so that report is not recorded.".to_owned()));
        }
        let report = plan::check(&plan, &workspace.config.check);
        let history = plan_check::record(workspace, feature, &plan, &report, Some(judgement))?;
        let verdict = match history.rejection {
            None => "passed the plan",
            Some(_) if judgement.passed => "passed a plan whose rejection stands until it changes",
            Some(_) => "rejected the plan",
        };
        let escalation = plan_check::escalation(&history).unwrap_or_default();
        Ok(Ok(format!("The plan checker {verdict} (iteration {}). {escalation}", history.iteration)))
    }

    fn task(&self, message: &str) -> Result<Reading<String>> {
        let read = if self.agent == Agent::Implementor { report::implementation } else { report::validation };
        let (named, report) = match read(message) {
            Ok(read) => read,
            Err(why) => return Ok(Err(why)),
        };
        let (held, named) =
            (self.held()?, named.and_then(|name| target::named(self.workspace, &name).ok()).map(|target| target.id));
        let unbound: Vec<&Held> = held.iter().filter(|held| held.by.agent_id.is_none()).collect();
        let id = match (held.iter().find(|held| self.has(held)), named, unbound.as_slice()) {
            (Some(own), Some(named), _) if own.id != named => {
                return Ok(Err(format!("it names {named}, but your task is {}", own.id)));
            }
            (Some(own), ..) | (None, None, &[own]) => own.id.clone(),
            (None, Some(named), _)
                if unbound.iter().any(|held| held.id == named)
                    || target::takes_late_report(self.workspace, &named)? =>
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
        orchestration::record_report(self.workspace, &id, report).map(Ok)
    }
}
