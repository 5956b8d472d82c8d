//! The phases of a plan as `steps` in `state.yaml`.

use serde_json::{Map, Value, json};

use super::Workspace;
use crate::base::Result;
use crate::gate::plan::Step;
use crate::plan::{self, Status, Substance};
use crate::project::feature::Feature;
use crate::record::state_file;

impl Workspace {
    /// The phases of the plan, as far along as its ticks say.
    pub fn steps(&self, feature: &Feature) -> Result<Vec<Step>> {
        let (plan, recorded) = (self.load_plan(feature)?, state_file::read(&self.project, feature)?);
        let step = |phase: &plan::Phase| {
            let (done, said) = (
                phase.tasks.iter().filter(|at| plan.tasks[**at].done()).count(),
                recorded.get("steps").get(&phase.number),
            );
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

    pub fn write_steps(&self, feature: &Feature, steps: &[Step]) -> Result<()> {
        let recorded = state_file::read(&self.project, feature)?;
        let statuses: Map<String, Value> =
            steps.iter().map(|step| (step.number.clone(), step.status_name().into())).collect();
        let changed: Map<String, Value> = statuses
            .into_iter()
            .filter(|(number, status)| !recorded.get("steps").get(number).is(status.as_str().unwrap_or_default()))
            .collect();
        if changed.is_empty() {
            Ok(())
        } else {
            state_file::merge(&self.project, feature, &json!({ "steps": changed }))
        }
    }

    /// Keeps `steps` in line with the ticks, once `build start` has put it in `state.yaml`.
    pub fn follow_ticks(&self, feature: &Feature) -> Result<()> {
        if state_file::read(&self.project, feature)?.has("steps") {
            self.write_steps(feature, &self.steps(feature)?)
        } else {
            Ok(())
        }
    }
}
