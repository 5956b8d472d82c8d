//! The tests that this work changed, held against their versions at its start and at its failed runs.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc::{self, Receiver};

use super::failing_versions;
use super::select::Selection;
use crate::base::{hash, text};
use crate::project::{file_kind, git};
use crate::record::evidence::Evidence;
use crate::record::test_changes::{FailingVersion, TestChange, TestChanges};
use crate::testdiff::{self, FileToCompare, TimeLimit};
use crate::verify::tree::EarlierFiles;
use crate::workflow::changes::{self, ChangeSet, FileVersions, Skip};
use crate::workflow::workspace::Workspace;

/// The comparison, which goes on beside the run. Its thread is never joined, so it can hold up neither an error nor the end.
pub struct TestComparison {
    /// The changed files as they were.
    pub earlier: Option<EarlierFiles>,
    answer: Receiver<TestChanges>,
    limit: TimeLimit,
    found: OnceCell<TestChanges>,
}

impl TestComparison {
    pub fn begin(workspace: &Workspace, selection: &Selection) -> Self {
        let limit = TimeLimit::from_now(workspace.config.time_limit());
        let (sender, answer) = mpsc::channel();
        let mut comparison = Self { earlier: None, answer, limit, found: OnceCell::new() };
        let Some(changes) = &selection.changes else {
            comparison.found = not_compared("no commit has those").into();
            return comparison;
        };
        let versions = match FileVersions::read(workspace, &changes.commit, &changes.work_paths()) {
            Ok(versions) => versions,
            Err(error) => {
                comparison.found = not_compared(&error.to_string()).into();
                return comparison;
            }
        };
        let mut skipped = BTreeMap::new();
        for (path, file) in versions.skipped {
            // A manifest that is left out could hide a change to a suite's script.
            if selection.tree.has_read(&path) || bears_on_tests(&path, file.is_new) {
                skipped.insert(path, file.why);
            }
        }
        let files = ComparedFiles::read(workspace, &versions.earlier, skipped);
        let accepted = accepted_changes(workspace, &selection.evidence);
        let inherited = weakenings_from_other_checkouts(workspace, selection, &changes.commit);
        std::thread::spawn(move || {
            let mut found = files.compare(limit);
            found.changes.retain(|change| inherited.iter().all(|weakening| weakening.id != change.id));
            found.changes.splice(0..0, inherited);
            for change in &mut found.changes {
                change.is_accepted = accepted.contains(&change.id);
            }
            let _ = sender.send(found);
        });
        comparison.earlier = Some(versions.earlier);
        comparison
    }

    /// Waits for what was found, but not beyond the time limit.
    pub fn changes(&self) -> &TestChanges {
        self.found.get_or_init(|| {
            let answer = self.answer.recv_timeout(self.limit.left());
            answer.unwrap_or_else(|_| not_compared("that gave no answer within `verify.timeout_seconds`"))
        })
    }
}

/// Only the checkout in which a test failed knows that it failed before it was changed. Merging that work and
/// verifying it here must not clear the finding, so it stands for as long as the test's file stays as it is.
fn weakenings_from_other_checkouts(workspace: &Workspace, selection: &Selection, start: &str) -> Vec<TestChange> {
    let root = &workspace.project.root;
    let mut inherited: Vec<TestChange> = Vec::new();
    for found in selection.evidence.elsewhere().iter().filter_map(|checkout| checkout.test_changes.last()) {
        let mut weakenings: Vec<&TestChange> =
            found.changes.iter().filter(|change| change.was_failing && change.asks_user()).collect();
        if weakenings.is_empty() {
            continue;
        }
        if !selection.content.fingerprints.contains(&found.fingerprint) {
            let Some(commit) = &found.commit else { continue };
            let is_part_of_work = git::is_ancestor_of_head(root, commit) && !git::is_ancestor(root, commit, start);
            let Ok(changed_since) = ChangeSet::since(workspace, commit) else { continue };
            weakenings
                .retain(|change| is_part_of_work && changed_since.files.iter().all(|file| file.path != change.file));
        }
        weakenings.retain(|change| inherited.iter().all(|known| known.id != change.id));
        inherited.extend(weakenings.into_iter().cloned());
    }
    inherited
}

/// What the user accepted here, or in another checkout on a commit that we have built on.
fn accepted_changes(workspace: &Workspace, evidence: &Evidence) -> BTreeSet<String> {
    let mut accepted = evidence.here.accepted_changes.clone();
    for found in evidence.elsewhere().iter().flat_map(|checkout| &checkout.test_changes) {
        let new = found.changes.iter().filter(|change| change.is_accepted && !accepted.contains(&change.id));
        let ids: Vec<String> = new.map(|change| change.id.clone()).collect();
        let is_in_our_history = |commit: &String| git::is_ancestor_of_head(&workspace.project.root, commit);
        if !ids.is_empty() && found.commit.as_ref().is_some_and(is_in_our_history) {
            accepted.extend(ids);
        }
    }
    accepted
}

fn not_compared(cause: &str) -> TestChanges {
    let reason = format!("the tests were not compared with earlier versions, since {cause}");
    TestChanges { not_checked: vec![reason], ..TestChanges::default() }
}

/// Whether the comparison could have had something to say of this file. Of a new fixture it has nothing.
fn bears_on_tests(path: &str, is_new: bool) -> bool {
    changes::is_written_code(path) || (file_kind::is_for_tests(path) && !is_new)
}

/// All that the comparison reads.
struct ComparedFiles {
    files: Vec<FileToCompare>,
    failing_versions: Vec<FailingVersion>,
    skipped: BTreeMap<String, Skip>,
}

impl ComparedFiles {
    fn read(workspace: &Workspace, earlier: &EarlierFiles, skipped: BTreeMap<String, Skip>) -> Self {
        let mut compared = Self { files: Vec::new(), failing_versions: Vec::new(), skipped };
        for (path, old) in earlier {
            match both_versions(workspace, path, old.clone()) {
                Ok(file) => compared.files.push(file),
                Err(why) if bears_on_tests(path, old.is_none()) => {
                    compared.skipped.insert(path.clone(), why);
                }
                Err(_) => {}
            }
        }
        if !earlier.is_empty() {
            for version in failing_versions::read(workspace) {
                compared.add_failing_version(workspace, version);
            }
        }
        compared
    }

    fn add_failing_version(&mut self, workspace: &Workspace, version: FailingVersion) {
        if self.skipped.contains_key(&version.path) {
            return;
        }
        match present_text(workspace, &version.path) {
            Err(why) => {
                self.skipped.insert(version.path, why);
            }
            Ok(now) if now.as_ref() == Some(&version.text) => {}
            Ok(now) => {
                if self.files.iter().all(|file| file.path != version.path) {
                    self.files.push(FileToCompare { path: version.path.clone(), old: now.clone(), new: now });
                }
                self.failing_versions.push(version);
            }
        }
    }

    fn compare(&self, limit: TimeLimit) -> TestChanges {
        let mut found = testdiff::compare(&self.files, &self.failing_versions, limit);
        for (path, why) in &self.skipped {
            found.not_checked.push(format!("{}, so it was not checked for changed tests", why.sentence(path)));
        }
        found
    }
}

fn both_versions(workspace: &Workspace, path: &str, old: Option<Vec<u8>>) -> Result<FileToCompare, Skip> {
    let new = present_text(workspace, path)?;
    let old = old.map(|bytes| comparable_text(path, bytes)).transpose().map_err(|_| Skip::WasNotText)?;
    Ok(FileToCompare { path: path.to_owned(), old, new })
}

fn present_text(workspace: &Workspace, path: &str) -> Result<Option<String>, Skip> {
    changes::present_bytes(workspace, path)?.map(|bytes| comparable_text(path, bytes)).transpose()
}

/// A binary fixture is compared by its hash. Code has to be text.
fn comparable_text(path: &str, bytes: Vec<u8>) -> Result<String, Skip> {
    let hash = hash::of_parts([&bytes]);
    match text::decode(bytes) {
        Ok(text) => Ok(text.content),
        Err(_) if file_kind::is_code(path) => Err(Skip::NotText),
        Err(_) => Ok(hash),
    }
}
