//! `phasegate finalize`

use serde_json::json;

use super::{Exit, Json, build, gate, output};
use crate::base::Result;
use crate::gate::NextStep;
use crate::gate::command::UsersCall;
use crate::gate::shipping::{ObstacleKind, ShipVerdict};
use crate::project::config::Gate;
use crate::workflow::evidence::Summary;
use crate::workflow::shipping::{self, Commits};
use crate::workflow::{Workspace, gate_status, phases, review, waivers};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let verdict = shipping::may_work_ship(workspace, Commits::WithAllCommitted, shipping::gates(workspace, None)?)?;
    if !may_finalize(workspace, &verdict, format)? {
        return Ok(Exit::Shut);
    }
    let page = Summary::of(workspace, Commits::WithAllCommitted)?.markdown();
    let files = phases::finalize(workspace, &verdict.gates)?;
    build::stage(workspace);
    build::warn_of_unfinished_work(workspace)?;
    if format.json {
        output::json(json!({"done": true, "files": files, "evidence": page}));
        return Ok(Exit::Done);
    }
    let (done, to_commit) = match &workspace.feature {
        Some(feature) => (format!("{} is marked completed in {}.", feature.id, files.join(" and ")), "that"),
        None => ("No feature is active, so there is none to mark completed.".to_owned(), "the work"),
    };
    let next = NextStep::from(format!("commit {to_commit}, and open the pull request with this page in its body"));
    super::done(&format!("{done}\n{}\n\n{page}", next.sentence(workspace.client, None)))
}

fn may_finalize(workspace: &Workspace, verdict: &ShipVerdict, format: Json) -> Result<bool> {
    let client = workspace.client;
    let has_users_word = || waivers::has_users_word(workspace, &UsersCall::Finalize);
    // Earlier work's passes can't complete a feature that has not even a plan.
    let [_, review] = &verdict.gates;
    if workspace.feature.is_some() && review::is_of_earlier_work(workspace, review)? {
        let plan = gate_status::of(workspace, Gate::Plan)?;
        if !plan.is_open() && !gate::may_pass(client, &plan, has_users_word, format) {
            return Ok(false);
        }
    }
    let Some(obstacle) = &verdict.obstacle else { return Ok(true) };
    let reasons = match obstacle.kind {
        ObstacleKind::ShutGate => verdict.shut_gates().iter().map(|status| gate::why_shut(client, status)).collect(),
        _ => vec![obstacle.refusal.text(client)],
    };
    Ok(gate::may_go_on(obstacle.refusal.mode, &reasons, has_users_word, format))
}
