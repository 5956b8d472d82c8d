//! The `plan` and `plan_check` gates.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{GateStatus, NextStep, State};
use crate::base::{counted, escape};
use crate::plan::{Format, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::plan_gate;

/// What the gates and `status` need to know of a plan. It is cached, so that an edit parses no plan.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlanFacts {
    pub substance: Substance,
    pub format: Format,
    pub file: String,
    pub fingerprint: String,
    /// The first of `error_count`.
    pub errors: Vec<PlanError>,
    pub error_count: usize,
    /// The findings of a plan checker that rejected this very plan.
    pub rejection: Option<Vec<String>>,
    /// What another tool wrote in `.plan-gate.md`.
    pub foreign_record: Option<plan_gate::PlanStatus>,
    pub total: usize,
    pub done: usize,
    /// Its progress is unknown: it has no checkboxes, and no agent was sent to a task.
    pub is_untracked: bool,
    pub next_task: Option<String>,
    /// The first blocked task, and why.
    pub blocked_task: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlanError {
    pub file: String,
    pub line: usize,
    pub rule: String,
    pub message: String,
}

impl fmt::Display for PlanError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}: {} [{}]", self.file, self.line, self.message, self.rule)
    }
}

impl PlanFacts {
    /// How many tasks are done and how many there are, if that can be told.
    pub fn count(&self) -> Option<(usize, usize)> {
        if self.total == 0 || self.is_untracked { None } else { Some((self.done, self.total)) }
    }

    pub fn has_open_tasks(&self) -> bool {
        self.count().is_some_and(|(done, total)| done < total)
    }

    pub fn progress(&self) -> Option<String> {
        self.count().map(|(done, total)| format!("{done} of {total} done"))
    }
}

/// One `## Phase N:` of a plan.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PlanPhase {
    pub number: String,
    pub title: String,
    pub status: Status,
}

impl PlanPhase {
    /// As `state.yaml` spells it.
    pub fn status_name(&self) -> &'static str {
        if self.status == Status::Complete { "completed" } else { self.status.name() }
    }
}

/// The `plan` gate. `candidates` are the features that could be the active one, when that is ambiguous.
pub fn plan(feature: Option<(&Feature, &PlanFacts)>, candidates: &[String]) -> GateStatus {
    let Some((feature, facts)) = feature else { return without_feature(candidates) };
    let reason = match facts.substance {
        Substance::Real => return GateStatus::new(Gate::Plan, State::Pass, &facts.file),
        Substance::Absent => format!("{} has no plan yet", feature.id),
        Substance::Empty => format!("{} is empty", facts.file),
        Substance::Template => format!("{} is still the unfilled template", facts.file),
    };
    let write_plan = match feature.format {
        Format::Taskfolder => NextStep::from("write the tasks in design/tasks/ with ").skill("decompose"),
        Format::Speckit => NextStep::from(format!("write {}/plan.md with ", feature.path)).skill("plan"),
        _ => NextStep::from(format!("write the plan in {}", feature.path)),
    };
    GateStatus::new(Gate::Plan, State::Missing, reason).opened_by(write_plan.then(ways_for_a_small_fix()))
}

fn without_feature(candidates: &[String]) -> GateStatus {
    let choose = NextStep::from("choose one with ").command("activate PATH");
    if candidates.is_empty() {
        let next = NextStep::from("write a plan with ").skill("plan").text(", or ").then(choose);
        return GateStatus::new(Gate::Plan, State::Missing, "no feature is active, so there is no plan")
            .opened_by(next.then(ways_for_a_small_fix()));
    }
    let reason = format!("the active feature is ambiguous: {}", escape::clipped(&candidates.join(" or "), 300));
    GateStatus::new(Gate::Plan, State::Missing, reason).opened_by(choose)
}

fn ways_for_a_small_fix() -> NextStep {
    NextStep::from(". For a small fix: plan mode, ").skill("sprint").text(", or the user types ").waiver(Gate::Plan)
}

/// The `plan_check` gate.
pub fn plan_check(facts: Option<&PlanFacts>) -> GateStatus {
    let status = |state: State, reason: &str| GateStatus::new(Gate::PlanCheck, state, reason);
    let Some(facts) = facts.filter(|facts| facts.substance == Substance::Real) else {
        return status(State::Missing, "there is no plan to check").opened_by("write the plan");
    };
    if facts.error_count > 0 {
        let errors = facts.errors.iter().map(PlanError::to_string).collect();
        return status(State::Fail, &format!("the plan has {}", counted(facts.error_count, "error")))
            .with_details(errors)
            .opened_by(fix_the_plan());
    }
    if let Some(findings) = &facts.rejection {
        return status(State::Fail, "the plan checker rejected this plan")
            .with_details(findings.clone())
            .opened_by(NextStep::from("revise the plan, then ").skill("plan-check"));
    }
    let reason = match facts.foreign_record {
        Some(plan_gate::PlanStatus::Fail) => "no errors, though another tool's .plan-gate.md says FAIL",
        Some(plan_gate::PlanStatus::Skipped) => "no errors; another tool's .plan-gate.md says SKIPPED",
        _ if facts.total == 0 => "no tasks to check yet",
        _ => &format!("no errors in {}", counted(facts.total, "task")),
    };
    status(State::Pass, reason)
}

/// The next step for a plan with errors.
pub fn fix_the_plan() -> NextStep {
    NextStep::from("fix the plan; ").command("check").text(" shows how")
}
