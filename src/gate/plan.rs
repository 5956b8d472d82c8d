//! The `plan` and `plan_check` gates.

use serde::{Deserialize, Serialize};

use super::{GateStatus, State};
use crate::base::{counted, escape};
use crate::plan::{Format, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::plan_gate;

const LIGHT_WAYS: &str = ". For a small fix: plan mode, /phasegate:sprint, or the user types /phasegate:skip plan";

/// What the gates and `status` need to know of a plan. It is cached, so that an edit parses no plan.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlanFacts {
    pub substance: Substance,
    pub format: Format,
    pub file: String,
    pub fingerprint: String,
    /// The first errors, each as its position and its message.
    pub errors: Vec<(String, String)>,
    pub error_count: usize,
    /// The findings of a plan checker that rejected this very plan.
    pub rejection: Option<Vec<String>>,
    /// What another tool wrote in `.plan-gate.md`.
    pub foreign_record: Option<plan_gate::Status>,
    pub total: usize,
    pub done: usize,
    /// Nothing says how far its tasks are: it has no boxes, and no agent was sent to one.
    pub is_untracked: bool,
    pub next_task: Option<String>,
    /// The first blocked task, and why.
    pub blocked_task: Option<String>,
}

impl PlanFacts {
    /// How many tasks are done and how many there are, if that can be told.
    pub fn count(&self) -> Option<(usize, usize)> {
        (self.total > 0 && !self.is_untracked).then_some((self.done, self.total))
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
pub struct Step {
    pub number: String,
    pub title: String,
    pub status: Status,
}

impl Step {
    /// As `state.yaml` spells it.
    pub fn status_name(&self) -> &'static str {
        if self.status == Status::Complete { "completed" } else { self.status.name() }
    }
}

pub fn plan(feature: Option<(&Feature, &PlanFacts)>, candidates: &[String]) -> GateStatus {
    let missing = |reason: String| GateStatus::new(Gate::Plan, State::Missing, reason);
    let Some((feature, facts)) = feature else {
        return match candidates {
            [] => missing("no feature is active, so there is no plan".to_owned()).opened_by(format!(
                "write a plan with /phasegate:plan, or choose one with `phasegate activate PATH`{LIGHT_WAYS}"
            )),
            _ => {
                missing(format!("the active feature is ambiguous: {}", escape::clipped(&candidates.join(" or "), 300)))
                    .opened_by("choose one with `phasegate activate PATH`")
            }
        };
    };
    let reason = match facts.substance {
        Substance::Real => return GateStatus::new(Gate::Plan, State::Pass, &facts.file),
        Substance::Absent => format!("{} has no plan yet", feature.id),
        Substance::Empty => format!("{} is empty", facts.file),
        Substance::Template => format!("{} is still the unfilled template", facts.file),
    };
    let way = match feature.format {
        Format::Taskfolder => "write the tasks in design/tasks/ with /phasegate:decompose".to_owned(),
        Format::Speckit => format!("write {}/plan.md with /phasegate:plan", feature.path),
        _ => format!("write the plan in {}", feature.path),
    };
    missing(reason).opened_by(way + LIGHT_WAYS)
}

pub fn plan_check(facts: Option<&PlanFacts>) -> GateStatus {
    let standing = |state: State, reason: &str| GateStatus::new(Gate::PlanCheck, state, reason);
    let Some(facts) = facts.filter(|facts| facts.substance == Substance::Real) else {
        return standing(State::Missing, "there is no plan to check").opened_by("write the plan");
    };
    if facts.error_count > 0 {
        let errors = facts.errors.iter().map(|(position, message)| format!("{position}: {message}")).collect();
        return standing(State::Fail, &format!("the plan has {}", counted(facts.error_count, "error")))
            .with_details(errors)
            .opened_by("fix the plan; `phasegate check` shows how");
    }
    match (&facts.rejection, facts.foreign_record) {
        (Some(findings), _) => standing(State::Fail, "the plan checker rejected this plan")
            .with_details(findings.clone())
            .opened_by("revise the plan, then /phasegate:plan-check"),
        (None, Some(plan_gate::Status::Fail)) => {
            standing(State::Pass, "no errors, though another tool's .plan-gate.md says FAIL")
        }
        (None, Some(plan_gate::Status::Skipped)) => {
            standing(State::Pass, "no errors; another tool's .plan-gate.md says SKIPPED")
        }
        _ if facts.total == 0 => standing(State::Pass, "no tasks to check yet"),
        _ => standing(State::Pass, &format!("no errors in {}", counted(facts.total, "task"))),
    }
}
