//! Makes one result of the attempts at a test.

use std::collections::HashMap;

use super::junit::Entry;
use crate::verify::tally::ReportedTest;

/// Entries with one id and one line are attempts at one test.
pub fn last_of_each(entries: Vec<Entry>) -> Vec<ReportedTest> {
    let mut first_indices: HashMap<(&str, usize), usize> = HashMap::with_capacity(entries.len());
    let mut indices = Vec::with_capacity(entries.len());
    for entry in &entries {
        let next = first_indices.len();
        indices.push(*first_indices.entry((entry.test.id(), entry.line)).or_insert(next));
    }
    let mut tests: Vec<ReportedTest> = Vec::with_capacity(entries.len());
    for (entry, index) in entries.into_iter().zip(indices) {
        match (tests.get_mut(index), entry.test) {
            (None, first) => tests.push(first),
            // pytest also writes a second entry where the clean-up of a failed test fails too.
            (Some(ReportedTest::Failed(_)), ReportedTest::Failed(_)) => {}
            // pytest-rerunfailures does not mark an attempt as failed, but no other is repeated.
            (Some(earlier), ReportedTest::Passed { id }) => *earlier = ReportedTest::Flaky { id },
            (Some(earlier), last) => *earlier = last,
        }
    }
    tests
}
