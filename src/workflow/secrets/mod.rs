//! The lines that a commit or a shipment adds, searched for secrets.

mod blobs;
mod files;
mod lines;
mod search;

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use self::blobs::Blobs;
use self::files::{ChangedFile, OldVersions, Place};
use self::search::{Budget, Matches};
use super::Workspace;
use crate::base::{Result, paths, text};
use crate::gate::secrets::{Findings, Secret, Unsearched};
use crate::project::file_kind;
use crate::project::git;
use crate::project::repo::Repo;
use crate::shell::Scope;

/// Whether the user lets a file, named from the top of the repository, hold secrets.
pub type IsAllowed<'a> = &'a dyn Fn(&str) -> bool;

/// What is staged in `repo`, and what `scopes` take from the work tree before the commit is made.
pub fn in_commit(repo: &Repo, scopes: &[Scope], is_allowed: IsAllowed) -> Result<Findings> {
    let top = &repo.top;
    let takes = super::shipping::taken_by(top, scopes);
    let mut unstaged = BTreeSet::new();
    if scopes.iter().any(|scope| scope.tracked || !scope.paths.is_empty()) {
        unstaged.extend(git::modified(top, None, &[])?.into_iter().filter(|file| takes(file, true)));
        unstaged.extend(git::untracked(top)?.into_iter().filter(|file| takes(file, false)));
    }
    for scope in scopes.iter().filter(|scope| scope.is_forced) {
        let named: Vec<String> = scope.paths.iter().filter_map(|path| from_top(top, path)).collect();
        if !named.is_empty() {
            unstaged.extend(git::ignored(top, &named.iter().map(String::as_str).collect::<Vec<_>>())?);
        }
    }
    since(top, repo.commit("HEAD").as_deref(), &unstaged, is_allowed)
}

fn from_top(top: &Path, path: &Path) -> Option<String> {
    let inside = paths::inside(top, path)?;
    Some(format!("./{}", paths::relative(top, &inside)))
}

/// Everything since the base branch. Of files that git does not know yet, only code is part of the work.
pub fn in_shipment(workspace: &Workspace, is_allowed: IsAllowed) -> Result<Findings> {
    let Some(repo) = &workspace.project.repo else { return Ok(Findings::default()) };
    let uncommitted = workspace.uncommitted()?;
    let files = uncommitted.modified.iter().chain(uncommitted.new.iter().filter(|file| file_kind::is_code(file)));
    let files = files.map(|file| paths::relative(&repo.top, &workspace.project.root.join(file))).collect();
    since(&repo.top, workspace.fork_point(), &files, is_allowed)
}

/// For the files `in_work_tree`, that version is the one that counts; for the rest, the index's.
fn since(top: &Path, commit: Option<&str>, in_work_tree: &BTreeSet<String>, is_allowed: IsAllowed) -> Result<Findings> {
    let mut searcher =
        Searcher { top, blobs: Blobs::new(top), old_versions: OldVersions::new(top, commit), budget: Budget::new() };
    let mut findings = Findings::default();
    for file in files::changed(top, commit, in_work_tree)? {
        if is_allowed(&file.name) {
            continue;
        }
        match searcher.added_secrets(&file) {
            Ok(secrets) => findings.secrets.extend(secrets),
            Err(cause) => findings.unsearched.push(Unsearched { file: file.name, cause: cause.to_string() }),
        }
    }
    findings.secrets.sort();
    findings.secrets.dedup();
    Ok(findings)
}

struct Searcher<'a> {
    top: &'a Path,
    blobs: Blobs<'a>,
    old_versions: OldVersions<'a>,
    budget: Budget,
}

impl Searcher<'_> {
    fn added_secrets(&mut self, file: &ChangedFile) -> io::Result<Vec<Secret>> {
        let mut matches = match &file.place {
            Place::Index(id) => {
                self.blobs.read(id, |blob, size| search::of(&file.name, blob, size, &mut self.budget))?
            }
            Place::WorkTree => self.in_work_tree(file)?,
        };
        if !matches.is_empty()
            && let Some(id) = self.old_versions.of(file).map_err(io::Error::other)?
        {
            // If the old version can't be read, as in a partial clone, every line counts as added.
            let _ = self.blobs.read(&id, |blob, _| matches.drop_lines_of(blob));
        }
        matches.into_secrets(&file.name)
    }

    /// Git takes no content from a link, a folder or a pipe, nor from a file that is gone.
    fn in_work_tree(&mut self, file: &ChangedFile) -> io::Result<Matches> {
        let path = self.top.join(&file.path);
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_file() => {
                search::of(&file.name, &mut text::open_without_waiting(&path)?, metadata.len(), &mut self.budget)
            }
            Err(error) if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Err(error),
            _ => Ok(Matches::default()),
        }
    }
}
