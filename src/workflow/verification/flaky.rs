//! Tests that fail and then pass on the same content.

use crate::record::test_results::TestOutcome;
use crate::verify::output::ParsedRun;

/// With more new failures, chance is not the cause. It also bounds the list, which hooks read.
const MOST_FLAKY: usize = 100;

pub fn retried_by_runner(parsed: &ParsedRun) -> Vec<String> {
    let flaky = parsed.results.iter().filter(|result| result.outcome == TestOutcome::Flaky);
    flaky.map(|result| result.id.clone()).take(MOST_FLAKY).collect()
}
