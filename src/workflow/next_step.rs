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
    Ok(next::step(&NextStepFacts {
        gates,
        shipping: &shipping::may_work_ship(workspace, Commits::AsTheyAre, [tests.clone(), review.clone()])?,
        plan: workspace.readable_plan(),
        is_idle: workspace.has_no_feature_or_config(),
        is_built: phases::is_built(workspace, &state)?,
        is_finalized: state.get("status").is("completed"),
        is_earlier_work: review::is_of_earlier_work(workspace, review)?,
        is_proposed: workspace.branch_state.has_open_request(),
    }))
}
