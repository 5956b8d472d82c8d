//! `phasegate finalize`

use serde_json::json;

use super::{Exit, Json, build, gate, output};
use crate::base::{Result, escape};
use crate::gate::Standing;
use crate::gate::command::UsersCall;
use crate::project::spec_list;
use crate::record::state_file;
use crate::workflow::{Workspace, phases, standings, waivers};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let (feature, gates) = (workspace.require_feature()?, standings::for_shipping(workspace)?);
    let shut: Vec<&Standing> = gates.iter().filter(|gate| !gate.is_open()).collect();
    if !gate::may_pass(&shut, || waivers::has_users_word(workspace, &UsersCall::Finalize), format) {
        return Ok(Exit::Shut);
    }
    let evidence = evidence(workspace)?;
    let is_listed = phases::finalize(workspace, feature, &gates)?;
    build::stage(workspace);
    build::warn_of_loose_ends(workspace)?;
    let files: Vec<String> = [state_file::path(&workspace.project, feature)]
        .into_iter()
        .chain(is_listed.then(|| spec_list::FILE.to_owned()))
        .collect();
    if format.json {
        output::json(json!({"done": true, "files": files, "evidence": evidence}));
        return Ok(Exit::Done);
    }
    super::done(&format!(
        "{} is marked completed in {}.\nNext: commit that, and open the pull request with this in its \
         body:\n\n{evidence}",
        feature.id,
        files.join(" and ")
    ))
}

fn evidence(workspace: &Workspace) -> Result<String> {
    let row = |gate: &Standing| {
        format!("| {} | {} | {} |\n", gate.gate.name(), gate.state.name(), escape::table_cell(&gate.reason))
    };
    let rows: String = standings::all(workspace)?.iter().map(row).collect();
    let tasks = workspace
        .plan_facts()?
        .filter(|facts| facts.total > 0)
        .map(|facts| format!("Tasks: {} of {} done. ", facts.done, facts.total));
    Ok(format!(
        "## Evidence\n\n| Gate | State | Detail |\n|---|---|---|\n{rows}\n{}Content fingerprint: `{}`",
        tasks.unwrap_or_default(),
        workspace.content()?.fingerprint()
    ))
}
