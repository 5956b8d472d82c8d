//! One of our agents, and its start. Every other agent is ignored.

use super::Reply;
use super::caller::Caller;
use crate::base::{Result, clock};
use crate::dispatch::Agent;
use crate::record::session;
use crate::record::store::{Store, file_safe};
use crate::record::tasks::Worker;
use crate::workflow::orchestration::AssignedTask;
use crate::workflow::{Workspace, orchestration, review_brief};

/// A longer brief is handed over as a file, since the client would cut it.
const MAX_BRIEF_CHARS: usize = 8_000;

/// One of our agents, in its project.
pub struct Subagent<'a> {
    pub workspace: &'a Workspace,
    pub agent: Agent,
    pub session: &'a str,
    pub id: &'a str,
}

/// Calls `act` if the caller is one of our agents, and is in a project.
pub fn with_subagent(caller: &Caller, act: impl FnOnce(&Subagent) -> Result<Reply>) -> Result<Reply> {
    let Some((agent, id)) = caller.agent else { return Ok(Reply::default()) };
    let Some(opened) = caller.main_project() else { return Ok(Reply::default()) };
    act(&Subagent { workspace: opened.workspace()?, agent, session: caller.session, id })
}

pub fn start(caller: &Caller) -> Result<Reply> {
    with_subagent(caller, |subagent| subagent.start())
}

impl Subagent<'_> {
    /// Changes what the session has stored about this agent.
    pub fn update_state<R>(&self, change: impl FnOnce(&mut session::AgentState) -> R) -> Result<R> {
        session::update(&self.workspace.store, self.session, |session| {
            change(session.agents.entry(self.id.to_owned()).or_default())
        })
    }

    /// The tasks that this session's agents of this kind have now.
    pub fn tasks_of_its_kind(&self) -> Result<Vec<AssignedTask>> {
        let worker = match self.agent {
            Agent::Implementor => Worker::Implementor,
            Agent::Validator => Worker::Validator,
            Agent::Reviewer | Agent::PlanChecker => return Ok(Vec::new()),
        };
        let mut tasks = orchestration::assigned_tasks(self.workspace, self.session)?;
        tasks.retain(|task| task.assignment.worker == worker);
        Ok(tasks)
    }

    /// The one of `tasks` that is known to be this agent's.
    pub fn bound_task<'t>(&self, tasks: &'t [AssignedTask]) -> Option<&'t AssignedTask> {
        tasks.iter().find(|task| task.assignment.agent_id.as_deref() == Some(self.id))
    }

    fn start(&self) -> Result<Reply> {
        let fingerprint = self.fingerprint_to_judge()?;
        let needs_brief = self.agent == Agent::Reviewer && !self.claim_dispatched_brief()?;
        let reply = if needs_brief { Reply::to_agent(self.late_brief()?) } else { Reply::default() };
        self.update_state(|state| {
            let lenses = if needs_brief { Vec::new() } else { state.lenses.clone() };
            *state = session::AgentState { fingerprint, lenses, ..session::AgentState::default() }
        })?;
        // The event has no prompt, so a task is known to be this agent's only if no other is waiting for one.
        let tasks = self.tasks_of_its_kind()?;
        if self.bound_task(&tasks).is_none()
            && let [task] = unbound_tasks(&tasks).as_slice()
        {
            orchestration::bind_agent(self.workspace, task, self.id)?;
        }
        Ok(reply)
    }

    /// The content or the plan that the agent's report will be about.
    fn fingerprint_to_judge(&self) -> Result<Option<String>> {
        Ok(match self.agent {
            Agent::Reviewer => Some(self.workspace.content()?.fingerprint().to_owned()),
            Agent::PlanChecker => self.workspace.plan_facts()?.map(|facts| facts.fingerprint.clone()),
            Agent::Implementor | Agent::Validator => None,
        })
    }

    /// Whether this reviewer is new, and a dispatch has just written a brief. Each brief counts for one reviewer.
    fn claim_dispatched_brief(&self) -> Result<bool> {
        session::update(&self.workspace.store, self.session, |session| {
            session.briefed_at.retain(|time| clock::now() - time < clock::MINUTE);
            let is_resumed = session.agents.get(self.id).is_some_and(|state| state.fingerprint.is_some());
            !is_resumed && session.briefed_at.pop().is_some()
        })
    }

    /// The brief for a reviewer that was resumed or started by a workflow, and so got none with its prompt.
    fn late_brief(&self) -> Result<String> {
        let lead = "Whatever you were told, review the change as it is now, by this brief.";
        let brief = review_brief::brief(self.workspace, Vec::new())?;
        if brief.len() < MAX_BRIEF_CHARS {
            return Ok(format!("{lead}\n\n{brief}"));
        }
        let store = &self.workspace.store;
        let name = format!("sessions/{}.brief", file_safe(self.id));
        store.write_bytes(&name, brief.as_bytes())?;
        Ok(format!("{lead} Read all of it first: {}", store.root().join(Store::path(&name)).display()))
    }
}

/// Those of `tasks` that were dispatched, but whose agent's id is not known yet.
pub fn unbound_tasks(tasks: &[AssignedTask]) -> Vec<&AssignedTask> {
    tasks.iter().filter(|task| task.assignment.agent_id.is_none()).collect()
}
