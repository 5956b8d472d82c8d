//! What `verify` records: the run as a whole, each suite's result, and the build check.

use serde::{Deserialize, Serialize};

use super::known::KnownFailures;
use crate::record::failure::{Failure, FailureAge, FailureScope};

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
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Timeout => "timeout",
            Self::NoTests => "no_tests",
            Self::SetupError => "setup_error",
        }
    }

    /// The outcome of two suites together.
    pub fn or_worse(self, other: Self) -> Self {
        let worst_first = [Self::Fail, Self::Timeout, Self::SetupError, Self::Pass];
        worst_first.into_iter().find(|outcome| [self, other].contains(outcome)).unwrap_or(Self::NoTests)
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
    /// It left out what is slow.
    pub is_quick: bool,
    /// One more than the failed runs right before it.
    pub iteration: usize,
    /// The first few files that somebody edited while it ran.
    pub edited_during_run: Vec<String>,
}

/// What came of running one suite.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SuiteResult {
    /// Orders it among the results of all checkouts.
    pub sequence: u64,
    pub dir: String,
    /// Which of its folder's suites it is.
    #[serde(rename = "place")]
    pub index_in_dir: usize,
    pub command: String,
    /// The fingerprint of the suite's inputs; empty if they were edited while it ran.
    #[serde(rename = "inputs")]
    pub inputs_fingerprint: String,
    pub branch: Option<String>,
    /// The commit that was tested, if no work was uncommitted.
    pub commit: Option<String>,
    pub outcome: Outcome,
    /// How many tests ran, if the runner said.
    pub tests: Option<usize>,
    pub skipped: usize,
    pub failing: Vec<Failure>,
    /// The tests that failed and then passed on this content.
    pub flaky: Vec<String>,
    /// A task runner showed a cached result instead of running the tests.
    #[serde(rename = "is_replay")]
    pub is_cached: bool,
    /// The script hid both the runner's summary and its exit code.
    #[serde(rename = "is_hidden", skip_serializing_if = "std::ops::Not::not")]
    pub hides_result: bool,
    /// A runner that we know printed something, but no summary.
    pub lacks_summary: bool,
    /// Why it can't start, where this work is not the cause.
    pub cannot_start: Option<String>,
    /// What its tests take from another checkout.
    pub foreign_code: Option<String>,
    /// The build that had to come first, if that failed.
    pub failed_build: Option<String>,
    pub milliseconds: u64,
    /// The failing part of the output.
    pub excerpt: String,
    pub log: Option<String>,
    /// How the tests were weakened; emptied when the user accepts that.
    pub weakened: Vec<String>,
    #[serde(flatten)]
    pub known: KnownFailures,
    /// A failure kept other tests from running; unset when the user accepts that.
    pub stopped_early: bool,
    /// Why its failures could not be compared with the start of the work.
    pub not_compared: Option<String>,
}

impl SuiteResult {
    pub fn is_of_suite(&self, dir: &str, index_in_dir: usize) -> bool {
        self.dir == dir && self.index_in_dir == index_in_dir
    }

    pub fn failing_as(&self, age: FailureAge) -> impl Iterator<Item = &Failure> {
        self.failing.iter().filter(move |failure| failure.age == age)
    }

    /// Whether it has failures, and none of them is without a name.
    pub fn has_named_all_failures(&self) -> bool {
        !self.failing.is_empty() && self.failing.iter().all(|failure| failure.scope != FailureScope::Run)
    }

    /// How many tests passed, if the runner said.
    pub fn passed(&self) -> Option<usize> {
        let failed = self.failing.iter().filter(|failure| failure.scope == FailureScope::Test).count();
        Some(self.tests?.saturating_sub(failed))
    }

    /// Whether it failed, but only by tests that this work did not break, or that passed when they were run again.
    pub fn has_only_old_failures(&self) -> bool {
        self.outcome == Outcome::Fail && !self.failing.is_empty() && self.failing_as(FailureAge::New).next().is_none()
    }

    /// A line for "Not checked", if a failure counts as new only because it could not be compared.
    pub fn why_not_compared(&self) -> Option<String> {
        if self.has_only_old_failures() {
            return None;
        }
        Some(format!(
            "whether the failures of `{}` are older than this work: {}. What is not shown to be old counts as new",
            self.command,
            self.not_compared.as_ref()?
        ))
    }

    /// Its outcome, with the failures that the user accepted left out.
    pub fn counts_as(&self) -> Outcome {
        let are_all_known =
            self.has_only_old_failures() && self.failing.iter().all(|failure| failure.age == FailureAge::Known);
        if are_all_known && !self.stopped_early { Outcome::Pass } else { self.outcome }
    }
}

/// One `verify --build`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Build {
    /// Orders it among the builds of all checkouts.
    pub sequence: u64,
    pub at: i64,
    pub fingerprint: String,
    pub command: String,
    pub outcome: Outcome,
    pub excerpt: String,
}
