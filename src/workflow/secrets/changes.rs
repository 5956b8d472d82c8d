//! Which changes a commit or a shipment takes with it.

use std::collections::BTreeSet;
use std::path::Path;

use super::searcher::{self, IsAllowed};
use crate::base::{Result, paths};
use crate::gate::secrets::Findings;
use crate::project::repo::Repo;
use crate::project::{file_kind, git};
use crate::shell::StagedPaths;
use crate::workflow::{Workspace, staging};

/// What is staged in `repo`, and what `scopes` take from the work tree before the commit is made.
pub fn in_commit(repo: &Repo, scopes: &[StagedPaths], is_allowed: IsAllowed) -> Result<Findings> {
    let top = &repo.top;
    let mut about_to_be_staged = BTreeSet::new();
    if scopes.iter().any(|scope| scope.tracked || !scope.paths.is_empty()) {
        let takes = staging::taken_by(top, scopes);
        about_to_be_staged.extend(git::modified(top, None, &[])?.into_iter().filter(|file| takes(file, true)));
        about_to_be_staged.extend(git::untracked(top)?.into_iter().filter(|file| takes(file, false)));
    }
    for scope in scopes.iter().filter(|scope| scope.is_forced) {
        about_to_be_staged.extend(ignored_files(top, scope)?);
    }
    searcher::added_since(top, repo.commit("HEAD").as_deref(), &about_to_be_staged, is_allowed)
}

/// The ignored files under the paths that `scope` names.
fn ignored_files(top: &Path, scope: &StagedPaths) -> Result<Vec<String>> {
    let pathspecs: Vec<String> = scope.paths.iter().filter_map(|path| pathspec(top, path)).collect();
    if pathspecs.is_empty() {
        return Ok(Vec::new());
    }
    git::ignored(top, &pathspecs.iter().map(String::as_str).collect::<Vec<_>>())
}

fn pathspec(top: &Path, path: &Path) -> Option<String> {
    let inside = paths::inside(top, path)?;
    Some(format!("./{}", paths::relative(top, &inside)))
}

/// Everything since the base branch. Of files that git does not know yet, only code is part of the work.
pub fn in_shipment(workspace: &Workspace, is_allowed: IsAllowed) -> Result<Findings> {
    let Some(repo) = &workspace.project.repo else { return Ok(Findings::default()) };
    let uncommitted = workspace.uncommitted()?;
    let new_code = uncommitted.new.iter().filter(|file| file_kind::is_code(file));
    let mut in_work_tree = BTreeSet::new();
    for file in uncommitted.modified.iter().chain(new_code) {
        in_work_tree.insert(paths::relative(&repo.top, &workspace.project.root.join(file)));
    }
    searcher::added_since(&repo.top, workspace.fork_point_or_head(), &in_work_tree, is_allowed)
}
