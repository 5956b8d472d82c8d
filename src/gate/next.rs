//! The one step that comes next.

use super::plan::PlanFacts;
use super::{GateStatus, State};
use crate::plan::Format;

pub struct NextStepFacts<'a> {
    /// In the order of `Gate::ALL`.
    pub gates: &'a [GateStatus; 4],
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

pub fn step(facts: &NextStepFacts) -> String {
    let [plan, plan_check, tests, review] = facts.gates;
    if facts.is_idle && (facts.is_earlier_work || !matches!(tests.state, State::Pass | State::Fail)) {
        return "start a feature with /phasegate:spec, or choose one with `phasegate activate FEATURE`".to_owned();
    }
    let has_work_to_ship = tests.state == State::Pass && review.state == State::Pass && !facts.is_earlier_work;
    if let Some(shut) = [plan]
        .into_iter()
        .filter(|gate| !gate.is_open() && !has_work_to_ship)
        .chain([plan_check, tests].into_iter().filter(|gate| gate.state == State::Fail))
        .next()
    {
        return shut.remedy.to_string();
    }
    let is_unstarted = facts.is_earlier_work
        && !facts.is_finalized
        && facts.plan.and_then(PlanFacts::count).is_none_or(|(done, total)| done < total);
    let after_build = match () {
        () if is_unstarted && facts.plan.is_none() => "make the change, then run `phasegate verify`",
        () if is_unstarted => "run `phasegate verify`",
        () if !tests.is_open() => &tests.remedy.to_string(),
        () if !review.is_open() && !facts.is_built && review.state == State::Missing && facts.plan.is_some() => {
            "run `phasegate build finish`, then /phasegate:review"
        }
        () if !review.is_open() => &review.remedy.to_string(),
        () if facts.is_proposed => "the pull request is open: push what it lacks, or have the user merge it",
        () if facts.is_finalized => "ship it: the tests and the review allow it",
        () => "finalize and open the pull request with /phasegate:finalize",
    };
    let Some(plan) = facts.plan else { return after_build.to_owned() };
    let may_ship = review.is_open() && tests.is_open() && !is_unstarted;
    let skill = if plan.format == Format::Taskfolder { "orchestrate" } else { "build" };
    match (&plan.next_task, &plan.blocked_task) {
        // Shipping part of a plan is the user's call, so the tasks that are left are only named.
        (Some(task), _) if may_ship && !facts.is_finalized => {
            format!("{after_build}, or first go on from {task} with /phasegate:{skill}")
        }
        _ if may_ship => after_build.to_owned(),
        (Some(task), None) => format!("go on from {task} with /phasegate:{skill}; then {after_build}"),
        (Some(task), Some(blocked)) => format!("go on from {task} with /phasegate:{skill}, while {blocked}"),
        (None, Some(blocked)) => format!("the user decides, since {blocked}; then `phasegate task reopen ID`"),
        (None, None) if plan.count().is_none() && !facts.is_built && (is_unstarted || tests.state != State::Pass) => {
            format!("build what the plan says; then {after_build}")
        }
        (None, None) => after_build.to_owned(),
    }
}
