//! Which feature is active, where nothing names one or only a file that may be left over.

mod completion;
mod inference;

pub use self::completion::progress;
pub use self::inference::expire_cache;

use self::inference::Inference;
use super::Workspace;
use crate::base::Result;
use crate::project::feature::{self, Feature, Unresolved};
use crate::project::plan_places;
use crate::record::branch_state;

/// The feature, or else the plans that it could be. `inherited` gives the main checkout's, for a linked worktree.
pub(super) fn find(
    workspace: &Workspace,
    inherited: &dyn Fn() -> Option<Feature>,
) -> Result<(Option<Feature>, Vec<String>)> {
    let named = match feature::active(&workspace.project, &workspace.config, &workspace.branch_state.activation) {
        Ok(Some(feature)) if !feature.may_be_leftover => return Ok((Some(feature), Vec::new())),
        Ok(named) => named,
        Err(Unresolved::Ambiguous(candidates)) => return Ok((None, candidates)),
        Err(Unresolved::Fault(error)) => return Err(error),
    };
    let inference = inference::cached(workspace, named.as_ref())?;
    match choose(workspace, named, &inference, inherited) {
        Some(feature) => Ok((Some(feature), Vec::new())),
        None => Ok((None, inference.unfinished)),
    }
}

/// Tries each source of a feature, the most reliable first.
fn choose(
    workspace: &Workspace,
    named: Option<Feature>,
    inference: &Inference,
    inherited: &dyn Fn() -> Option<Feature>,
) -> Option<Feature> {
    let Workspace { project, config, .. } = workspace;
    let is_live = |feature: &Feature| !feature.is_retired(project, config);
    if named.is_some() {
        if !inference.is_named_one_finished {
            return named;
        }
        if let Ok(Some(feature)) = feature::from_branch(project, config)
            && is_live(&feature)
        {
            return Some(feature);
        }
    }
    if let Some((path, chosen_by)) = &inference.branch_plan {
        let feature = Feature::at(path, chosen_by);
        if is_live(&feature) {
            return Some(feature);
        }
    }
    if let Some(feature) = inherited() {
        return Some(Feature { chosen_by: "the main checkout".to_owned(), ..feature });
    }
    if let Some(feature) = feature::task_folder(project).filter(is_live) {
        return Some(feature);
    }
    let path = inference.only_unfinished_plan()?;
    Some(Feature::at(path, "being the one unfinished plan"))
}

/// Notes that a session wrote the file `path`, which may be a plan's.
pub fn note_written(workspace: &Workspace, path: &str) -> Result<()> {
    let Workspace { project, config, store, branch_state, .. } = workspace;
    expire_cache(project);
    let is_in_a_plan = plan_places::feature_of_file(config, path).is_some();
    let is_noted = branch_state.activation.written_plan.as_deref() == Some(path);
    if !is_in_a_plan || is_noted {
        return Ok(());
    }
    branch_state::change(store, project, |choice| choice.activation.written_plan = Some(path.to_owned()))
}
