//! The test files as they were when a test in them failed. A test that is loosened after it failed shows against those.

use super::baseline;
use super::select::Selection;
use super::test_files::{may_define, names_file};
use crate::base::Result;
use crate::project::git;
use crate::record::evidence::{FailureAge, SuiteResult};
use crate::record::test_changes::{FailingVersion, TEST_HISTORY, TestHistory};
use crate::testdiff::{self, MAX_FILE_BYTES, TimeLimit};
use crate::verify::tree::Tree;
use crate::workflow::changes::ChangeSet;
use crate::workflow::workspace::Workspace;

const KEPT_VERSIONS_OF_A_FILE: usize = 6;
const KEPT_FILES: usize = 60;
const KEPT_FEATURES: usize = 10;
/// Of all kept versions. As JSON they must stay below the size at which a record is no longer read.
const KEPT_BYTES: usize = 6 << 20;
/// So many failures of one run are looked for in the source.
const MOST_TRACED: usize = 200;

/// The versions in which tests failed during this work.
pub fn read(workspace: &Workspace) -> Vec<FailingVersion> {
    let mut past: TestHistory = workspace.store.read(TEST_HISTORY).unwrap_or_default();
    let versions = past.failing_versions.remove(&baseline::key(workspace));
    versions.or_else(|| before_branching(workspace, past)).unwrap_or_default()
}

/// The work may have begun on the branch that this one was made from.
fn before_branching(workspace: &Workspace, mut past: TestHistory) -> Option<Vec<FailingVersion>> {
    let repo = workspace.project.repo.as_ref()?;
    let origin = repo.came_from(repo.branch()?)?;
    let versions = past.failing_versions.remove(&baseline::branch_key(&origin))?;
    let is_same_work =
        !repo.is_base(&origin, workspace.config.base_branch.as_deref()) && git::is_ancestor_of_head(&repo.top, &origin);
    is_same_work.then_some(versions)
}

/// Keeps the files in which tests of `results` failed. With no work yet, what was kept before is dropped.
pub fn keep(workspace: &Workspace, selection: &Selection, results: &[SuiteResult]) -> Result<()> {
    let limit = TimeLimit::from_now(workspace.config.time_limit());
    let failing: Vec<FailingVersion> =
        results.iter().flat_map(|result| files_with_failures(&selection.tree, result, limit)).collect();
    let has_work = selection.changes.as_ref().is_some_and(ChangeSet::has_work);
    if failing.is_empty() && (has_work || workspace.store.read_bytes(TEST_HISTORY).is_none()) {
        return Ok(());
    }
    workspace.store.update(TEST_HISTORY, |past: &mut TestHistory| {
        let key = baseline::key(workspace);
        let mut versions = past.failing_versions.remove(&key).unwrap_or_default();
        if !has_work {
            versions.clear();
        }
        for file in failing {
            add_version(&mut versions, file);
        }
        trim(&mut versions);
        let room = KEPT_BYTES - bytes_in(&versions);
        while past.failing_versions.len() >= KEPT_FEATURES || bytes_in(past.failing_versions.values().flatten()) > room
        {
            past.failing_versions.pop_first();
        }
        if !versions.is_empty() {
            past.failing_versions.insert(key, versions);
        }
    })
}

fn add_version(versions: &mut Vec<FailingVersion>, file: FailingVersion) {
    if let Some(same) = versions.iter_mut().find(|kept| kept.path == file.path && kept.text == file.text) {
        same.failing.retain(|id| !file.failing.contains(id));
        same.failing.extend(file.failing);
        return;
    }
    // The first version says most about what a test was meant to be, so the second goes.
    let of_this_file: Vec<usize> = (0..versions.len()).filter(|index| versions[*index].path == file.path).collect();
    if of_this_file.len() >= KEPT_VERSIONS_OF_A_FILE {
        versions.remove(of_this_file[1]);
    }
    versions.push(file);
}

fn trim(versions: &mut Vec<FailingVersion>) {
    versions.drain(..versions.len().saturating_sub(KEPT_FILES));
    while bytes_in(&*versions) > KEPT_BYTES {
        // The largest goes, so that it costs the fewest others their place.
        let largest = (0..versions.len()).max_by_key(|index| versions[*index].text.len());
        versions.remove(largest.unwrap_or_default());
    }
}

fn bytes_in<'a>(files: impl IntoIterator<Item = &'a FailingVersion>) -> usize {
    files.into_iter().map(|file| file.text.len()).sum()
}

/// Some runners' ids name the test's file. For the others, each file that may define the test is parsed.
fn files_with_failures(tree: &Tree, result: &SuiteResult, limit: TimeLimit) -> Vec<FailingVersion> {
    let failures = result.failing.iter().filter(|failure| failure.age != FailureAge::Known).take(MOST_TRACED);
    let ids: Vec<&str> = failures.map(|failure| failure.id.as_str()).collect();
    if ids.is_empty() {
        return Vec::new();
    }
    let test_files: Vec<&str> =
        tree.under(&result.dir).iter().copied().filter(|path| testdiff::is_parsed(path)).collect();
    let names_no_file = |id: &&str| !test_files.iter().any(|path| names_file(id, path, &result.dir));
    let ids_without_file: Vec<&str> = ids.iter().copied().filter(names_no_file).collect();

    let mut found = Vec::new();
    for path in &test_files {
        let mut candidates: Vec<&str> = ids.iter().copied().filter(|id| names_file(id, path, &result.dir)).collect();
        if candidates.is_empty() && ids_without_file.is_empty() {
            continue;
        }
        let Some(text) = tree.text(path).ok().filter(|text| text.len() as u64 <= MAX_FILE_BYTES) else { continue };
        candidates.extend(ids_without_file.iter().filter(|id| may_define(&text, id)));
        let failing =
            if candidates.is_empty() { Vec::new() } else { testdiff::defined_ids(path, &text, &candidates, limit) };
        if !failing.is_empty() {
            found.push(FailingVersion { path: path.to_string(), text, failing });
        }
        if found.len() == KEPT_FILES {
            break;
        }
    }
    found
}
