//! How each test of a run ended.

use serde::{Deserialize, Serialize};

use crate::base::escape;

const HEADER: &[u8] = b"{\"version\":1}\n";
const MAX_ID_CHARS: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TestOutcome {
    Passed,
    /// It failed, and passed when the runner tried it again.
    Flaky,
    Failed,
    /// Also a test that may fail without failing the run, such as pytest's `xfail` or node's `todo`.
    Skipped,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    /// Unique in its suite: where a runner gives several tests one name, the later ones end in ` #2` and so on.
    pub id: String,
    pub outcome: TestOutcome,
}

impl TestResult {
    pub fn new(name: &str, outcome: TestOutcome) -> Self {
        Self { id: test_id(name), outcome }
    }
}

/// The id of the test that is the `number`th of the name `id`.
pub fn numbered(id: &str, number: usize) -> String {
    format!("{id} #{number}")
}

/// The name that the runner knows the test `id` by.
pub fn without_number(id: &str) -> &str {
    match id.rsplit_once(" #") {
        Some((name, number)) if number.parse::<usize>().is_ok() => name,
        _ => id,
    }
}

/// A test's name on one printable line of bounded length.
pub(super) fn test_id(name: &str) -> String {
    // Nearly every name is that already, and a run may have 100,000.
    let is_clean = name.len() <= MAX_ID_CHARS
        && name.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic())
        && name.trim() == name
        && !name.contains("  ");
    if is_clean { name.to_owned() } else { escape::short(name, MAX_ID_CHARS) }
}

/// JSON lines: the format's version, then one line for each test.
pub fn encode(results: &[TestResult]) -> Vec<u8> {
    let mut bytes = HEADER.to_vec();
    for result in results {
        serde_json::to_writer(&mut bytes, result).expect("a string and an enum can always be written to memory");
        bytes.push(b'\n');
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::{TestOutcome, TestResult, encode, test_id};

    #[test]
    fn the_version_comes_first_and_each_test_has_a_line() {
        let results = [
            TestResult::new("cart > adds", TestOutcome::Passed),
            TestResult::new("says \"é\"", TestOutcome::Failed),
            TestResult::new("two\nlines", TestOutcome::Skipped),
        ];
        let expected = r#"{"version":1}
{"id":"cart > adds","outcome":"passed"}
{"id":"says \"é\"","outcome":"failed"}
{"id":"two lines","outcome":"skipped"}
"#;
        assert_eq!(String::from_utf8_lossy(&encode(&results)), expected);
        assert_eq!(encode(&[]), b"{\"version\":1}\n");
    }

    #[test]
    fn an_id_is_one_short_printable_line() {
        assert_eq!(test_id(" a  b "), "a b");
        assert_eq!(test_id("a\u{1b}b"), "a\u{fffd}b");
        assert_eq!(test_id(&"x".repeat(501)).chars().count(), 500);
    }
}
