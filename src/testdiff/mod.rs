//! Compares tests with their earlier versions. Only `verify` calls this, which keeps the parsers out of the hook.

mod claim;
mod comparison;
mod flow;
mod language;
mod limits;
mod marks;
mod outline;
mod pairing;
mod removal;
mod report;
mod source;
mod support;
mod syntax;
mod verdict;
mod versions;

use comparison::Comparison;
use language::Dialect;
pub use limits::{MAX_FILE_BYTES, TimeLimit};
use versions::FileVersion;

use crate::record::test_changes::{FailingVersion, TestChanges};

/// A file as it was at the base commit, and as it is. `None` where it is not there.
#[derive(Debug, Clone, Default, serde::Deserialize)]
pub struct FileToCompare {
    pub path: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// Whether the tests in a file of this name are parsed.
pub fn is_parsed(path: &str) -> bool {
    Dialect::of_tests(path).is_some()
}

/// Those of a runner's `ids` that may mean a test in `text`.
pub fn defined_ids(path: &str, text: &str, ids: &[&str], limit: TimeLimit) -> Vec<String> {
    let version = FileVersion::of(path, text, limit);
    let is_defined = |id: &str| version.tests().iter().any(|test| test.matches_id(id));
    ids.iter().copied().filter(|id| is_defined(id)).map(str::to_owned).collect()
}

/// What became of the tests in `files`, and of those that failed in the versions `red`.
pub fn compare(files: &[FileToCompare], red: &[FailingVersion], limit: TimeLimit) -> TestChanges {
    let judging_limit = limit.with_reserve();
    let reading_limit = judging_limit.with_reserve();
    let parsed = versions::parse(files, reading_limit);
    Comparison::of(&parsed, reading_limit).changes(red, judging_limit)
}
