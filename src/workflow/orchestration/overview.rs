//! Where each task stands, and the orchestrator's next step.

use super::target;
use crate::base::{Result, clock, escape};
use crate::dispatch::Agent;
use crate::dispatch::board::{Board, TaskState};
use crate::gate::{GateStatus, NextStep};
use crate::plan::Graph;
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::tasks::Ledger;
use crate::workflow::{Workspace, gate_status, verification};

pub struct TaskOverview {
    pub rows: Vec<TaskRow>,
    pub ledger: Ledger,
    /// The plan passes its check, or needs none.
    pub is_plan_ok: bool,
    pub is_build_due: bool,
    plan_check: GateStatus,
}

pub struct TaskRow {
    pub id: String,
    pub title: String,
    pub state: TaskState,
    /// The task that writes the file for which this one waits.
    pub waits_for: Option<String>,
}

impl TaskOverview {
    pub fn of(workspace: &Workspace) -> Result<Self> {
        let feature = workspace.require_feature()?;
        let ledger = workspace.ledger(feature)?;
        let plan_check = gate_status::of(workspace, Gate::PlanCheck)?;
        let is_plan_ok = feature.is_sprint() || plan_check.is_open();
        let mut rows = if feature.is_sprint() {
            vec![sprint_row(workspace, feature, &ledger)?]
        } else {
            task_rows(workspace, feature, &ledger)?
        };
        for row in &mut rows {
            if !is_plan_ok && row.state == TaskState::Ready {
                row.state = TaskState::WaitsForDependency;
            }
        }
        let is_build_due = ledger.build_due && verification::build_command(workspace)?.is_some();
        Ok(Self { rows, ledger, is_plan_ok, is_build_due, plan_check })
    }

    pub fn ids(&self, is_wanted: fn(TaskState) -> bool) -> Vec<&str> {
        self.rows.iter().filter(|row| is_wanted(row.state)).map(|row| row.id.as_str()).collect()
    }

    pub fn next_step(&self) -> NextStep {
        if !self.is_plan_ok {
            let cause = format!("{}, so no task is ready: ", self.plan_check.reason);
            return NextStep::from(cause).then(self.plan_check.remedy.clone());
        }
        let built = self.ids(|state| state == TaskState::Built);
        if !built.is_empty() {
            return dispatch_step(Agent::Validator, &built);
        }
        if let Some(suspects) = &self.ledger.build_suspects {
            return failed_build_step(suspects);
        }
        if self.is_build_due {
            return NextStep::from("run ").command("verify --build");
        }
        let ready = self.ids(|state| state == TaskState::Ready);
        if !ready.is_empty() {
            return dispatch_step(Agent::Implementor, &ready);
        }
        if self.rows.iter().any(|row| row.state == TaskState::Running) {
            return NextStep::from("wait for the running tasks; ")
                .command("task reopen ID")
                .text(" frees one that nobody is working on");
        }
        if self.rows.iter().any(|row| row.state != TaskState::Done) {
            return NextStep::from("take the blocked tasks to the user");
        }
        NextStep::from("every task is complete: run ").command("verify && phasegate build finish")
    }
}

fn dispatch_step(agent: Agent, ids: &[&str]) -> NextStep {
    NextStep::from("dispatch ").agent(agent).text(format!(" for {}", ids.join(", ")))
}

fn failed_build_step(suspects: &[String]) -> NextStep {
    match suspects.first() {
        Some(id) => {
            NextStep::from("the build check failed: run ").command(format!("task reopen {}", escape::shell_word(id)))
        }
        None => {
            NextStep::from("the build check failed and names no task: take it to the user, and once it is fixed run ")
                .command("verify --build")
        }
    }
}

fn task_rows(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<Vec<TaskRow>> {
    let plan = target::plan_with_tasks(workspace, feature)?;
    let board = Board::of(&plan, &Graph::of(&plan), ledger, clock::now());
    let mut rows = Vec::new();
    for &index in &board.order {
        let task = &plan.tasks[index];
        let state = board.states[index];
        let waits_for = match state {
            TaskState::WaitsForFile(writer) => Some(plan.tasks[writer].id.clone()),
            _ => None,
        };
        rows.push(TaskRow { id: task.id.clone(), title: task.title.clone(), state, waits_for });
    }
    Ok(rows)
}

fn sprint_row(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<TaskRow> {
    let target = target::named(workspace, &feature.path)?;
    Ok(TaskRow { state: target.state(ledger), id: target.id, title: feature.id.clone(), waits_for: None })
}
