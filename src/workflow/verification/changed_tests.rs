//! The tests that this work changed, held against their versions at its start and at its failed runs.

use super::baseline;
use crate::base::{Result, hash, paths, text};
use crate::project::git;
use crate::record::evidence::{Age, Evidence, SuiteResult};
use crate::record::test_changes::{PAST, Past, RedFile, TestChanges};
use crate::testdiff::{self, File};
use crate::verify::tree::{Earlier, Tree};
use crate::workflow::Workspace;

const KEPT_VERSIONS: usize = 6;
const KEPT_FILES: usize = 60;
const KEPT_FEATURES: usize = 10;
/// So many failures of one run are looked for in the source.
const TRACED: usize = 200;

/// All that the comparison reads, so that it can go on beside the run.
pub struct Material {
    files: Vec<File>,
    red: Vec<RedFile>,
}

impl Material {
    pub fn gather(workspace: &Workspace, earlier: &Earlier, evidence: &Evidence) -> Self {
        let decoded = |bytes: Vec<u8>| {
            let rough = hash::of_parts([&bytes]);
            text::decode(bytes).map_or(rough, |text| text.content)
        };
        let now = |path: &str| {
            let full = paths::inside(&workspace.project.root, path.as_ref())?;
            text::read_bytes(&full, u64::MAX).ok().flatten().map(decoded)
        };
        let is_work = |path: &&String| !evidence.run_outputs.contains(*path) || path.contains("snap");
        let changed = earlier.iter().filter(|(path, _)| is_work(path));
        let mut files: Vec<File> = changed
            .map(|(path, old)| File { path: path.clone(), old: old.clone().map(decoded), new: now(path) })
            .collect();
        let past: Past = workspace.store.read(PAST).unwrap_or_default();
        let before_branching = || {
            let (repo, branch) = workspace.project.repo.as_ref().zip(workspace.project.branch())?;
            let from = repo.came_from(branch)?;
            let is_own = |_: &_| {
                !repo.is_base(&from, workspace.config.base_branch.as_deref()) && git::is_behind_head(&repo.top, &from)
            };
            past.red.get(&baseline::branch_key(&from)).filter(is_own)
        };
        let mut red = past.red.get(&baseline::key(workspace)).or_else(before_branching).cloned().unwrap_or_default();
        red.retain(|own| !earlier.is_empty() && now(&own.path).as_ref() != Some(&own.text));
        for own in &red {
            if files.iter().all(|file| file.path != own.path) {
                files.push(File { path: own.path.clone(), old: now(&own.path), new: now(&own.path) });
            }
        }
        Self { files, red }
    }

    pub fn compare(&self, evidence: &Evidence) -> TestChanges {
        let mut found = testdiff::compare(&self.files, &self.red);
        found.changes.iter_mut().for_each(|own| own.is_accepted = evidence.accepted_changes.contains(&own.id));
        found
    }
}

/// Keeps the files in which tests of `results` failed. What failed before this work is not held against it.
pub fn note_failures(workspace: &Workspace, tree: &Tree, results: &[SuiteResult], is_changed: bool) -> Result<()> {
    let red: Vec<RedFile> = results.iter().flat_map(|result| files_of(tree, result)).collect();
    if red.is_empty() && (is_changed || workspace.store.read_bytes(PAST).is_none()) {
        return Ok(());
    }
    workspace.store.update(PAST, |past: &mut Past| {
        let mut own = past.red.remove(&baseline::key(workspace)).filter(|_| is_changed).unwrap_or_default();
        for file in red {
            if let Some(same) = own.iter_mut().find(|known| known.path == file.path && known.text == file.text) {
                same.failing.retain(|id| !file.failing.contains(id));
                same.failing.extend(file.failing);
                continue;
            }
            // The first version says most about what a test was meant to be.
            let versions: Vec<usize> = (0..own.len()).filter(|at| own[*at].path == file.path).collect();
            if versions.len() >= KEPT_VERSIONS {
                own.remove(versions[1]);
            }
            own.push(file);
        }
        own.drain(..own.len().saturating_sub(KEPT_FILES));
        while past.red.len() >= KEPT_FEATURES {
            past.red.pop_first();
        }
        past.red.extend((!own.is_empty()).then(|| (baseline::key(workspace), own)));
    })
}

fn files_of(tree: &Tree, result: &SuiteResult) -> Vec<RedFile> {
    let failing = result.failing.iter().filter(|own| own.age != Age::Known).take(TRACED);
    let ids: Vec<&str> = failing.map(|own| own.id.as_str()).collect();
    let candidates: Vec<&str> =
        tree.under(&result.dir).iter().copied().filter(|path| !ids.is_empty() && testdiff::is_parsed(path)).collect();
    let names = |id: &str, path: &str| {
        let (name, own) = (paths::split(path).1, paths::below(path, &result.dir).unwrap_or(path));
        id.contains(own)
            || name.strip_suffix(".py").is_some_and(|module| id.split('.').rev().skip(2).any(|part| part == module))
    };
    let unplaced: Vec<&str> = ids.iter().copied().filter(|id| !candidates.iter().any(|path| names(id, path))).collect();
    let red = |path: &&str| {
        let placed: Vec<&str> = ids.iter().copied().filter(|id| names(id, path)).collect();
        let text = (!placed.is_empty() || !unplaced.is_empty()).then(|| tree.text(path).ok())??;
        // Parsing is dear, and a file that defines a test holds some part of its id.
        let may_define = |id: &&str| {
            id.rsplit(['>', ':', '.', '/'])
                .take(3)
                .any(|part| part.len() > 2 && part != "tests" && text.contains(part.trim()))
        };
        let own: Vec<&str> =
            placed.into_iter().chain(unplaced.iter().copied().filter(|id| id.len() < 3 || may_define(id))).collect();
        let failing = if own.is_empty() { Vec::new() } else { testdiff::defines(path, &text, &own) };
        (!failing.is_empty()).then(|| RedFile { path: path.to_string(), text, failing })
    };
    candidates.iter().filter_map(red).take(KEPT_FILES).collect()
}

/// What `verify` found on the present content, if it ran on that.
pub fn current(workspace: &Workspace, evidence: &Evidence) -> Result<Option<TestChanges>> {
    let fingerprints = &workspace.content()?.fingerprints;
    Ok(evidence.test_changes.iter().rfind(|own| fingerprints.contains(&own.fingerprint)).cloned())
}
