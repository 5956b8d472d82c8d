//! The status of each gate, with its mode and the user's waiver.

use super::workspace::Workspace;
use super::{review, verification};
use crate::base::Result;
use crate::gate::checks::Depth;
use crate::gate::{self, GateStatus, State};
use crate::project::config::{Gate, Mode};

pub fn of(workspace: &Workspace, gate: Gate) -> Result<GateStatus> {
    for_target(workspace, gate, None)
}

/// In the order of `Gate::ALL`.
pub fn all(workspace: &Workspace) -> Result<[GateStatus; 4]> {
    let [plan, plan_check, tests, review] = Gate::ALL.map(|gate| of(workspace, gate));
    Ok([plan?, plan_check?, tests?, review?])
}

/// For shipping to the branch `target`, if that is known.
pub fn for_target(workspace: &Workspace, gate: Gate, target: Option<&str>) -> Result<GateStatus> {
    status(workspace, gate, target, Depth::Full)
}

/// The tests gate as the end of a turn sees it: what is slow need not have run.
pub fn of_quick_tests(workspace: &Workspace) -> Result<GateStatus> {
    status(workspace, Gate::Tests, None, Depth::Quick)
}

fn status(workspace: &Workspace, gate: Gate, target: Option<&str>, depth: Depth) -> Result<GateStatus> {
    if workspace.has_no_feature_or_config() && matches!(gate, Gate::Plan | Gate::PlanCheck) {
        return Ok(GateStatus::off(gate, "no feature is active, so this gate is idle"));
    }
    let mode = workspace.config.mode(gate, workspace.feature.as_ref().map(|feature| feature.format));
    if mode == Mode::Off {
        return Ok(GateStatus::off(gate, "turned off in .phasegate.yaml"));
    }
    let waiver = workspace.branch_state.waiver(gate);
    let status = match by_evidence(workspace, gate, target, depth) {
        Ok(status) => status,
        // A waiver is the user's way past damage too.
        Err(_) if waiver.is_some() => GateStatus::new(gate, State::Missing, ""),
        Err(error) => return Err(error),
    };
    let status = status.with_mode_and_waiver(mode, waiver);
    crate::debug_log!("gate {} is {} ({mode:?}): {}", gate.name(), status.state.name(), status.reason);
    Ok(status)
}

fn by_evidence(workspace: &Workspace, gate: Gate, target: Option<&str>, depth: Depth) -> Result<GateStatus> {
    Ok(match gate {
        Gate::Plan => gate::plan::plan(workspace.feature.as_ref().zip(workspace.plan_facts()?), &workspace.candidates),
        Gate::PlanCheck => gate::plan::plan_check(workspace.plan_facts()?),
        Gate::Tests => verification::statuses(workspace)?.gate_status(depth),
        Gate::Review => review::gate_status(workspace, target)?,
    })
}
