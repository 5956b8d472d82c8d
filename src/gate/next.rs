//! The one step that comes next, as `status` and a session's start give it.

use super::plan::PlanFacts;
use super::shipping::{Obstacle, ObstacleKind};
use super::{GateStatus, NextStep, State};
use crate::plan::Format;

pub struct NextStepFacts<'a> {
    /// In the order of `Gate::ALL`.
    pub gates: &'a [GateStatus; 4],
    /// What keeps the work from shipping although the tests and the review allow it.
    pub obstacle: Option<&'a Obstacle>,
    pub plan: Option<&'a PlanFacts>,
    pub is_idle: bool,
    /// `build finish` has been run on this content.
    pub is_built: bool,
    pub is_finalized: bool,
    /// The content has passed, but as work that is over. Nothing of this work is in it yet.
    pub is_earlier_work: bool,
    /// This branch's pull request is open.
    pub is_proposed: bool,
}

pub fn step(facts: &NextStepFacts) -> NextStep {
    let [plan, plan_check, tests, review] = facts.gates;
    if facts.is_idle && (facts.is_earlier_work || !matches!(tests.state, State::Pass | State::Fail)) {
        let step = NextStep::from("start a feature with ").skill("spec");
        return step.text(", or choose one with ").command("activate FEATURE");
    }
    // Work that has passed both needs no plan any more.
    let has_passed = tests.state == State::Pass && review.state == State::Pass && !facts.is_earlier_work;
    if !plan.is_open() && !has_passed {
        return plan.remedy.clone();
    }
    if let Some(failed) = [plan_check, tests].into_iter().find(|gate| gate.state == State::Fail) {
        return failed.remedy.clone();
    }
    match facts.plan {
        Some(plan) => with_open_tasks(facts, plan),
        None => after_tasks(facts),
    }
}

impl NextStepFacts<'_> {
    /// Whether the passes are of earlier work, and this work has yet to change anything.
    fn is_unstarted(&self) -> bool {
        let has_tasks_left = self.plan.and_then(PlanFacts::count).is_none_or(|(done, total)| done < total);
        self.is_earlier_work && !self.is_finalized && has_tasks_left
    }
}

/// The step that follows the tasks, with the next task before it or beside it.
fn with_open_tasks(facts: &NextStepFacts, plan: &PlanFacts) -> NextStep {
    let [_, _, tests, review] = facts.gates;
    let afterwards = after_tasks(facts);
    let skill = if plan.format == Format::Taskfolder { "orchestrate" } else { "build" };
    let go_on = |task: &str| NextStep::from(format!("go on from {task} with ")).skill(skill);
    if tests.is_open() && review.is_open() && !facts.is_unstarted() {
        // Shipping part of a plan is the user's call, so the tasks that are left are only named.
        return match &plan.next_task {
            Some(task) if !facts.is_finalized => afterwards.text(", or first ").then(go_on(task)),
            _ => afterwards,
        };
    }
    let is_unbuilt_prose =
        plan.count().is_none() && !facts.is_built && (facts.is_unstarted() || tests.state != State::Pass);
    match (&plan.next_task, &plan.blocked_task) {
        (Some(task), None) => go_on(task).text("; then ").then(afterwards),
        (Some(task), Some(blocked)) => go_on(task).text(format!(", while {blocked}")),
        (None, Some(blocked)) => {
            NextStep::from(format!("the user decides, since {blocked}; then ")).command("task reopen ID")
        }
        (None, None) if is_unbuilt_prose => NextStep::from("build what the plan says; then ").then(afterwards),
        (None, None) => afterwards,
    }
}

fn after_tasks(facts: &NextStepFacts) -> NextStep {
    let [_, _, tests, review] = facts.gates;
    if facts.is_unstarted() {
        return NextStep::from(if facts.plan.is_none() { "make the change, then run " } else { "run " })
            .command("verify");
    }
    if !tests.is_open() {
        return tests.remedy.clone();
    }
    if review.state == State::Missing && !facts.is_built && facts.plan.is_some() {
        return NextStep::from("run ").command("build finish").text(", then ").skill("review");
    }
    if !review.is_open() {
        return review.remedy.clone();
    }
    let obstacle = facts.obstacle;
    match obstacle.map(|obstacle| obstacle.kind) {
        Some(ObstacleKind::Secret) => {
            let places = obstacle.map(|obstacle| obstacle.refusal.details.join(", ")).unwrap_or_default();
            format!("take the secret out before you ship: {places}").into()
        }
        Some(ObstacleKind::Uncommitted) if facts.is_proposed || facts.is_finalized => {
            "commit your changes, then ship them".into()
        }
        Some(ObstacleKind::Uncommitted) => {
            NextStep::from("finalize, commit and open the pull request with ").skill("finalize")
        }
        _ if facts.is_proposed => "the pull request is open: push what it lacks, or have the user merge it".into(),
        _ if facts.is_finalized => "ship it: the tests and the review allow it".into(),
        _ => NextStep::from("finalize and open the pull request with ").skill("finalize"),
    }
}
