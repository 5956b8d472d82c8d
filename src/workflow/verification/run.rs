//! Step 2 of `verify`: run the chosen suites, and their failing tests at the fork point.

use std::time::Instant;

use super::changed_tests::TestComparison;
use super::old_failures;
use super::select::Selection;
use crate::base::{Error, Result, clock};
use crate::record::evidence::{Outcome, SuiteResult};
use crate::record::run_log;
use crate::verify::suite::Suite;
use crate::verify::{copy, interrupt, launch};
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
    let started = Instant::now();
    let (finished, parsed) = launch::run(&selection.tree, suite, &[], workspace.config.time_limit(), shows_output)?;
    let mut earlier_results = selection.evidence.all_results_of(&suite.dir, suite.index_in_dir);
    let has_run_before = earlier_results.any(|old| old.command == suite.command && old.outcome != Outcome::SetupError);
    let parsed = parsed.adjusted_for_script(suite, has_run_before);
    let log = run_log::keep(&workspace.store, &finished.output, &parsed.results);
    let mut result = SuiteResult {
        dir: suite.dir.clone(),
        index_in_dir: suite.index_in_dir,
        command: suite.command.clone(),
        branch: workspace.project.branch().map(str::to_owned),
        commit: selection.clean_commit.clone(),
        outcome: parsed.outcome,
        tests: parsed.tests,
        failing: parsed.failing,
        is_cached: parsed.is_cached,
        hides_result: parsed.hides_result,
        milliseconds: u64::try_from(started.elapsed().as_millis()).unwrap_or(u64::MAX),
        excerpt: parsed.excerpt,
        log,
        stopped_early: parsed.stopped_early,
        ..SuiteResult::default()
    };
    old_failures::classify_failures(workspace, selection, suite, &mut result);
    // An interrupted run at the fork point would leave old failures looking new.
    interrupt::check()?;
    Ok(result)
}
