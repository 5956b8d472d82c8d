//! `phasegate finalize`

use serde_json::json;

use super::{Exit, Json, build, gate, output};
use crate::base::Result;
use crate::gate::Standing;
use crate::gate::command::UsersCall;
use crate::project::spec_list;
use crate::record::state_file;
use crate::workflow::evidence::Summary;
use crate::workflow::{Workspace, phases, standings, waivers};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let (feature, gates) = (workspace.require_feature()?, standings::for_shipping(workspace)?);
    let shut: Vec<&Standing> = gates.iter().filter(|gate| !gate.is_open()).collect();
    if !gate::may_pass(&shut, || waivers::has_users_word(workspace, &UsersCall::Finalize), format) {
        return Ok(Exit::Shut);
    }
    let evidence = Summary::of(workspace)?.markdown();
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
