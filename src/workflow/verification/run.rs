//! Step 2 of `verify`: run the chosen suites, and their failing tests at the fork point.

use std::time::Instant;

use super::changed_tests::TestComparison;
use super::select::Selection;
use super::suite_run::SuiteRun;
use crate::base::{Error, Result, clock};
use crate::record::evidence::SuiteResult;
use crate::verify::suite::Suite;
use crate::verify::{copy, interrupt};
use crate::workflow::workspace::Workspace;

/// Told of each suite as it starts: its number, and how many will run.
pub type Progress<'a> = &'a dyn Fn(&Suite, usize, usize);

pub struct SuiteRuns {
    /// In the order of the chosen suites. They are not tied to any content yet.
    pub results: Vec<SuiteResult>,
    /// When each of the chosen suites started, in the file system's time.
    pub start_times: Vec<i64>,
    /// It goes on beside the suites.
    pub test_comparison: TestComparison,
    /// Why the remaining suites have no result, such as an interruption.
    pub cut_short_by: Option<Error>,
}

pub(super) fn run(workspace: &Workspace, selection: &Selection, progress: Option<Progress>) -> Result<SuiteRuns> {
    copy::clear_leftovers(&workspace.store);
    let test_comparison = TestComparison::begin(workspace, selection);
    let mut runs = SuiteRuns { results: Vec::new(), start_times: Vec::new(), test_comparison, cut_short_by: None };
    for index in &selection.chosen {
        let suite = &selection.detected.suites[*index];
        if let Some(announce) = progress {
            announce(suite, runs.results.len() + 1, selection.chosen.len());
        }
        runs.start_times.push(clock::file_time());
        match run_suite(workspace, selection, suite, progress.is_some()) {
            Ok(result) => runs.results.push(result),
            Err(error) if runs.results.is_empty() => return Err(error),
            Err(error) => {
                runs.cut_short_by = Some(error);
                break;
            }
        }
    }
    Ok(runs)
}

fn run_suite(workspace: &Workspace, selection: &Selection, suite: &Suite, shows_output: bool) -> Result<SuiteResult> {
    let suite_run = SuiteRun { workspace, selection, suite, shows_output };
    let started = Instant::now();
    let mut result = match suite_run.obstacle()? {
        Some(result) => result,
        None => suite_run.with_retry()?,
    };
    result.milliseconds = u64::try_from(started.elapsed().as_millis()).unwrap_or(u64::MAX);
    // An interrupted run at the fork point would leave old failures looking new.
    interrupt::check()?;
    Ok(result)
}
