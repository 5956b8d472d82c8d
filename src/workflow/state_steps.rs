//! The phases of a plan as `steps` in `state.yaml`.

use serde_json::{Map, json};

use super::{Workspace, active_plan};
use crate::base::yaml::Yaml;
use crate::base::{Result, escape};
use crate::gate::plan::PlanPhase;
use crate::plan::{Phase, Plan, Status, Substance};
use crate::project::feature::Feature;
use crate::record::state_file;

/// The phases of the plan, as far along as its ticks say.
pub fn steps(workspace: &Workspace, feature: &Feature) -> Result<Vec<PlanPhase>> {
    let plan = active_plan::load(workspace, feature)?;
    let state = state_file::read(&workspace.project, feature)?;
    if plan.substance != Substance::Real {
        return Ok(Vec::new());
    }
    let step = |phase: &Phase| PlanPhase {
        number: phase.number.clone(),
        title: phase.title.clone(),
        status: phase_status(&plan, phase, recorded_status(&state, &phase.number)),
    };
    Ok(plan.phases.iter().map(step).collect())
}

fn recorded_status<'a>(state: &'a Yaml, phase_number: &str) -> &'a Yaml {
    state.get("steps").get(phase_number)
}

/// What is `recorded` counts only while no task of the phase is ticked.
fn phase_status(plan: &Plan, phase: &Phase, recorded: &Yaml) -> Status {
    if phase.tasks.is_empty() && recorded.is("completed") {
        return Status::Complete;
    }
    match phase.tasks.iter().filter(|index| plan.tasks[**index].is_done()).count() {
        0 if recorded.is("in_progress") => Status::InProgress,
        0 => Status::Pending,
        done if done == phase.tasks.len() => Status::Complete,
        _ => Status::InProgress,
    }
}

pub fn write_steps(workspace: &Workspace, feature: &Feature, steps: &[PlanPhase]) -> Result<()> {
    let state = state_file::read(&workspace.project, feature)?;
    let mut changed = Map::new();
    for step in steps {
        if !recorded_status(&state, &step.number).is(step.status_name()) {
            changed.insert(step.number.clone(), step.status_name().into());
        }
    }
    if changed.is_empty() {
        return Ok(());
    }
    state_file::merge(&workspace.project, feature, &json!({ "steps": changed }))
}

/// Keeps `steps` in line with the ticks, once `build start` has put it in `state.yaml`. When one is completed the next
/// begins, and that is returned in words.
pub fn sync_with_plan(workspace: &Workspace, feature: &Feature) -> Result<Option<String>> {
    let state = state_file::read(&workspace.project, feature)?;
    if !state.has("steps") {
        return Ok(None);
    }
    let mut steps = steps(workspace, feature)?;
    let announcement = start_next_step(&mut steps, &state);
    write_steps(workspace, feature, &steps)?;
    Ok(announcement)
}

/// Starts the first open step after the last one that is newly completed, and says so.
fn start_next_step(steps: &mut [PlanPhase], state: &Yaml) -> Option<String> {
    let is_newly_completed =
        |step: &PlanPhase| step.status == Status::Complete && !recorded_status(state, &step.number).is("completed");
    let index = steps.iter().rposition(is_newly_completed)?;
    let (completed, later) = steps[index..].split_first_mut()?;
    let next = later.iter_mut().find(|step| step.status != Status::Complete)?;
    next.status = Status::InProgress;
    let title = escape::short(&next.title, 100);
    Some(format!("Phase {} is completed. Phase {} is in progress: {title}", completed.number, next.number))
}
