//! The tests that this work changed, held against their versions at its start and at its failed runs.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver};

use super::baseline;
use super::changed_files::{self, ChangedFiles, Skip};
use super::start::Start;
use crate::base::{Result, hash, paths, text};
use crate::project::file_kind;
use crate::project::git;
use crate::record::evidence::{Age, Evidence, SuiteResult};
use crate::record::test_changes::{PAST, Past, RedFile, TestChanges};
use crate::testdiff::{self, File, MAX_FILE_BYTES, TimeLimit};
use crate::verify::tree::{Earlier, Tree};
use crate::workflow::Workspace;

const KEPT_VERSIONS: usize = 6;
const KEPT_FILES: usize = 60;
const KEPT_FEATURES: usize = 10;
/// Of all kept versions. As JSON they must stay below the size at which a record is no longer read.
const KEPT_BYTES: usize = 6 << 20;
/// So many failures of one run are looked for in the source.
const TRACED: usize = 200;

/// The comparison, which goes on beside the run. Its thread is never joined, so it can hold up neither an error nor the end.
pub struct TestComparison {
    /// The changed files as they were.
    pub earlier: Option<Earlier>,
    answer: Receiver<TestChanges>,
    limit: TimeLimit,
    found: OnceCell<TestChanges>,
}

impl TestComparison {
    /// The suites were detected in `tree`.
    pub fn begin(workspace: &Workspace, start: Option<&Start>, tree: &Tree, evidence: &Evidence) -> Self {
        let limit = TimeLimit::from_now(workspace.config.time_limit());
        let (sender, answer) = mpsc::channel();
        let mut comparison = Self { earlier: None, answer, limit, found: OnceCell::new() };
        match start.map(|start| ChangedFiles::read(workspace, start)) {
            None => comparison.found = not_compared("no commit has those").into(),
            Some(Err(error)) => comparison.found = not_compared(&error.to_string()).into(),
            Some(Ok(ChangedFiles { earlier, mut skipped })) => {
                // A manifest that is left out could hide a change to a suite's script.
                skipped.retain(|path, skipped| tree.has_read(path) || bears_on_tests(path, skipped.is_new));
                let skipped = skipped.into_iter().map(|(path, skipped)| (path, skipped.why)).collect();
                let material = Material::gather(workspace, &earlier, skipped, evidence);
                let accepted = evidence.accepted_changes.clone();
                std::thread::spawn(move || {
                    let mut found = material.compare(limit);
                    for change in &mut found.changes {
                        change.is_accepted = accepted.contains(&change.id);
                    }
                    let _ = sender.send(found);
                });
                comparison.earlier = Some(earlier);
            }
        }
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

fn not_compared(cause: &str) -> TestChanges {
    let reason = format!("the tests were not compared with earlier versions, since {cause}");
    TestChanges { not_checked: vec![reason], ..TestChanges::default() }
}

/// Whether the comparison could have had something to say of this file. Of a new fixture it has nothing.
fn bears_on_tests(path: &str, is_new: bool) -> bool {
    changed_files::is_written_code(path) || (file_kind::is_for_tests(path) && !is_new)
}

/// All that the comparison reads.
struct Material {
    files: Vec<File>,
    red: Vec<RedFile>,
    skipped: BTreeMap<String, Skip>,
}

impl Material {
    fn gather(workspace: &Workspace, earlier: &Earlier, skipped: BTreeMap<String, Skip>, evidence: &Evidence) -> Self {
        let is_work = |path: &str| !evidence.run_outputs.contains(path) || path.contains("snap");
        let mut material = Self { files: Vec::new(), red: Vec::new(), skipped };
        material.skipped.retain(|path, _| is_work(path));
        for (path, old) in earlier.iter().filter(|(path, _)| is_work(path)) {
            match both_versions(workspace, path, old.clone()) {
                Ok(file) => material.files.push(file),
                Err(why) if bears_on_tests(path, old.is_none()) => _ = material.skipped.insert(path.clone(), why),
                Err(_) => {}
            }
        }
        if !earlier.is_empty() {
            for failed in red_versions(workspace) {
                material.add_red(workspace, failed);
            }
        }
        material
    }

    fn add_red(&mut self, workspace: &Workspace, failed: RedFile) {
        if self.skipped.contains_key(&failed.path) {
            return;
        }
        match present_text(workspace, &failed.path) {
            Err(why) => _ = self.skipped.insert(failed.path, why),
            Ok(now) if now.as_ref() == Some(&failed.text) => {}
            Ok(now) => {
                if self.files.iter().all(|file| file.path != failed.path) {
                    self.files.push(File { path: failed.path.clone(), old: now.clone(), new: now });
                }
                self.red.push(failed);
            }
        }
    }

    fn compare(&self, limit: TimeLimit) -> TestChanges {
        let mut found = testdiff::compare(&self.files, &self.red, limit);
        for (path, why) in &self.skipped {
            found.not_checked.push(format!("{}, so it was not checked for changed tests", why.sentence(path)));
        }
        found
    }
}

fn both_versions(workspace: &Workspace, path: &str, old: Option<Vec<u8>>) -> std::result::Result<File, Skip> {
    let new = present_text(workspace, path)?;
    let old = old.map(|bytes| comparable_text(path, bytes)).transpose().map_err(|_| Skip::WasNotText)?;
    Ok(File { path: path.to_owned(), old, new })
}

fn present_text(workspace: &Workspace, path: &str) -> std::result::Result<Option<String>, Skip> {
    changed_files::present(workspace, path)?.map(|bytes| comparable_text(path, bytes)).transpose()
}

/// A binary fixture is compared by its hash. Code has to be text.
fn comparable_text(path: &str, bytes: Vec<u8>) -> std::result::Result<String, Skip> {
    let hash = hash::of_parts([&bytes]);
    match text::decode(bytes) {
        Ok(text) => Ok(text.content),
        Err(_) if file_kind::is_code(path) || testdiff::is_parsed(path) => Err(Skip::NotText),
        Err(_) => Ok(hash),
    }
}

/// The versions in which tests failed during this work.
fn red_versions(workspace: &Workspace) -> Vec<RedFile> {
    let past: Past = workspace.store.read(PAST).unwrap_or_default();
    let before_branching = || {
        let (repo, branch) = workspace.project.repo.as_ref().zip(workspace.project.branch())?;
        let from = repo.came_from(branch)?;
        let versions = past.red.get(&baseline::branch_key(&from))?;
        let is_same_work =
            !repo.is_base(&from, workspace.config.base_branch.as_deref()) && git::is_behind_head(&repo.top, &from);
        is_same_work.then_some(versions)
    };
    past.red.get(&baseline::key(workspace)).or_else(before_branching).cloned().unwrap_or_default()
}

/// Keeps the files in which tests of `results` failed. What failed before this work is not held against it.
pub fn note_failures(workspace: &Workspace, tree: &Tree, results: &[SuiteResult], is_changed: bool) -> Result<()> {
    let limit = TimeLimit::from_now(workspace.config.time_limit());
    let red: Vec<RedFile> = results.iter().flat_map(|result| files_of(tree, result, limit)).collect();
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
        while bytes_in(&own) > KEPT_BYTES {
            // The largest goes, so that it costs the fewest others their place.
            let largest = (0..own.len()).max_by_key(|at| own[*at].text.len());
            own.remove(largest.unwrap_or_default());
        }
        let room = KEPT_BYTES - bytes_in(&own);
        while past.red.len() >= KEPT_FEATURES || bytes_in(past.red.values().flatten()) > room {
            past.red.pop_first();
        }
        past.red.extend((!own.is_empty()).then(|| (baseline::key(workspace), own)));
    })
}

fn bytes_in<'a>(files: impl IntoIterator<Item = &'a RedFile>) -> usize {
    files.into_iter().map(|file| file.text.len()).sum()
}

fn files_of(tree: &Tree, result: &SuiteResult, limit: TimeLimit) -> Vec<RedFile> {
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
        if text.len() as u64 > MAX_FILE_BYTES {
            return None;
        }
        // Parsing is dear, and a file that defines a test holds some part of its id.
        let may_define = |id: &&str| {
            id.rsplit(['>', ':', '.', '/'])
                .take(3)
                .any(|part| part.len() > 2 && part != "tests" && text.contains(part.trim()))
        };
        let own: Vec<&str> =
            placed.into_iter().chain(unplaced.iter().copied().filter(|id| id.len() < 3 || may_define(id))).collect();
        let failing = if own.is_empty() { Vec::new() } else { testdiff::defines(path, &text, &own, limit) };
        (!failing.is_empty()).then(|| RedFile { path: path.to_string(), text, failing })
    };
    candidates.iter().filter_map(red).take(KEPT_FILES).collect()
}

/// What `verify` found on the present content, if it ran on that.
pub fn current(workspace: &Workspace, evidence: &Evidence) -> Result<Option<TestChanges>> {
    let fingerprints = &workspace.content()?.fingerprints;
    Ok(evidence.test_changes.iter().rfind(|own| fingerprints.contains(&own.fingerprint)).cloned())
}
