//! What came of a run: from the runner's report, else from its text, else from the exit code.

mod excerpt;
mod outcome;
mod patterns;
mod tallies;
mod transcript;

use std::collections::{HashMap, HashSet};

use self::tallies::Tallies;
use self::transcript::Transcript;
use super::process::{End, Finished};
use super::script_analysis;
use super::suite::Suite;
use super::tally::Tally;
use crate::base::Result;
use crate::record::evidence::{Failure, Outcome};
use crate::record::test_results::TestResult;

pub(super) use self::patterns::compile_patterns;

const OUTSIDE_TESTS: &str = "(outside the tests)";

/// What a run's output, reports and exit code say.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ParsedRun {
    pub outcome: Outcome,
    /// The tests that ran, skipped ones left out; `None` if nothing says.
    pub tests: Option<usize>,
    /// Each test of the runners that named all of theirs, in a report or in their text.
    pub results: Vec<TestResult>,
    pub failing: Vec<Failure>,
    pub excerpt: String,
    /// A task runner showed an earlier result instead of running the tests.
    pub is_cached: bool,
    /// A failure kept other tests from running.
    pub stopped_early: bool,
    /// Neither a summary nor the exit code tells how the tests ended.
    pub hides_result: bool,
    /// No runner gave a summary or a report.
    is_silent: bool,
    /// A runner reported a failure, whatever the exit code was.
    any_failed: bool,
    /// What the shell did not find.
    missing_program: Option<String>,
}

impl ParsedRun {
    /// Corrects what the output alone gets wrong. `has_run` says that `suite` has run tests before.
    pub fn adjusted_for_script(mut self, suite: &Suite, has_run: bool) -> Self {
        match self.outcome {
            // Where a runner reported a failure, any pipe is reason enough to distrust the exit code.
            Outcome::Pass if self.any_failed && suite.script.contains('|') => self.outcome = Outcome::Fail,
            Outcome::Pass if self.is_silent && script_analysis::hides_exit_code(&suite.script) => {
                self.outcome = Outcome::NoTests;
                self.hides_result = true;
            }
            Outcome::SetupError if has_run && self.tests_miss_a_program(suite) => self.outcome = Outcome::Fail,
            _ => {}
        }
        self
    }

    /// A missing program that the suite's command does not name was started by the code under test.
    fn tests_miss_a_program(&self, suite: &Suite) -> bool {
        let Some(program) = &self.missing_program else { return false };
        !suite.script.contains(program) && !suite.command.contains(program)
    }
}

pub fn read(finished: &Finished, reports: Vec<Tally>) -> Result<ParsedRun> {
    let transcript = Transcript::of(&finished.output)?;
    let mut tallies = Tallies::from_text(&transcript, finished)?;
    for report in reports {
        tallies.prefer_report(report, &transcript)?;
    }

    let is_cached = finished.end == End::Exited(Some(0)) && transcript.shows_cache_hit()?;
    let outcome = outcome::decide(finished.end, is_cached, &tallies, &transcript)?;
    let tests = match outcome {
        Outcome::NoTests => Some(0),
        _ if is_cached => None,
        _ => tallies.tests_run(),
    };

    let other_failure = transcript.find(&patterns::of_any_runner(|output| output.other_failure)?);
    let mut parsed = ParsedRun {
        outcome,
        tests,
        results: if is_cached { Vec::new() } else { tallies.take_results() },
        failing: Vec::new(),
        excerpt: String::new(),
        is_cached: is_cached && outcome == Outcome::SetupError,
        stopped_early: false,
        hides_result: false,
        is_silent: tallies.is_empty(),
        any_failed: tallies.any_failed() || other_failure.is_some(),
        missing_program: transcript.lines.iter().rev().find_map(|line| program_not_found(line)),
    };
    if outcome.is_failure() || parsed.any_failed {
        parsed.failing = list_failures(tallies, other_failure);
        parsed.stopped_early = transcript.has(&patterns::of_any_runner(|output| output.stopped_early)?);
        parsed.excerpt = excerpt::of(&transcript.lines, &parsed.failing)?;
    }
    Ok(parsed)
}

fn list_failures(tallies: Tallies, other_failure: Option<&str>) -> Vec<Failure> {
    let mut failing = merge_by_id(tallies.into_failures());
    // Listed beside the tests, it keeps the run failing when all of those turn out to be old.
    if let Some(line) = other_failure
        && !failing.is_empty()
    {
        failing.push(Failure::new(OUTSIDE_TESTS, line));
    }
    failing
}

/// One failure for each id. Where tests share one, its cause is that of them all.
fn merge_by_id(failures: Vec<Failure>) -> Vec<Failure> {
    let mut merged: Vec<Failure> = Vec::new();
    let mut index_of_id = HashMap::new();
    let mut seen = HashSet::new();
    for failure in failures {
        let index = *index_of_id.entry(failure.id.clone()).or_insert(merged.len());
        let is_repeat = !seen.insert((index, failure.message_hash));
        if is_repeat {
            continue;
        }
        match merged.get_mut(index) {
            Some(first) => first.message_hash ^= failure.message_hash,
            None => merged.push(failure),
        }
    }
    merged
}

/// `jest` of `sh: 1: jest: not found`.
fn program_not_found(line: &str) -> Option<String> {
    let before = line.strip_suffix("not found")?.trim_end_matches("command ").strip_suffix(": ")?;
    before.rsplit(' ').next().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::{End, Finished, ParsedRun, read};

    fn passed_run(output: &str) -> ParsedRun {
        let finished = Finished { end: End::Exited(Some(0)), output: output.to_owned(), is_complete: true };
        read(&finished, Vec::new()).expect("the patterns compile")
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
