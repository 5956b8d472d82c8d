//! The evidence of one checkout, and how much of it is kept.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::check::CheckResult;
use super::measure::TestMeasure;
use super::review::Review;
use super::run::{Build, Run, SuiteResult};
use crate::record::test_changes::TestChanges;

pub const EVIDENCE: &str = "evidence.state";
const KEPT_RUNS: usize = 100;
const KEPT_REVIEWS: usize = 100;
/// For so many versions of the content, each suite's result, the build and the changed tests are kept.
const KEPT_VERSIONS: usize = 20;
/// Only the newest are ever shown in full again, and hooks read this file.
const KEPT_IN_FULL: usize = 3;
const KEPT_VERSIONS_OF_CHECK: usize = 5;
const KEPT_CHECK_RESULTS: usize = 2000;
const KEPT_FAILURES_OF_OLD_RESULT: usize = 100;

/// Its lists are oldest first.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckoutEvidence {
    /// For a linked worktree, the name under which the main checkout holds a copy.
    pub shared_as: Option<String>,
    pub runs: Vec<Run>,
    pub results: Vec<SuiteResult>,
    pub checks: Vec<CheckResult>,
    pub builds: Vec<Build>,
    pub reviews: Vec<Review>,
    pub test_changes: Vec<TestChanges>,
    /// For each feature, the tests as they were before anything weakened them.
    pub baselines: BTreeMap<String, TestMeasure>,
    /// The files that test runs write.
    pub run_outputs: BTreeSet<String>,
    /// The source files that test runs write again without changing them, as a code generator does.
    pub regenerated: BTreeSet<String>,
    /// All files that were taken for edits during the last run. If the next run changes them too, the runs did it.
    pub edited_during_last_run: BTreeSet<String>,
    /// The hash of `.review-gate.md` as the hook last wrote it.
    pub review_record: Option<String>,
    /// The ids of the changes to tests that the user accepted.
    pub accepted_changes: BTreeSet<String>,
    /// The checks, each by its folder and command, whose old complaints the user accepted.
    pub accepted_checks: BTreeSet<(String, String)>,
    /// On a base branch with no remote, HEAD when the last session began.
    #[serde(rename = "start")]
    pub session_start_commit: Option<String>,
}

impl CheckoutEvidence {
    pub fn results_of(&self, dir: &str, index_in_dir: usize) -> impl DoubleEndedIterator<Item = &SuiteResult> {
        self.results.iter().filter(move |result| result.is_of_suite(dir, index_in_dir))
    }

    pub fn last_run_number(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.number)
    }

    pub fn failures_in_a_row(&self) -> usize {
        match self.runs.last() {
            Some(run) if run.outcome.is_failure() => run.iteration,
            _ => 0,
        }
    }

    /// Returns the run with its number and iteration.
    pub fn add_run(&mut self, mut run: Run) -> Run {
        run.number = self.last_run_number() + 1;
        run.iteration = self.failures_in_a_row() + 1;
        self.runs.push(run.clone());
        keep_last(&mut self.runs, KEPT_RUNS);
        run
    }

    pub(super) fn highest_sequence(&self) -> u64 {
        let of_last_entries = [
            self.results.last().map(|result| result.sequence),
            self.checks.last().map(|check| check.sequence),
            self.builds.last().map(|build| build.sequence),
            self.reviews.last().map(|review| review.sequence),
            self.test_changes.last().map(|changes| changes.sequence),
        ];
        of_last_entries.into_iter().flatten().max().unwrap_or_default()
    }

    pub(super) fn push_result(&mut self, result: SuiteResult) {
        let dir = result.dir.clone();
        let index_in_dir = result.index_in_dir;
        self.results
            .retain(|old| !old.is_of_suite(&dir, index_in_dir) || old.inputs_fingerprint != result.inputs_fingerprint);
        self.results.push(result);
        let mut newer_results = self.results_of(&dir, index_in_dir).count();
        self.results.retain_mut(|old| {
            if !old.is_of_suite(&dir, index_in_dir) {
                return true;
            }
            newer_results -= 1;
            if newer_results >= KEPT_IN_FULL {
                old.excerpt.clear();
                // The new failures come first.
                old.failing.truncate(KEPT_FAILURES_OF_OLD_RESULT);
            }
            newer_results < KEPT_VERSIONS
        });
    }

    pub(super) fn push_check(&mut self, result: CheckResult) {
        let is_same_check = |old: &CheckResult| old.is_of(&result.dir, &result.command);
        self.checks.retain(|old| !is_same_check(old) || old.inputs != result.inputs);
        if self.checks.iter().filter(|old| is_same_check(old)).count() >= KEPT_VERSIONS_OF_CHECK
            && let Some(oldest) = self.checks.iter().position(is_same_check)
        {
            self.checks.remove(oldest);
        }
        self.checks.push(result);
        keep_last(&mut self.checks, KEPT_CHECK_RESULTS);
    }

    pub(super) fn push_test_changes(&mut self, changes: TestChanges) {
        self.test_changes.retain(|old| old.fingerprint != changes.fingerprint);
        self.test_changes.push(changes);
        keep_last(&mut self.test_changes, KEPT_VERSIONS);
        for old in self.test_changes.iter_mut().rev().skip(KEPT_IN_FULL) {
            old.keep_diffs_of_first(0);
        }
    }

    pub(super) fn push_build(&mut self, build: Build) {
        self.builds.retain(|old| old.fingerprint != build.fingerprint);
        self.builds.push(build);
        keep_last(&mut self.builds, KEPT_VERSIONS);
    }

    pub(super) fn push_review(&mut self, review: Review) {
        self.reviews.push(review);
        keep_last(&mut self.reviews, KEPT_REVIEWS);
        for old in self.reviews.iter_mut().rev().skip(KEPT_VERSIONS) {
            old.subject.files.clear();
        }
    }

    /// The part that is tied to content, and so counts in any checkout with that content.
    pub(super) fn shareable(&self) -> Self {
        Self {
            results: self.results.iter().filter(|result| !result.inputs_fingerprint.is_empty()).cloned().collect(),
            checks: self.checks.iter().filter(|result| !result.inputs.is_empty()).cloned().collect(),
            builds: self.builds.clone(),
            reviews: self.reviews.clone(),
            test_changes: self.test_changes.clone(),
            ..Self::default()
        }
    }
}

fn keep_last<T>(items: &mut Vec<T>, count: usize) {
    items.drain(..items.len().saturating_sub(count));
}
