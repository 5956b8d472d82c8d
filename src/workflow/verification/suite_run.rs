//! One suite's part of step 2: its build, its run, the comparison with the fork point, and a second try.

use super::select::Selection;
use super::{flaky, old_failures};
use crate::base::Result;
use crate::record::evidence::{FailureAge, Outcome, SuiteResult};
use crate::record::run_log;
use crate::verify::launch;
use crate::verify::output::{self, ParsedRun};
use crate::verify::suite::Suite;
use crate::workflow::workspace::Workspace;

pub struct SuiteRun<'a> {
    pub workspace: &'a Workspace,
    pub selection: &'a Selection<'a>,
    pub suite: &'a Suite,
    pub shows_output: bool,
}

impl SuiteRun<'_> {
    pub fn result(&self) -> Result<SuiteResult> {
        self.whole_run()?.finish()
    }

    fn whole_run(&self) -> Result<WholeRun> {
        let Self { workspace, selection, suite, shows_output } = *self;
        let (finished, mut parsed) =
            launch::run(&selection.tree, suite, &[], workspace.config.time_limit(), shows_output)?;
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
        Ok(WholeRun { result, output: finished.output })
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
