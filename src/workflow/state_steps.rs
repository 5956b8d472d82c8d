//! The phases of a plan as `steps` in `state.yaml`.

use serde_json::{Map, Value, json};

use super::{Workspace, active_plan};
use crate::base::{Result, escape};
use crate::gate::plan::Step;
use crate::plan::{self, Status, Substance};
use crate::project::feature::Feature;
use crate::record::state_file;

/// The phases of the plan, as far along as its ticks say.
pub fn steps(workspace: &Workspace, feature: &Feature) -> Result<Vec<Step>> {
    let (plan, recorded) = (active_plan::load(workspace, feature)?, state_file::read(&workspace.project, feature)?);
    let step = |phase: &plan::Phase| {
        let (done, said) =
            (phase.tasks.iter().filter(|at| plan.tasks[**at].done()).count(), recorded.get("steps").get(&phase.number));
        let status = match done {
            _ if phase.tasks.is_empty() && said.is("completed") => Status::Complete,
            0 if said.is("in_progress") => Status::InProgress,
            0 => Status::Pending,
            done if done == phase.tasks.len() => Status::Complete,
            _ => Status::InProgress,
        };
        Step { number: phase.number.clone(), title: phase.title.clone(), status }
    };
    Ok(plan.phases.iter().filter(|_| plan.substance == Substance::Real).map(step).collect())
}

pub fn write_steps(workspace: &Workspace, feature: &Feature, steps: &[Step]) -> Result<()> {
    let recorded = state_file::read(&workspace.project, feature)?;
    let changed = steps.iter().filter(|step| !recorded.get("steps").get(&step.number).is(step.status_name()));
    let changed: Map<String, Value> = changed.map(|step| (step.number.clone(), step.status_name().into())).collect();
    if changed.is_empty() {
        Ok(())
    } else {
        state_file::merge(&workspace.project, feature, &json!({ "steps": changed }))
    }
}

/// Keeps `steps` in line with the ticks, once `build start` has put it in `state.yaml`. When one is completed the next
/// begins, and that is returned in words.
pub fn follow(workspace: &Workspace, feature: &Feature) -> Result<Option<String>> {
    let recorded = state_file::read(&workspace.project, feature)?;
    if !recorded.has("steps") {
        return Ok(None);
    }
    let mut steps = steps(workspace, feature)?;
    let is_news =
        |step: &Step| step.status == Status::Complete && !recorded.get("steps").get(&step.number).is("completed");
    let told = steps.iter().rposition(is_news).and_then(|at| {
        let (done, rest) = steps[at..].split_first_mut()?;
        let next = rest.iter_mut().find(|step| step.status != Status::Complete)?;
        next.status = Status::InProgress;
        Some(format!(
            "Phase {} is completed. Phase {} is in progress: {}",
            done.number,
            next.number,
            escape::short(&next.title, 100)
        ))
    });
    write_steps(workspace, feature, &steps).map(|()| told)
}
