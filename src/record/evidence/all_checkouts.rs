//! The evidence of all checkouts of a repository, read together.
//!
//! A verdict counts wherever the content is the same. History, such as which failures are known, stays with its
//! checkout. A linked worktree keeps a copy of its verdicts in the main checkout, where they outlive it.
//!
//! Each verdict gets a sequence number above all that its writer could see, so no clock decides which is later.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::check::CheckResult;
use super::checkout::{CheckoutEvidence, EVIDENCE};
use super::review::Review;
use super::run::{Build, SuiteResult};
use crate::base::{Result, clock, hash, paths};
use crate::project::Project;
use crate::record::store::Store;
use crate::record::test_changes::TestChanges;

const WORKTREES: &str = "worktrees";
const KEPT_REMOVED_WORKTREES: usize = 20;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct WorktreeCopy {
    root: PathBuf,
    evidence: CheckoutEvidence,
}

#[derive(Debug, Clone, Default)]
pub struct Evidence {
    pub here: CheckoutEvidence,
    elsewhere: Vec<CheckoutEvidence>,
}

impl Evidence {
    pub fn read(project: &Project) -> Result<Self> {
        let here = Store::of(project).read(EVIDENCE)?;
        Ok(Self { elsewhere: other_checkouts(project, &here), here })
    }

    /// Changes this checkout's evidence under its lock, in one write.
    pub fn update<R>(project: &Project, change: impl FnOnce(&mut Self) -> R) -> Result<R> {
        let main = project.main();
        Store::of(project).update(EVIDENCE, |stored: &mut CheckoutEvidence| {
            let mut evidence = Self { elsewhere: other_checkouts(project, stored), here: std::mem::take(stored) };
            let result = change(&mut evidence);
            *stored = evidence.here;
            if let Some(main) = &main {
                // A sandbox may keep us out of the main checkout. The next update from outside it makes up for that.
                let _ = share(project, stored, &Store::of(main));
            }
            result
        })
    }

    fn checkouts(&self) -> impl Iterator<Item = &CheckoutEvidence> {
        self.elsewhere.iter().chain([&self.here])
    }

    pub fn elsewhere(&self) -> &[CheckoutEvidence] {
        &self.elsewhere
    }

    /// A suite's results in every checkout, on any content.
    pub fn all_results_of(&self, dir: &str, index_in_dir: usize) -> impl Iterator<Item = &SuiteResult> {
        self.checkouts().flat_map(move |checkout| checkout.results_of(dir, index_in_dir))
    }

    /// A suite's latest result on one of `inputs`. Of two that were recorded at once, the failure counts.
    pub fn result_for(&self, dir: &str, index_in_dir: usize, inputs: &[String]) -> Option<&SuiteResult> {
        let results =
            self.all_results_of(dir, index_in_dir).filter(|result| inputs.contains(&result.inputs_fingerprint));
        results.max_by_key(|result| (result.sequence, result.counts_as().is_failure()))
    }

    /// A check's latest result on one of `inputs`.
    pub fn check_result_for(&self, dir: &str, command: &str, inputs: &[String]) -> Option<&CheckResult> {
        let results = self.checkouts().flat_map(|checkout| &checkout.checks);
        let results = results.filter(|result| result.is_of(dir, command) && inputs.contains(&result.inputs));
        results.max_by_key(|result| result.sequence)
    }

    pub fn build_for(&self, fingerprints: &[String]) -> Option<&Build> {
        let builds = self.checkouts().flat_map(|checkout| &checkout.builds);
        let builds = builds.filter(|build| fingerprints.contains(&build.fingerprint));
        builds.max_by_key(|build| (build.sequence, build.outcome.is_failure()))
    }

    pub fn test_changes_for(&self, fingerprints: &[String]) -> Option<&TestChanges> {
        let found = self.checkouts().flat_map(|checkout| &checkout.test_changes);
        found.filter(|changes| fingerprints.contains(&changes.fingerprint)).max_by_key(|changes| changes.sequence)
    }

    /// The reviews of all checkouts, oldest first.
    pub fn reviews(&self) -> Vec<&Review> {
        let mut reviews: Vec<&Review> = self.checkouts().flat_map(|checkout| &checkout.reviews).collect();
        reviews.sort_by_key(|review| (review.sequence, !review.passed));
        reviews
    }

    pub fn add_result(&mut self, result: SuiteResult) {
        self.here.push_result(SuiteResult { sequence: self.next_sequence(), ..result });
    }

    pub fn add_check_result(&mut self, result: CheckResult) {
        self.here.push_check(CheckResult { sequence: self.next_sequence(), ..result });
    }

    pub fn add_build(&mut self, build: Build) {
        self.here.push_build(Build { sequence: self.next_sequence(), ..build });
    }

    pub fn add_review(&mut self, review: Review) {
        self.here.push_review(Review { sequence: self.next_sequence(), ..review });
    }

    pub fn add_test_changes(&mut self, changes: TestChanges) {
        self.here.push_test_changes(TestChanges { sequence: self.next_sequence(), ..changes });
    }

    fn next_sequence(&self) -> u64 {
        self.checkouts().map(CheckoutEvidence::highest_sequence).max().unwrap_or_default().saturating_add(1)
    }
}

/// Damage in another checkout's evidence only leaves that out.
fn other_checkouts(project: &Project, here: &CheckoutEvidence) -> Vec<CheckoutEvidence> {
    let main = project.main();
    let main_store = Store::of(main.as_ref().unwrap_or(project));
    let mut others = Vec::new();
    if main.is_some() {
        others.push(main_store.read(EVIDENCE).unwrap_or_default());
    }
    for (name, copy) in worktree_copies(&main_store) {
        if here.shared_as.as_ref() != Some(&name) {
            others.push(copy.evidence);
        }
    }
    others
}

fn worktree_copies(main_store: &Store) -> Vec<(String, WorktreeCopy)> {
    let mut copies = Vec::new();
    for file in main_store.list(WORKTREES) {
        let name = format!("{WORKTREES}/{}", paths::file_name(&file));
        let is_copy = name.ends_with(".state") && paths::file_name(&file).starts_with("worktree-");
        if is_copy && let Ok(copy) = main_store.read(&name) {
            copies.push((name, copy));
        }
    }
    copies
}

fn share(worktree: &Project, evidence: &mut CheckoutEvidence, main_store: &Store) -> Result<()> {
    let is_first_time = evidence.shared_as.is_none();
    // A later worktree may have the same path, and must not take the place of this one.
    let new_name = || {
        let id = hash::of_parts([worktree.root.as_os_str().as_encoded_bytes(), &clock::now_nanos().to_le_bytes()]);
        format!("{WORKTREES}/worktree-{id}.state")
    };
    let copy = WorktreeCopy { root: worktree.root.clone(), evidence: evidence.shareable() };
    let name = evidence.shared_as.get_or_insert_with(new_name);
    main_store.update(name, |stored: &mut WorktreeCopy| *stored = copy)?;
    if is_first_time { forget_old_worktrees(main_store) } else { Ok(()) }
}

/// Only the copies of worktrees that are gone are ever dropped.
fn forget_old_worktrees(main_store: &Store) -> Result<()> {
    let mut copies = worktree_copies(main_store);
    copies.sort_by_key(|(_, copy)| Reverse(copy.evidence.highest_sequence()));
    let mut live_roots = HashSet::new();
    let removed = copies.iter().filter(|(_, copy)| !copy.root.exists() || !live_roots.insert(&copy.root));
    for (name, _) in removed.skip(KEPT_REMOVED_WORKTREES) {
        main_store.remove(name)?;
    }
    Ok(())
}
