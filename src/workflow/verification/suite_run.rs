//! One suite's part of step 2: its build, its run, the comparison with the fork point, and a second try.

use std::time::{Duration, Instant};

use super::select::Selection;
use super::{flaky, old_failures};
use crate::base::Result;
use crate::record::evidence::{FailureAge, Outcome, SuiteResult};
use crate::record::run_log;
use crate::verify::output::{self, ParsedRun};
use crate::verify::suite::{self, Suite};
use crate::verify::{launch, prebuild, retry, worktree};
use crate::workflow::workspace::Workspace;

/// A suite is run whole for a second time only if it took at most this part of its time limit.
const SHORT_SUITE_DIVISOR: u32 = 10;

pub struct SuiteRun<'a> {
    pub workspace: &'a Workspace,
    pub selection: &'a Selection<'a>,
    pub suite: &'a Suite,
    pub shows_output: bool,
}

impl SuiteRun<'_> {
    /// The result, if the tests would not be about this checkout's present code. The builds that it runs are added to `built`.
    pub fn obstacle(&self, built: &mut Vec<Suite>) -> Result<Option<SuiteResult>> {
        let Self { workspace, selection, suite, shows_output } = *self;
        if let Some(package) = worktree::foreign_package(&selection.tree, suite) {
            return Ok(Some(self.with_known_failures(self.result_of(ParsedRun::on_foreign_code(package), None))));
        }
        let failed = prebuild::run(&selection.tree, suite, workspace.config.time_limit(), shows_output, built)?;
        let Some((build, finished)) = failed else { return Ok(None) };
        let read = output::read_text(&finished)?;
        let outcome = if read.outcome.is_failure() { read.outcome } else { Outcome::Fail };
        let log = run_log::keep(&workspace.store, &finished.output, &[]);
        Ok(Some(self.with_known_failures(SuiteResult {
            outcome,
            excerpt: read.excerpt,
            failed_build: suite::one_line([(build.dir.as_str(), build.command.as_str())]),
            ..self.result_of(ParsedRun::default(), log)
        })))
    }

    fn with_known_failures(&self, mut result: SuiteResult) -> SuiteResult {
        old_failures::carry_known_failures(self.workspace, self.selection, &mut result);
        result
    }

    /// Runs the tests, and once more those new failures that may be flaky.
    pub fn with_retry(&self) -> Result<SuiteResult> {
        let Self { workspace, selection, suite, .. } = *self;
        let limit = workspace.config.time_limit();
        let mut first = self.whole_run()?;
        flaky::add_earlier(selection, &mut first.result);
        let suspects = flaky::suspects(selection, &first.result);
        if suspects.is_empty() {
            return first.finish();
        }
        if let Some(again) = retry::run_only(&selection.tree, suite, &suspects, limit)? {
            flaky::mark_passed(&mut first.result, &suspects, &again);
            return first.finish();
        }
        let are_all_suspect = suspects.len() == first.result.failing_as(FailureAge::New).count();
        if !are_all_suspect || first.duration > limit / SHORT_SUITE_DIVISOR {
            return first.finish();
        }
        let mut second = self.whole_run()?;
        flaky::add_those_that_passed(&first.result, &mut second.result);
        second.finish()
    }

    fn whole_run(&self) -> Result<WholeRun> {
        let Self { workspace, selection, suite, shows_output } = *self;
        let started = Instant::now();
        let (finished, mut parsed) =
            launch::run(&selection.tree, suite, &[], workspace.config.time_limit(), shows_output)?;
        let duration = started.elapsed();
        let mut earlier_results = selection.evidence.all_results_of(&suite.dir, suite.index_in_dir);
        if earlier_results.any(|old| old.command == suite.command && old.outcome != Outcome::SetupError) {
            parsed.blame_missing_program_on_tests(suite);
        }
        let log = run_log::keep(&workspace.store, &finished.output, &parsed.results);
        let start_error = parsed.start_error.take();
        let mut result = self.result_of(parsed, log);
        old_failures::classify_failures(workspace, selection, suite, &mut result);
        if let Some(error) = start_error {
            old_failures::compare_start(workspace, selection, suite, error, &mut result);
        }
        Ok(WholeRun { result, output: finished.output, duration })
    }

    fn result_of(&self, parsed: ParsedRun, log: Option<String>) -> SuiteResult {
        SuiteResult {
            dir: self.suite.dir.clone(),
            index_in_dir: self.suite.index_in_dir,
            command: self.suite.command.clone(),
            branch: self.workspace.project.branch().map(str::to_owned),
            commit: self.selection.clean_commit.clone(),
            outcome: parsed.outcome,
            tests: parsed.tests,
            skipped: parsed.skipped,
            flaky: flaky::retried_by_runner(&parsed),
            failing: parsed.failing,
            is_cached: parsed.is_cached,
            hides_result: parsed.hides_result,
            lacks_summary: parsed.lacks_summary,
            cannot_start: parsed.cannot_start,
            foreign_code: parsed.foreign_code,
            excerpt: parsed.excerpt,
            log,
            stopped_early: parsed.stopped_early,
            ..SuiteResult::default()
        }
    }
}

struct WholeRun {
    result: SuiteResult,
    output: String,
    duration: Duration,
}

impl WholeRun {
    /// New failures come first, and get the excerpt.
    fn finish(mut self) -> Result<SuiteResult> {
        let failing = &mut self.result.failing;
        failing.sort_by_key(|failure| failure.age);
        let new = failing.iter().filter(|failure| failure.age == FailureAge::New).count();
        if new > 0 && new < failing.len() {
            self.result.excerpt = output::excerpt(&self.output, failing)?;
        }
        Ok(self.result)
    }
}
