//! `cargo nextest run`, whose text names every test that it runs. It is never chosen by itself.

use super::cargo;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::isolation;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};

const COMMAND: &str = "cargo nextest run";
const VERDICT: &str = r"^\s+(?:TRY (\d+) )?([A-Z]{3,}(?:[-+][A-Z]+)?) \[ *[\d.]*s?\] (?:\([^)]*\) )?(.+)$";

pub const RUNNER: Runner = Runner {
    name: "nextest",
    language: cargo::RUNNER.language,
    test_commands: &[COMMAND],
    prepare: |invocation| invocation.go_on_after_failure(COMMAND, &["--no-fail-fast", "--fail-fast", "--max-fail"]),
    rerun: Some(&RerunSteps { isolate: isolation::cargo::isolate, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\s*Summary \[.*\] [\d/]+ tests? run:")],
        results: |lines| Ok(last_attempts(lines)?.into_iter().map(|(result, _)| result).collect()),
        failing,
        failure_start: &[r"^\s+FAIL \["],
        no_tests: &["^error: no tests to run"],
        no_tests_code: Some(4),
        stopped_early: &[r"^\s*Summary \[.*\] \d+/\d+ tests? run:"],
        ..OutputSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

/// Each with the index of its line. A skipped test is named only when nextest is asked to.
fn last_attempts(lines: &[&str]) -> Result<Vec<(TestResult, usize)>> {
    let verdict = Pattern::new(VERDICT)?;
    let mut attempts: Vec<(TestResult, usize)> = Vec::new();
    // Below its summary it repeats the failures.
    let mut is_running = false;
    for (at, line) in lines.iter().enumerate() {
        if line.trim_start().starts_with("Starting ") {
            is_running = true;
        } else if line.trim_start().starts_with("Summary [") {
            is_running = false;
        } else if is_running && let Some([attempt, status, name]) = verdict.groups(line) {
            let is_retry = lines::number(attempt) > 1;
            let outcome = match status {
                "SLOW" | "START" | "DELAY" | "RETRY" => continue,
                "PASS" | "LEAK" if is_retry => TestOutcome::Flaky,
                "PASS" | "LEAK" => TestOutcome::Passed,
                "SKIP" => TestOutcome::Skipped,
                _ => TestOutcome::Failed,
            };
            let result = TestResult::new(name, outcome);
            if is_retry {
                attempts.retain(|(earlier, _)| earlier.id != result.id);
            }
            attempts.push((result, at));
        }
    }
    Ok(attempts)
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let failed = last_attempts(lines)?.into_iter().filter(|(result, _)| result.outcome == TestOutcome::Failed);
    Ok(failed
        .map(|(result, at)| Failure::new(&result.id, cargo::after_panic(&lines[at + 1..]).unwrap_or_default()))
        .collect())
}
