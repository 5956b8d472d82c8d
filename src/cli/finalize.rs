//! `phasegate finalize`

use serde_json::json;

use super::{Exit, Json, build, gate, output};
use crate::base::Result;
use crate::gate::GateStatus;
use crate::gate::command::UsersCall;
use crate::project::config::Gate;
use crate::workflow::evidence::Summary;
use crate::workflow::{Workspace, gate_status, phases, review, waivers};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let gates = gate_status::for_shipping(workspace)?;
    // Earlier work's passes can't complete a feature that has not even a plan.
    let is_unbuilt = workspace.feature.is_some() && review::is_of_earlier_work(workspace, &gates[1])?;
    let plan = is_unbuilt.then(|| gate_status::of(workspace, Gate::Plan)).transpose()?;
    let shut: Vec<&GateStatus> = plan.iter().chain(&gates).filter(|gate| !gate.is_open()).collect();
    if !gate::may_pass(&shut, || waivers::has_users_word(workspace, &UsersCall::Finalize), format) {
        return Ok(Exit::Shut);
    }
    let (evidence, files) = (Summary::of(workspace)?.markdown(), phases::finalize(workspace, &gates)?);
    build::stage(workspace);
    build::warn_of_loose_ends(workspace)?;
    if format.json {
        output::json(json!({"done": true, "files": files, "evidence": evidence}));
        return Ok(Exit::Done);
    }
    let lead = match &workspace.feature {
        Some(feature) => format!("{} is marked completed in {}.\nNext: commit that", feature.id, files.join(" and ")),
        None => "No feature is active, so there is none to mark completed.\nNext: commit the work".to_owned(),
    };
    super::done(&format!("{lead}, and open the pull request with this in its body:\n\n{evidence}"))
}
