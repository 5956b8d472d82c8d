//! Searching each changed file for secrets that its old version lacks.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use super::blobs::Blobs;
use super::files::{self, ChangedFile, NewVersion, OldVersions};
use super::search::{self, Budget, Matches};
use crate::base::{Result, text};
use crate::gate::secrets::{Findings, Secret, Unsearched};

/// Whether the user lets a file, named from the top of the repository, hold secrets.
pub type IsAllowed<'a> = &'a dyn Fn(&str) -> bool;

/// For the files `in_work_tree`, that version is the one that counts; for the rest, the index's.
pub fn added_since(
    top: &Path,
    commit: Option<&str>,
    in_work_tree: &BTreeSet<String>,
    is_allowed: IsAllowed,
) -> Result<Findings> {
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
        let mut matches = match &file.new_version {
            NewVersion::Index(id) => {
                self.blobs.read(id, |blob, size| search::matches_in(&file.name, blob, size, &mut self.budget))?
            }
            NewVersion::WorkTree => self.in_work_tree(file)?,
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
            Ok(metadata) if metadata.is_file() => search::matches_in(
                &file.name,
                &mut text::open_without_waiting(&path)?,
                metadata.len(),
                &mut self.budget,
            ),
            Err(error) if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Err(error),
            _ => Ok(Matches::default()),
        }
    }
}
