//! What came of running one of the project's checks.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckKind {
    #[default]
    Lint,
    Types,
    Format,
    Build,
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lint => "lint",
            Self::Types => "types",
            Self::Format => "format",
            Self::Build => "build",
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckOutcome {
    Pass,
    /// It has complaints that this work caused.
    #[default]
    Fail,
    /// The fork point has all its complaints too.
    Old,
    /// It complains only of files that the work did not change, and could not be compared, for this reason.
    Undecided(String),
    /// It could not do its work here, for this reason.
    NotChecked(String),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckResult {
    /// Orders it among the results of all checkouts.
    pub sequence: u64,
    pub dir: String,
    pub command: String,
    /// The fingerprint of the check's inputs; empty if they were edited while it ran.
    pub inputs: String,
    pub outcome: CheckOutcome,
    /// The first of the complaints that decide the outcome, or else the end of the output.
    pub complaints: Vec<String>,
    /// The user accepted that it fails for what is not this work's.
    pub is_accepted: bool,
    pub log: Option<String>,
}

impl CheckResult {
    pub fn is_of(&self, dir: &str, command: &str) -> bool {
        self.dir == dir && self.command == command
    }
}
