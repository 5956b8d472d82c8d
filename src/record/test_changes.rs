//! How the tests differ from their earlier versions, as `verify` found it, and the versions that were seen failing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::failure::Failure;
pub const TEST_HISTORY: &str = "past.state";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TestChangeKind {
    NoAssertion,
    Tautology,
    Unreachable,
    Swallowed,
    Skipped,
    ExpectedToFail,
    NotCollected,
    Focused,
    Gone,
    LostAssertion,
    Loosened,
    // The rest are often honest, and go to the reviewer.
    FewerAssertions,
    OtherExpectation,
    Conditional,
    OtherSetUp,
    Replaced,
    WentWithCode,
    Support,
}

impl TestChangeKind {
    pub fn asks_user(self) -> bool {
        self < Self::FewerAssertions
    }

    fn words(self) -> &'static str {
        match self {
            Self::NoAssertion => "has no assertion left",
            Self::Tautology => "asserts only what is always true",
            Self::Unreachable => "no longer reaches its assertions",
            Self::Swallowed => "swallows its own failure",
            Self::Skipped => "is now skipped",
            Self::ExpectedToFail => "is now expected to fail",
            Self::NotCollected => "is no longer collected",
            Self::Focused => "has a new `.only`, which shuts out other tests",
            Self::Gone => "is gone, while the code that it tests remains",
            Self::LostAssertion => "lost an assertion",
            Self::Loosened => "got a weaker assertion",
            Self::FewerAssertions => "has fewer assertions",
            Self::OtherExpectation => "has another assertion or expected value",
            Self::Conditional => "now checks only under a condition",
            Self::OtherSetUp => "has another input, mock or set-up",
            Self::Replaced => "is gone, and other tests may have taken its place",
            Self::WentWithCode => "went with code that it tested",
            Self::Support => "has other fixtures, mocks, snapshots or helpers",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestChange {
    pub kind: TestChangeKind,
    pub file: String,
    /// `None` for a test that is gone.
    pub line: Option<usize>,
    /// `None` for a change to the file as a whole.
    pub test: Option<String>,
    /// It failed on this branch before it was changed.
    #[serde(rename = "was_red")]
    pub was_failing: bool,
    pub is_accepted: bool,
    /// Its old and new text.
    pub diff: String,
    /// Tells this version of the test from any other.
    pub id: String,
}

impl TestChange {
    pub fn of(kind: TestChangeKind) -> Self {
        Self {
            kind,
            file: String::new(),
            line: None,
            test: None,
            was_failing: false,
            is_accepted: false,
            diff: String::new(),
            id: String::new(),
        }
    }

    pub fn asks_user(&self) -> bool {
        self.kind.asks_user() && !self.is_accepted
    }

    pub fn location(&self) -> String {
        self.line.map_or(self.file.clone(), |line| format!("{}:{line}", self.file))
    }

    /// The rest of a sentence that starts with the test.
    pub fn what(&self) -> String {
        let before = if self.was_failing { "failed, and then " } else { "" };
        let after = if self.is_accepted { " (the user accepted this)" } else { "" };
        format!("{before}{}{after}", self.kind.words())
    }

    pub fn as_json(&self) -> serde_json::Value {
        let Self { kind, file, line, test, was_failing, is_accepted, diff, .. } = self;
        serde_json::json!({
            "kind": kind, "file": file, "line": line, "test": test, "seen_failing": was_failing, "accepted": is_accepted,
            "goes_to": if self.asks_user() { "user" } else { "reviewer" }, "diff": diff,
        })
    }

    pub fn sentence(&self) -> String {
        match &self.test {
            Some(test) => format!("{test} ({}) {}", self.location(), self.what()),
            None => format!("{} {}", self.location(), self.what()),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TestChanges {
    /// Orders it among those of all checkouts.
    pub sequence: u64,
    /// The commit that they were found in, if no work was uncommitted.
    pub commit: Option<String>,
    /// The content that they were found in.
    pub fingerprint: String,
    /// Those that need a look most come first.
    pub changes: Vec<TestChange>,
    /// What could not be compared, in words.
    pub not_checked: Vec<String>,
}

impl TestChanges {
    /// Drops the texts that no page shows. Hooks read the evidence, so it stays small.
    pub fn keep_diffs_of_first(&mut self, count: usize) {
        for change in self.changes.iter_mut().skip(count) {
            change.diff.clear();
        }
    }
}

/// A file of tests as it was when some of them failed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FailingVersion {
    pub path: String,
    pub text: String,
    pub failing: Vec<String>,
}

/// What only `verify` needs to know of earlier states.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TestHistory {
    /// For each feature or branch, oldest first.
    #[serde(rename = "red")]
    pub failing_versions: BTreeMap<String, Vec<FailingVersion>>,
    /// What tests did at the commits that work began from, oldest first.
    #[serde(rename = "trials")]
    pub fork_point_runs: Vec<ForkPointRun>,
}

/// What some tests of one suite did at one commit.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ForkPointRun {
    pub commit: String,
    pub dir: String,
    pub command: String,
    /// The cause of each one's failure; `None` for one that did not fail.
    #[serde(rename = "causes")]
    pub message_hashes: BTreeMap<String, Option<u64>>,
    /// The whole suite ran, so a test that is not named did not fail.
    #[serde(rename = "is_whole")]
    pub ran_all_tests: bool,
    /// The [`READING`](super::evidence::READING) that it was made with.
    #[serde(default)]
    pub reading: u32,
}

impl ForkPointRun {
    pub fn has_failed_like(&self, failure: &Failure) -> bool {
        self.message_hashes.get(&failure.id) == Some(&Some(failure.message_hash))
    }

    /// Whether the test `id` is known not to fail at that commit.
    pub fn has_passed(&self, id: &str) -> bool {
        self.message_hashes.get(id).map_or(self.ran_all_tests, Option::is_none)
    }
}
