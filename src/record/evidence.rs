//! First-hand evidence, each piece tied to the content that it is about: test runs and reviews.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::project::spec::Lens;

pub const EVIDENCE: &str = "evidence.json";
const KEPT: usize = 100;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Evidence {
    /// Oldest first, as are the reviews.
    pub runs: Vec<Run>,
    pub reviews: Vec<Review>,
    /// For each feature, the tests as they were before anything weakened them.
    pub baselines: BTreeMap<String, Suite>,
    /// The files that test runs write.
    pub run_outputs: BTreeSet<String>,
    /// The hash of `.review-gate.md` as the hook last wrote it.
    pub review_record: Option<String>,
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

    pub fn is_failure(self) -> bool {
        !matches!(self, Outcome::Pass | Outcome::NoTests)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// Counts up over all runs in this checkout.
    pub number: u64,
    pub at: i64,
    pub session: Option<String>,
    pub fingerprint: String,
    pub command: Option<String>,
    pub outcome: Outcome,
    /// One more than the failed runs right before it.
    pub iteration: usize,
    pub suite: Suite,
    /// The failing part of the output.
    pub excerpt: String,
    pub log: Option<String>,
    /// How the tests were weakened; emptied when the user accepts that.
    pub weakened: Vec<String>,
    pub edited_during_run: Vec<String>,
}

/// What a test suite amounts to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Suite {
    /// How many tests ran, if the output said.
    pub tests: Option<usize>,
    /// How many are defined in the source.
    pub definitions: usize,
    /// The skip markers in each file that has any.
    pub skips: BTreeMap<String, usize>,
    /// What the test command really runs.
    pub script: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Review {
    pub at: i64,
    pub fingerprint: String,
    pub lens: Lens,
    pub passed: bool,
    /// The lenses that the feature required then, for when it is no longer active.
    pub required: Vec<Lens>,
    pub facts: Facts,
    pub findings: Vec<String>,
}

/// What a review rests on besides the content. A failed review stands until one of them changes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facts {
    pub spec: String,
    pub tests: Option<Outcome>,
}

impl Evidence {
    pub fn add_run(&mut self, mut run: Run) -> Run {
        run.number = self.last_run_number() + 1;
        run.iteration = self.failures_in_a_row() + 1;
        self.runs.push(run.clone());
        self.runs.drain(..self.runs.len().saturating_sub(KEPT));
        // Only the newest failures are ever shown again.
        self.runs.iter_mut().rev().skip(5).for_each(|old| old.excerpt.clear());
        run
    }

    pub fn add_review(&mut self, review: Review) {
        self.reviews.push(review);
        self.reviews.drain(..self.reviews.len().saturating_sub(KEPT));
    }

    pub fn last_run_number(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.number)
    }

    pub fn failures_in_a_row(&self) -> usize {
        self.runs.last().filter(|run| run.outcome.is_failure()).map_or(0, |run| run.iteration)
    }
}
