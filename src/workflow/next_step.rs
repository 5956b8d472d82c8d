//! Gathers the facts from which `gate::next` picks the step that comes next.

use super::shipping::{self, Commits};
use super::workspace::Workspace;
use super::{phases, review};
use crate::base::Result;
use crate::gate::next::{self, NextStepFacts};
use crate::gate::{GateStatus, NextStep};

/// `gates` are in the order of `Gate::ALL`.
pub fn of(workspace: &Workspace, gates: &[GateStatus; 4]) -> Result<NextStep> {
    let [_, _, tests, review] = gates;
    let state = workspace.state().unwrap_or_default();
    // While a gate is shut, that is the next step, and git need not be asked what else would stop shipping.
    let mut obstacle = None;
    if tests.is_open() && review.is_open() {
        obstacle = shipping::may_work_ship(workspace, Commits::AsTheyAre, [tests.clone(), review.clone()])?.obstacle;
    }
    Ok(next::step(&NextStepFacts {
        gates,
        obstacle: obstacle.as_ref(),
        plan: workspace.readable_plan(),
        is_idle: workspace.has_no_feature_or_config(),
        is_built: phases::is_built(workspace, &state)?,
        is_finalized: state.get("status").is("completed"),
        is_earlier_work: review::is_of_earlier_work(workspace, review)?,
        is_proposed: workspace.branch_state.has_open_request(),
    }))
}
