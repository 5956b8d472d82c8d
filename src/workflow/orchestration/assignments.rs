//! Giving a task to an agent, and taking it back when the agent ends without a report.

use super::ledger::LOCK;
use super::rulings::{Ruling, rule_on_task};
use super::target::{self, Target};
use super::{brief, transition};
use crate::base::{Result, clock};
use crate::dispatch::board::Board;
use crate::gate::dispatch::{Dispatch, PlannedTask};
use crate::gate::{self, Refusal, Verdict};
use crate::plan::{Graph, Substance};
use crate::project::config::{Gate, Mode};
use crate::project::feature::Feature;
use crate::record::tasks::{Assignment, Ledgers, TASKS, Worker};
use crate::record::{cache, log};
use crate::workflow::{Workspace, active_plan, gate_status, phases};

/// A task that an agent has now: the path of its plan, its id, and who has it.
pub struct AssignedTask {
    plan: String,
    pub id: String,
    pub assignment: Assignment,
}

enum Decision {
    Allowed { target: Box<Target>, brief: String },
    Refused(Refusal),
}

/// The brief for the task that `prompt` names, which is the agent's from now on; or why it may not have it.
pub fn dispatch(
    workspace: &Workspace,
    prompt: &str,
    assignment: Assignment,
) -> Result<std::result::Result<String, Refusal>> {
    let _lock = workspace.store.lock(LOCK)?;
    match decide(workspace, prompt, &assignment) {
        Ok(Decision::Allowed { target, brief }) => {
            assign(workspace, &target, assignment)?;
            Ok(Ok(brief))
        }
        Ok(Decision::Refused(refusal)) => Ok(Err(refusal)),
        Err(error) => Ok(Err(Refusal::new(Mode::Block, format!("This can't be dispatched: {error}")))),
    }
}

fn decide(workspace: &Workspace, prompt: &str, assignment: &Assignment) -> Result<Decision> {
    let target = target::named(workspace, prompt)?;
    if let Some(refusal) = judge(workspace, &target, assignment)? {
        return Ok(Decision::Refused(refusal));
    }
    let brief = brief::for_task(workspace, &target, assignment.worker)?;
    Ok(Decision::Allowed { target: Box::new(target), brief })
}

fn judge(workspace: &Workspace, target: &Target, assignment: &Assignment) -> Result<Verdict> {
    let ledger = workspace.ledger(&target.feature)?;
    let task = match &target.task {
        Some((plan, index)) => {
            let check = gate_status::of(workspace, Gate::PlanCheck)?;
            let graph = Graph::of(plan);
            let board = Board::of(plan, &graph, &ledger, clock::now());
            Some(PlannedTask { plan, at: *index, graph, board, check })
        }
        None => None,
    };
    Ok(gate::dispatch::judge(&Dispatch {
        id: &target.id,
        worker: assignment.worker,
        session: &assignment.session,
        state: target.state(&ledger),
        entry: ledger.tasks.get(&target.id),
        task,
    }))
}

fn assign(workspace: &Workspace, target: &Target, assignment: Assignment) -> Result<()> {
    // With no plan active, the plan gate would refuse the edits of a sprint's implementor.
    let is_sprint = target.task.is_none();
    if is_sprint && workspace.plan_facts()?.is_none_or(|facts| facts.substance != Substance::Real) {
        phases::activate(workspace, &target.feature, true)?;
    }
    if assignment.worker == Worker::Implementor {
        cache::keep_snapshot(&workspace.store, &target.snapshot_name(), &workspace.content()?.snapshot);
    }
    transition::change_task(workspace, target, |entry| entry.agent = Some(assignment))?;
    Ok(())
}

/// The tasks that agents of `session` have now.
pub fn assigned_tasks(workspace: &Workspace, session: &str) -> Result<Vec<AssignedTask>> {
    let ledgers: Ledgers = workspace.store.read(TASKS)?;
    let mut held = Vec::new();
    for (plan, ledger) in ledgers {
        for (id, entry) in ledger.tasks {
            if let Some(assignment) = entry.agent
                && assignment.session == session
            {
                held.push(AssignedTask { plan: plan.clone(), id, assignment });
            }
        }
    }
    Ok(held)
}

/// Records the id of the agent that a dispatch started, unless the task has been dispatched again since.
pub fn bind_agent(workspace: &Workspace, held: &AssignedTask, agent_id: &str) -> Result<()> {
    let _lock = workspace.store.lock(LOCK)?;
    workspace.store.update(TASKS, |ledgers: &mut Ledgers| {
        if let Some(ledger) = ledgers.get_mut(&held.plan)
            && let Some(entry) = ledger.tasks.get_mut(&held.id)
            && let Some(assignment) = &mut entry.agent
            && assignment.call == held.assignment.call
        {
            assignment.agent_id = Some(agent_id.to_owned());
        }
    })
}

/// Frees a task whose agent is gone. One that never started has cost the task no attempt.
pub fn release(workspace: &Workspace, held: &AssignedTask, had_started: bool) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let held_now = assigned_tasks(workspace, &held.assignment.session)?;
    if !held_now.iter().any(|task| task.id == held.id && task.assignment.call == held.assignment.call) {
        return Ok(String::new());
    }
    let entry = transition::change_task(workspace, &target_of(workspace, held), |entry| {
        if had_started {
            entry.apply(None, workspace.config.max_retries);
        } else {
            entry.agent = None;
        }
    })?;
    let status = transition::describe(workspace.client, &held.id, &entry);
    let outcome = format!("The agent on {} ended without a report. {status}", held.id);
    workspace.log(log::LogKind::Task, None, &outcome);
    Ok(outcome)
}

/// The plan of a held task may no longer be the active one, or be readable.
fn target_of(workspace: &Workspace, held: &AssignedTask) -> Target {
    let feature = match &workspace.feature {
        Some(active) if active.path == held.plan => active.clone(),
        _ => Feature::at(&held.plan, ""),
    };
    let task = match active_plan::load(workspace, &feature) {
        Ok(plan) => plan.find(&held.id).map(|index| (plan, index)),
        Err(_) => None,
    };
    Target { feature, id: held.id.clone(), task }
}

/// An agent that was stopped has not failed, and whoever stopped it does not want it sent again unasked.
pub fn halt(workspace: &Workspace, held: &AssignedTask) -> Result<String> {
    rule_on_task(workspace, &held.id, Ruling::Block(Some("its agent was stopped".to_owned())))
}
