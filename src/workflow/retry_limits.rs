//! A review or a plan check that keeps failing is handed to the user.

use super::workspace::Workspace;
use super::{plan_check, review};
use crate::base::Result;
use crate::gate::{GateStatus, NextStep, State};
use crate::project::config::Gate;

const MAX_REVIEW_ROUNDS: usize = 3;

/// `status`, with the user as its remedy once its loop has reached the bound.
pub fn apply(workspace: &Workspace, status: GateStatus) -> Result<GateStatus> {
    let handed_over = match (status.gate, status.state) {
        (Gate::Review, State::Fail) => review_handed_over(review::failed_rounds(workspace)),
        (Gate::PlanCheck, State::Fail) => plan_check::escalation_now(workspace)?,
        _ => None,
    };
    Ok(match handed_over {
        Some(remedy) => status.opened_by(remedy),
        None => status,
    })
}

fn review_handed_over(rounds: usize) -> Option<NextStep> {
    if rounds < MAX_REVIEW_ROUNDS {
        return None;
    }
    let lead =
        format!("the review has failed {rounds} times, so stop and let the user decide: fix it themselves, go on, or ");
    Some(NextStep::from(lead).waiver(Gate::Review))
}
