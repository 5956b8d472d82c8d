//! First-hand evidence, each piece tied to the content that it is about: test runs and reviews.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub use super::failure::{Age, Failure};
use super::test_changes::TestChanges;
use crate::project::spec::Lens;

pub const EVIDENCE: &str = "evidence.state";
const KEPT: usize = 100;
const KEPT_PER_SUITE: usize = 20;
/// Only the newest failures of a suite are ever shown again.
const KEPT_EXCERPTS: usize = 3;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Evidence {
    /// Oldest first, as are the other lists.
    pub runs: Vec<Run>,
    pub results: Vec<SuiteResult>,
    pub builds: Vec<Build>,
    pub reviews: Vec<Review>,
    /// For each feature, the tests as they were before anything weakened them.
    pub baselines: BTreeMap<String, Measure>,
    /// The files that test runs write.
    pub run_outputs: BTreeSet<String>,
    /// The hash of `.review-gate.md` as the hook last wrote it.
    pub review_record: Option<String>,
    pub test_changes: Vec<TestChanges>,
    /// The ids of the changes to tests that the user accepted.
    pub accepted_changes: BTreeSet<String>,
    /// On a base branch with no remote, HEAD when the last session began.
    pub start: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Pass,
    #[default]
    Fail,
    Timeout,
    NoTests,
    SetupError,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        ["pass", "fail", "timeout", "no_tests", "setup_error"][self as usize]
    }

    pub fn or_worse(self, other: Self) -> Self {
        let worst_first = [Self::Fail, Self::Timeout, Self::SetupError, Self::Pass];
        worst_first.into_iter().find(|own| [self, other].contains(own)).unwrap_or(Self::NoTests)
    }

    pub fn is_failure(self) -> bool {
        !matches!(self, Outcome::Pass | Outcome::NoTests)
    }
}

/// One `verify`, whichever suites it ran.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// Counts up over all runs in this checkout.
    pub number: u64,
    pub at: i64,
    pub session: Option<String>,
    pub fingerprint: String,
    pub outcome: Outcome,
    /// One more than the failed runs right before it.
    pub iteration: usize,
    pub edited_during_run: Vec<String>,
}

/// What came of running one suite.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SuiteResult {
    /// When it was last changed, in nanoseconds. Of two checkouts' results the later wins.
    pub changed: i64,
    pub dir: String,
    pub place: usize,
    pub command: String,
    /// The fingerprint of the suite's inputs; empty if they were edited while it ran.
    pub inputs: String,
    pub outcome: Outcome,
    /// How many tests ran, if the runner said.
    pub tests: Option<usize>,
    pub failing: Vec<Failure>,
    pub is_replay: bool,
    /// The script hid both the runner's summary and its exit code.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_hidden: bool,
    pub milliseconds: u64,
    /// The failing part of the output.
    pub excerpt: String,
    pub log: Option<String>,
    /// How the tests were weakened; emptied when the user accepts that.
    pub weakened: Vec<String>,
    /// The ids of the failures that the user accepted, and that have not passed since.
    pub known: BTreeSet<String>,
    /// A failure kept other tests from running; unset when the user accepts that.
    pub stopped_early: bool,
    /// Why its failures could not be compared with the start of the work.
    pub not_compared: Option<String>,
}

impl SuiteResult {
    pub fn failing_as(&self, age: Age) -> impl Iterator<Item = &Failure> {
        self.failing.iter().filter(move |own| own.age == age)
    }

    /// Whether it failed, but only by tests that this work did not break.
    pub fn is_excused(&self) -> bool {
        self.outcome == Outcome::Fail && !self.failing.is_empty() && self.failing_as(Age::New).next().is_none()
    }

    pub fn why_all_are_new(&self) -> Option<String> {
        let reason = self.not_compared.as_ref().filter(|_| !self.is_excused())?;
        Some(format!(
            "whether the failures of `{}` are older than this work: {reason}. What is not shown to be old counts as new",
            self.command
        ))
    }

    /// Its outcome, with the failures that the user accepted left out.
    pub fn counts_as(&self) -> Outcome {
        let is_settled = self.is_excused() && !self.stopped_early && self.failing_as(Age::Old).next().is_none();
        if is_settled { Outcome::Pass } else { self.outcome }
    }
}

/// One `verify --build`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Build {
    pub at: i64,
    pub fingerprint: String,
    pub command: String,
    pub outcome: Outcome,
    pub excerpt: String,
}

/// What a project's tests amount to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measure {
    pub suites: Vec<SuiteMeasure>,
    /// How many are defined in the source.
    pub definitions: usize,
    /// How many of those stand in files that no parser reads.
    pub unparsed: usize,
    /// The skip markers in each such file that has any.
    pub skips: BTreeMap<String, usize>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SuiteMeasure {
    pub dir: String,
    pub command: String,
    /// What that really runs.
    pub script: String,
    pub tests: Option<usize>,
    pub outcome: Option<Outcome>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Review {
    pub at: i64,
    pub fingerprint: String,
    pub lens: Lens,
    pub passed: bool,
    /// The lenses that the feature required then, for when it is no longer active.
    pub required: Vec<Lens>,
    pub facts: ReviewBasis,
    pub findings: Vec<String>,
    #[serde(default)]
    pub subject: Subject,
}

/// What a review was of, beyond the content as a whole.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Subject {
    /// The hash of each file of the change; empty for a deleted one.
    pub files: BTreeMap<String, String>,
    /// The feature's id, and a hash of its spec's requirements.
    pub requirements: Option<(String, String)>,
    /// The branch that this one is stacked on, against which it was reviewed.
    pub parent: Option<String>,
}

/// What a review rests on besides the content. A failed review stands until one of them changes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReviewBasis {
    pub spec: String,
    pub tests: Option<Outcome>,
}

impl Evidence {
    pub fn add_run(&mut self, mut run: Run) -> Run {
        run.number = self.last_run_number() + 1;
        run.iteration = self.failures_in_a_row() + 1;
        self.runs.push(run.clone());
        self.runs.drain(..self.runs.len().saturating_sub(KEPT));
        run
    }

    /// Takes in what another checkout has proved.
    pub fn absorb(&mut self, other: &Self) {
        for result in other.results.iter().filter(|result| !result.inputs.is_empty()) {
            if !self
                .results_of(&result.dir, result.place)
                .any(|own| own.inputs == result.inputs && own.changed >= result.changed)
            {
                self.add_result(result.clone());
            }
        }
        let is_known = |review: &Review| {
            let same = |own: &Review| {
                (own.at, own.lens, &own.fingerprint, own.passed)
                    == (review.at, review.lens, &review.fingerprint, review.passed)
            };
            self.reviews.iter().any(same)
        };
        let reviews: Vec<Review> = other.reviews.iter().filter(|review| !is_known(review)).cloned().collect();
        self.reviews.extend(reviews);
        self.reviews.sort_by_key(|review| review.at);
        self.reviews.drain(..self.reviews.len().saturating_sub(KEPT));
        self.accepted_changes.extend(other.accepted_changes.iter().cloned());
        if let Some(last) = other.test_changes.last()
            && self.test_changes.iter().all(|own| own.fingerprint != last.fingerprint)
        {
            self.test_changes.truncate(KEPT_EXCERPTS);
            self.test_changes.insert(0, last.clone());
        }
        for build in &other.builds {
            if !self.builds.iter().any(|own| own.fingerprint == build.fingerprint && own.at >= build.at) {
                self.add_build(build.clone());
            }
        }
    }

    pub fn add_result(&mut self, result: SuiteResult) {
        let (dir, place) = (result.dir.clone(), result.place);
        self.results.push(result);
        let mut newer = self.results_of(&dir, place).count();
        self.results.retain_mut(|old| {
            let is_own = old.dir == dir && old.place == place;
            newer -= usize::from(is_own);
            if is_own && newer >= KEPT_EXCERPTS {
                old.excerpt.clear();
                old.failing.truncate(KEPT); // the new ones come first
            }
            !is_own || newer < KEPT_PER_SUITE
        });
    }

    pub fn results_of(&self, dir: &str, place: usize) -> impl DoubleEndedIterator<Item = &SuiteResult> {
        self.results.iter().filter(move |result| result.dir == dir && result.place == place)
    }

    pub fn add_test_changes(&mut self, changes: TestChanges) {
        self.test_changes.retain(|old| old.fingerprint != changes.fingerprint);
        self.test_changes.push(changes);
        self.test_changes.drain(..self.test_changes.len().saturating_sub(KEPT_EXCERPTS));
    }

    pub fn add_build(&mut self, build: Build) {
        self.builds.retain(|old| old.fingerprint != build.fingerprint);
        self.builds.push(build);
        self.builds.drain(..self.builds.len().saturating_sub(KEPT_PER_SUITE));
    }

    pub fn add_review(&mut self, review: Review) {
        self.reviews.push(review);
        self.reviews.iter_mut().rev().skip(KEPT_PER_SUITE).for_each(|old| old.subject.files.clear());
        self.reviews.drain(..self.reviews.len().saturating_sub(KEPT));
    }

    pub fn last_run_number(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.number)
    }

    pub fn failures_in_a_row(&self) -> usize {
        self.runs.last().filter(|run| run.outcome.is_failure()).map_or(0, |run| run.iteration)
    }
}
