//! Tests that fail and then pass on the same content.

use super::select::Selection;
use super::test_files;
use crate::project::file_kind;
use crate::record::evidence::{Failure, FailureAge, FailureScope, Outcome, SuiteResult};
use crate::record::test_results::TestOutcome;
use crate::verify::output::ParsedRun;

/// With more new failures, chance is not the cause. It also bounds the list, which hooks read.
const MOST_FLAKY: usize = 100;

pub fn retried_by_runner(parsed: &ParsedRun) -> Vec<String> {
    let flaky = parsed.results.iter().filter(|result| result.outcome == TestOutcome::Flaky);
    flaky.map(|result| result.id.clone()).take(MOST_FLAKY).collect()
}

/// The new failures that get a second try: in files that the work did not change, and not failed in the run before.
pub fn suspects(selection: &Selection, result: &SuiteResult) -> Vec<String> {
    let Some(changes) = &selection.changes else { return Vec::new() };
    if result.outcome != Outcome::Fail || result.failing_as(FailureAge::New).count() > MOST_FLAKY {
        return Vec::new();
    }
    let mut changed_files = changes.work_paths();
    changed_files.retain(|path| file_kind::may_hold_tests(path));
    let last_run = selection.evidence.here.results_of(&result.dir, result.index_in_dir).next_back();
    let failed_before = |id: &str| last_run.is_some_and(|last| last.failing.iter().any(|failure| failure.id == id));
    let is_suspect = |failure: &&Failure| {
        failure.scope == FailureScope::Test
            && !failed_before(&failure.id)
            && !test_files::is_in_one_of(&selection.tree, &result.dir, &failure.id, &changed_files)
    };
    result.failing_as(FailureAge::New).filter(is_suspect).map(|failure| failure.id.clone()).collect()
}

/// Marks the `suspects` that passed in the run `again`, which was of them alone.
pub fn mark_passed(result: &mut SuiteResult, suspects: &[String], again: &ParsedRun) {
    let has_passed = |id: &str| match again.results.iter().find(|test| test.id == id) {
        Some(test) => matches!(test.outcome, TestOutcome::Passed | TestOutcome::Flaky),
        // Not every runner names the tests that pass, and Go does not name subtests.
        None => again.outcome == Outcome::Pass,
    };
    for failure in result.failing.iter_mut().filter(|failure| suspects.contains(&failure.id)) {
        if has_passed(&failure.id) {
            failure.age = FailureAge::Flaky;
            result.flaky.push(failure.id.clone());
        }
    }
}

/// Adds what the suite's last run on this content shows.
pub fn add_earlier(selection: &Selection, result: &mut SuiteResult) {
    if let Some(earlier) = selection.statuses.results().find(|old| old.is_of_suite(&result.dir, result.index_in_dir)) {
        add_those_that_passed(earlier, result);
    }
}

/// Adds the tests that failed in `earlier` and passed in `result`, and those that were flaky already.
pub fn add_those_that_passed(earlier: &SuiteResult, result: &mut SuiteResult) {
    let has_named_all = result.outcome == Outcome::Fail
        && !result.stopped_early
        && result.tests >= earlier.tests
        && result.failing.iter().all(|failure| failure.scope == FailureScope::Test)
        && !result.failing.is_empty();
    if result.outcome != Outcome::Pass && !has_named_all {
        return;
    }
    let failed_tests = earlier.failing.iter().filter(|failure| failure.scope == FailureScope::Test);
    for id in failed_tests.map(|failure| &failure.id).chain(&earlier.flaky).take(MOST_FLAKY) {
        if !result.flaky.contains(id) && result.failing.iter().all(|failure| failure.id != *id) {
            result.flaky.push(id.clone());
        }
    }
}
