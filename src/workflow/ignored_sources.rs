//! Source that a session wrote and git ignores. The tests see it, but it will not ship.

use std::collections::{BTreeMap, BTreeSet};

use super::workspace::Workspace;
use crate::base::Result;
use crate::project::file_kind;
use crate::project::git;
use crate::record::activity;

const IGNORED_SOURCES: &str = "ignored-sources.state";
const MOST_KEPT: usize = 200;

/// By the branch on which they were written.
type IgnoredSources = BTreeMap<String, BTreeSet<String>>;

/// Those that were written on this branch and are still there, in order.
pub fn of_work(workspace: &Workspace) -> Result<Vec<String>> {
    let mut stored: IgnoredSources = workspace.store.read(IGNORED_SOURCES)?;
    let mut written = stored.remove(workspace.project.branch_or_head()).unwrap_or_default();
    written.extend(activity::written_by_anyone(&workspace.store));
    among(workspace, &written)
}

/// Keeps those of `written` for after the session's activity is cleared.
pub fn remember(workspace: &Workspace, written: &BTreeSet<String>) -> Result<()> {
    let ignored = among(workspace, written)?;
    if ignored.is_empty() {
        return Ok(());
    }
    workspace.store.update(IGNORED_SOURCES, |stored: &mut IgnoredSources| {
        let kept = stored.entry(workspace.project.branch_or_head().to_owned()).or_default();
        kept.extend(ignored);
        stored.retain(|_, paths| {
            paths.retain(|path| workspace.project.has(path));
            !paths.is_empty()
        });
    })
}

/// What lies in a folder such as `tmp/` or `dist/` is not meant to ship.
fn among(workspace: &Workspace, written: &BTreeSet<String>) -> Result<Vec<String>> {
    let snapshot = &workspace.content()?.snapshot;
    let is_candidate = |path: &&str| {
        file_kind::is_code(path)
            && snapshot.get(path).is_none()
            && !file_kind::is_in_output_folder(path)
            && workspace.project.has(path)
    };
    let candidates: Vec<&str> = written.iter().map(String::as_str).filter(is_candidate).take(MOST_KEPT).collect();
    if candidates.is_empty() || workspace.project.repo.is_none() {
        return Ok(Vec::new());
    }
    git::ignored(&workspace.project.root, &candidates)
}
