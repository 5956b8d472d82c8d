//! What came of a run: from the runner's report, else from its text, else from the exit code.

mod excerpt;
mod expectation;
mod observe;
mod outcome;
mod patterns;
mod tallies;
mod transcript;

use self::observe::Observer;
use self::tallies::Tallies;
use self::transcript::Transcript;
use super::process::{End, Finished};
use super::report::{Report, ReportContent};
use super::suite::Suite;
use super::tally;
use crate::base::{Result, escape};
use crate::record::evidence::{Failure, FailureScope, Outcome};
use crate::record::test_results::TestResult;

pub use self::expectation::Expectation;
pub(super) use self::patterns::compile_patterns;

const OUTSIDE_TESTS: &str = "(outside the tests)";
/// The id of the failure of a suite that ran no test and named none.
pub const SUITE_START: &str = "(the suite's start)";

/// What a run's output, reports and exit code say.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ParsedRun {
    pub outcome: Outcome,
    /// The tests that ran, skipped ones left out; `None` if nothing says.
    pub tests: Option<usize>,
    pub skipped: usize,
    /// Each test of the runners that named all of theirs, in a report or in their text.
    pub results: Vec<TestResult>,
    pub failing: Vec<Failure>,
    /// The names of the runners that reported.
    pub runners: Vec<&'static str>,
    pub excerpt: String,
    /// A task runner showed an earlier result instead of running the tests.
    pub is_cached: bool,
    /// A failure kept other tests from running.
    pub stopped_early: bool,
    /// Neither a summary nor the exit code tells how the tests ended.
    pub hides_result: bool,
    /// A runner that we know printed something, but no summary.
    pub lacks_summary: bool,
    /// Which service or SDK the machine lacks, in the runner's words.
    pub cannot_start: Option<String>,
    /// What the tests take from another checkout.
    pub foreign_code: Option<String>,
    /// How it failed, if it ran no test and named none.
    pub start_error: Option<Failure>,
    /// What the shell did not find.
    missing_program: Option<String>,
}

impl ParsedRun {
    /// Whatever such tests say, it is not about this checkout.
    pub fn on_foreign_code(what: String) -> Self {
        Self { outcome: Outcome::SetupError, foreign_code: Some(what), ..Self::default() }
    }

    /// For a `suite` that has run before: a missing program that it does not name was started by the code under test.
    pub fn blame_missing_program_on_tests(&mut self, suite: &Suite) {
        let Some(program) = &self.missing_program else { return };
        let is_named = suite.script.contains(program) || suite.command.contains(program);
        if self.outcome == Outcome::SetupError && self.cannot_start.is_none() && !is_named {
            self.outcome = Outcome::Fail;
        }
    }
}

/// Reads the output of a command that we know nothing about.
pub fn read_text(finished: &Finished) -> Result<ParsedRun> {
    read(finished, &Expectation::default(), Vec::new())
}

pub(super) fn read(
    finished: &Finished,
    expectation: &Expectation,
    reports: Vec<(&Report, ReportContent)>,
) -> Result<ParsedRun> {
    let transcript = Transcript::of(&finished.output, expectation)?;
    let mut tallies = Tallies::from_text(&transcript, finished)?;
    for (report, content) in reports {
        tallies.add_report(report, content, expectation);
    }
    let observer = Observer { finished, expectation, transcript: &transcript, tallies: &tallies };
    let seen = observer.observations()?;
    let outcome = outcome::decide(finished.end, &seen);
    crate::debug_log!("{seen:?} gives {outcome:?}");

    let is_silent = outcome == Outcome::NoTests && tallies.is_empty() && !seen.says_no_tests;
    let mut parsed = ParsedRun {
        outcome,
        tests: if outcome == Outcome::NoTests { Some(0) } else { tallies.tests_run() },
        skipped: seen.count.map_or(0, |count| count.skipped),
        runners: tallies.runners(),
        hides_result: is_silent && expectation.hides_exit_code,
        lacks_summary: is_silent && !expectation.hides_exit_code && !finished.output.trim().is_empty(),
        ..ParsedRun::default()
    };
    if seen.is_cached && outcome == Outcome::SetupError {
        let excerpt = excerpt::of(&transcript.lines, &[])?;
        return Ok(ParsedRun { is_cached: true, tests: None, skipped: 0, excerpt, ..parsed });
    }
    if !outcome.is_failure() {
        parsed.results = tallies.into_results_and_failures().0;
        tally::make_ids_unique(&mut parsed.results, Vec::new());
        return Ok(parsed);
    }

    parsed.stopped_early = transcript.has(&patterns::of_any_runner(|output| output.stopped_early)?);
    parsed.missing_program = transcript.lines.iter().rev().find_map(|line| program_not_found(line));
    parsed.cannot_start = observer.what_machine_lacks()?.map(|line| escape::short(line, 200));
    let start_errors = observer.start_errors()?;
    let unnamed = observer.unnamed_failure()?;
    let (results, failing) = tallies.into_results_and_failures();
    parsed.results = results;
    parsed.failing = tally::make_ids_unique(&mut parsed.results, failing);
    let is_green_otherwise = parsed.failing.is_empty() && finished.end == End::Exited(Some(0));
    if let Some(last) = start_errors.last().filter(|_| parsed.failing.is_empty()) {
        let failure = Failure::new(SUITE_START, last.trim_start_matches("E ")).caused_by(&start_errors.join("\n"));
        parsed.start_error = Some(failure.of_whole_file());
    }
    // Listed beside the tests, it keeps the run failing when all of those turn out to be old.
    if let Some(what) = unnamed.filter(|_| !parsed.failing.is_empty() || is_green_otherwise) {
        parsed.failing.push(Failure { scope: FailureScope::Run, ..Failure::new(OUTSIDE_TESTS, &what) });
    }
    parsed.excerpt = excerpt::of(&transcript.lines, &parsed.failing)?;
    Ok(parsed)
}

/// The excerpt of a run's `output`, once it is known which of `failing` are new.
pub fn excerpt(output: &str, failing: &[Failure]) -> Result<String> {
    excerpt::of(&Transcript::of(output, &Expectation::default())?.lines, failing)
}

/// `jest` of `sh: 1: jest: not found`.
fn program_not_found(line: &str) -> Option<String> {
    let before = line.strip_suffix("not found")?.trim_end_matches("command ").strip_suffix(": ")?;
    before.rsplit(' ').next().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::{End, Finished, ParsedRun, read_text};

    fn passed_run(output: &str) -> ParsedRun {
        let finished = Finished { end: End::Exited(Some(0)), output: output.to_owned(), is_complete: true };
        read_text(&finished).expect("the patterns compile")
    }

    #[test]
    fn results_that_disagree_with_the_summary_are_dropped_and_its_count_stays() {
        for (named, kept) in [(1, 0), (2, 2), (3, 0)] {
            let parsed = passed_run(&("test a ... ok\n".repeat(named) + "test result: ok. 2 passed; 0 failed"));
            assert_eq!((parsed.tests, parsed.results.len()), (Some(2), kept));
        }
    }

    #[test]
    fn a_tasks_name_is_part_of_its_tests_ids() {
        let parsed = passed_run("[api] ok 1 - adds\n[web] ok 1 - adds\n[web] # pass 1\n[api] # pass 1\n");
        let ids: Vec<&str> = parsed.results.iter().map(|result| result.id.as_str()).collect();
        assert_eq!(ids, ["[api] adds", "[web] adds"]);
    }
}
