//! What a project's tests amount to. A later measure that is lower shows weakened tests.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::run::Outcome;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TestMeasure {
    pub suites: Vec<SuiteMeasure>,
    /// How many tests are defined in the source.
    pub definitions: usize,
    /// How many of those stand in files that no parser reads.
    pub unparsed: usize,
    /// The skip markers in each such file that has any.
    pub skips: BTreeMap<String, usize>,
    /// The [`READING`](super::READING) that it was made with.
    pub reading: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SuiteMeasure {
    pub dir: String,
    pub command: String,
    /// What the command really runs, such as the body of a package script.
    pub script: String,
    pub tests: Option<usize>,
    pub outcome: Option<Outcome>,
}
