//! Step 2 of `verify`: run the chosen suites, and once they are green the checks.

use std::time::Instant;

use super::changed_tests::TestComparison;
use super::check_run;
use super::select::Selection;
use super::suite_run::SuiteRun;
use crate::base::{Error, Result, clock};
use crate::record::evidence::{CheckOutcome, CheckResult, SuiteResult};
use crate::verify::checks::Check;
use crate::verify::suite::Suite;
use crate::verify::{copy, interrupt};
use crate::workflow::workspace::Workspace;

/// Told of each suite as it starts: its number, and how many will run.
pub type Progress<'a> = &'a dyn Fn(&Suite, usize, usize);

pub struct SuiteRuns {
    /// In the order of the chosen suites. They are not tied to any content yet.
    pub results: Vec<SuiteResult>,
    /// Empty if the tests are not green.
    pub check_results: Vec<CheckResult>,
    /// When each of the chosen suites started, in the file system's time.
    pub start_times: Vec<i64>,
    pub checks_start: Option<i64>,
    /// It goes on beside the suites.
    pub test_comparison: TestComparison,
    /// Why the remaining suites have no result, such as an interruption.
    pub cut_short_by: Option<Error>,
}

pub(super) fn run(workspace: &Workspace, selection: &Selection, progress: Option<Progress>) -> Result<SuiteRuns> {
    copy::clear_leftovers(&workspace.store);
    let test_comparison = TestComparison::begin(workspace, selection);
    let mut runs = SuiteRuns {
        results: Vec::new(),
        check_results: Vec::new(),
        start_times: Vec::new(),
        checks_start: None,
        test_comparison,
        cut_short_by: None,
    };
    let mut built = Vec::new();
    for index in &selection.chosen {
        let suite = &selection.detected.suites[*index];
        if let Some(announce) = progress {
            announce(suite, runs.results.len() + 1, selection.chosen.len());
        }
        runs.start_times.push(clock::file_time());
        match run_suite(workspace, selection, suite, progress.is_some(), &mut built) {
            Ok(result) => runs.results.push(result),
            Err(error) if runs.results.is_empty() => return Err(error),
            Err(error) => {
                runs.cut_short_by = Some(error);
                break;
            }
        }
    }
    if runs.cut_short_by.is_none() && runs.results.iter().all(is_green) {
        runs.check_results = passed_as_builds(selection, &built);
        runs.checks_start = selection.chosen_checks.first().map(|_| clock::file_time());
        runs.cut_short_by = run_checks(workspace, selection, progress, &mut runs.check_results).err();
    }
    Ok(runs)
}

/// Failures that the work did not cause keep no check from running.
fn is_green(result: &SuiteResult) -> bool {
    !result.outcome.is_failure() || result.has_only_old_failures()
}

/// The checks that are among the builds which the tests needed.
fn passed_as_builds(selection: &Selection, built: &[Suite]) -> Vec<CheckResult> {
    let jobs = selection.detected.checks.iter().map(|check| &check.job);
    let was_built = |job: &&Suite| built.iter().any(|build| build.dir == job.dir && build.command == job.command);
    let passed = |job: &Suite| CheckResult {
        dir: job.dir.clone(),
        command: job.command.clone(),
        outcome: CheckOutcome::Pass,
        ..CheckResult::default()
    };
    jobs.filter(was_built).map(passed).collect()
}

/// Runs the chosen checks that have none of the `results` yet.
fn run_checks(
    workspace: &Workspace,
    selection: &Selection,
    progress: Option<Progress>,
    results: &mut Vec<CheckResult>,
) -> Result<()> {
    let mut checks: Vec<&Check> =
        selection.chosen_checks.iter().map(|index| &selection.detected.checks[*index]).collect();
    checks.retain(|check| !results.iter().any(|result| result.is_of(&check.job.dir, &check.job.command)));
    for (check, number) in checks.iter().zip(1..) {
        if let Some(announce) = progress {
            announce(&check.job, number, checks.len());
        }
        results.push(check_run::run(workspace, selection, check, progress.is_some())?);
    }
    Ok(())
}

fn run_suite(
    workspace: &Workspace,
    selection: &Selection,
    suite: &Suite,
    shows_output: bool,
    built: &mut Vec<Suite>,
) -> Result<SuiteResult> {
    let suite_run = SuiteRun { workspace, selection, suite, shows_output };
    let started = Instant::now();
    let mut result = match suite_run.obstacle(built)? {
        Some(result) => result,
        None => suite_run.with_retry()?,
    };
    result.milliseconds = u64::try_from(started.elapsed().as_millis()).unwrap_or(u64::MAX);
    // An interrupted run at the fork point would leave old failures looking new.
    interrupt::check()?;
    Ok(result)
}
