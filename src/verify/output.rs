//! Reads the outcome, the number of tests and the failing part from a runner's output.

use regex::Regex;

use super::detect::TestCommand;
use super::process::{End, Finished};
use crate::base::{Error, Result, escape};
use crate::record::evidence::Outcome;

const EXCERPT_LINES: usize = 30;
const CLOSING_LINES: usize = 6;
const LINE_CHARS: usize = 200;

/// Lines that give counts as `3 passed`, `1 failing`, `2 examples`.
const NUMBER_FIRST: [&str; 7] = [
    r"^test result: \w+\. \d+ passed",        // cargo
    r"^\s*Summary \[.*\] [\d/]+ tests? run:", // nextest
    r"^=* ?(?:\d+ [a-z]+(?: [a-z]+)?(?:, )?)+ in [\d.]+ ?s(?:econds)?(?: \(.*\))? ?=*$", // pytest
    r"^Tests: +\d+ .*total$",                 // Jest
    r"^\s+Tests +\d+ .*\(\d+\)$",             // Vitest
    r"^\s+\d+ (?:passing \(.*\)|failing)$",   // Mocha
    r"^\d+ (?:examples?|runs?), (?:\d+ assertions?, )?\d+ failures?", // RSpec, minitest
];
const NO_TESTS: [&str; 6] = [
    r"^=* ?no tests ran in",                // pytest
    r"^=* ?\d+ (?:deselected|skipped) in ", // pytest
    r"^NO TESTS RAN",                       // unittest
    r"^No tests found, exiting",            // Jest
    r"^(?:Error: )?No test files found",    // Vitest, Mocha
    r"^error: no tests to run",             // nextest
];
const MISSING_RUNNER: [&str; 9] = [
    r"(?:sh|dash|bash)(?:: line \d+|: \d+)?: \S+: (?:command )?not found$", // a Unix shell
    r"is not recognized as an internal",                                    // cmd.exe
    r"^make.*Error 127$",                                                   // make
    r"python[\d.]*(?:\.exe)?: No module named",                             // python -m
    r"^error: no such command",                                             // cargo
    r"^bundler: command not found",                                         // Bundler
    r"Failed to spawn: ",                                                   // uv
    r"^Command not found: ",                                                // Poetry
    r"could not determine executable",                                      // npx
];
const FAILURE_START: [&str; 10] = [
    r"^(?:---- .* stdout ----|error(?:\[E\d+\])?: )", // cargo
    r"^\s+FAIL \[",                                   // nextest
    r"^=+ (?:FAILURES|ERRORS) =+",                    // pytest
    r"^(?:(?:FAIL|ERROR): |Traceback )",              // unittest
    r"^(?:\s*--- FAIL: |panic: )",                    // Go
    r"^\s*● [^C]",                                    // Jest, but not its `● Console`
    r"^⎯+ Failed ",                                   // Vitest
    r"^\s+\d+ failing",                               // Mocha
    r"^(?:\s*not ok \d|✖ failing tests)",             // node
    r"^Failures:",                                    // RSpec
];
const STACK_FRAME: &str =
    r"^\s+(?:\d+: \S*(?:core|std|__rustc)::|at .*(?:node:|node_modules|/rustc/))|^note: .*RUST_BACKTRACE";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reading {
    pub outcome: Outcome,
    /// The tests that ran, skipped ones left out; `None` if the output does not say.
    pub tests: Option<usize>,
    pub excerpt: String,
    /// Some summary reported a failure, whatever the exit code was.
    any_failed: bool,
    /// What the shell did not find.
    unknown_program: Option<String>,
}

impl Reading {
    pub fn nothing() -> Self {
        Self {
            outcome: Outcome::NoTests,
            tests: None,
            excerpt: String::new(),
            any_failed: false,
            unknown_program: None,
        }
    }

    /// Corrects what the output alone gets wrong. `has_run` says that `command` has run tests before.
    pub fn in_light_of(self, command: &TestCommand, has_run: bool) -> Self {
        let hides_exit_codes = command.script.contains('|');
        // Then it is the code under test that lacks something, not the machine.
        let is_no_runner = self
            .unknown_program
            .as_ref()
            .is_some_and(|name| !command.script.contains(name) && !command.line.contains(name));
        match self.outcome {
            Outcome::Pass if self.any_failed && hides_exit_codes => Self { outcome: Outcome::Fail, ..self },
            Outcome::SetupError if is_no_runner && has_run => Self { outcome: Outcome::Fail, ..self },
            _ => self,
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Count {
    ran: usize,
    failed: usize,
}

pub fn read(finished: &Finished) -> Result<Reading> {
    let lines: Vec<&str> = finished
        .output
        .lines()
        .map(|line| line.rsplit('\r').find(|part| !part.is_empty()).unwrap_or_default())
        .collect();
    let any = |pattern: &str| compile(pattern).map(|pattern| lines.iter().any(|line| pattern.is_match(line)));
    let counts = counts(&lines)?;
    let has_uncounted =
        lines.iter().any(|line| line.starts_with("ok  \t") && !line.contains("[no tests to run]")) && !any("^=== RUN")?;
    let tests = (!counts.is_empty() && finished.is_complete && !has_uncounted)
        .then(|| counts.iter().fold(0, |sum, count| count.ran.saturating_add(sum)));
    let any_failed = counts.iter().any(|count| count.failed > 0);
    let none_ran = counts.iter().all(|count| count.ran == 0) && !any_failed;
    let outcome = match finished.end {
        End::TimedOut => Outcome::Timeout,
        End::Watching if any_failed => Outcome::Fail,
        End::Watching if none_ran => Outcome::Timeout,
        // A pipe or `|| true` hides the exit code, but not the runner's last word.
        End::Exited(Some(0)) if counts.last().is_some_and(|count| count.failed > 0) => Outcome::Fail,
        End::Exited(Some(0)) if tests == Some(0) || (none_ran && any(&NO_TESTS.join("|"))?) => Outcome::NoTests,
        End::Exited(Some(0)) | End::Watching => Outcome::Pass,
        End::Exited(_) if none_ran && any(&NO_TESTS.join("|"))? && !any("^ERROR:? ")? => Outcome::NoTests,
        End::Exited(code)
            if counts.is_empty() && (matches!(code, Some(126 | 127 | 9009)) || any(&MISSING_RUNNER.join("|"))?) =>
        {
            Outcome::SetupError
        }
        End::Exited(_) => Outcome::Fail,
    };
    let tests = if outcome == Outcome::NoTests { Some(0) } else { tests };
    let not_found = |line: &&str| {
        Some(
            line.strip_suffix("not found")?
                .trim_end_matches("command ")
                .strip_suffix(": ")?
                .rsplit(' ')
                .next()?
                .to_owned(),
        )
    };
    let excerpt = if outcome.is_failure() || any_failed { excerpt(&lines)? } else { String::new() };
    Ok(Reading { outcome, tests, excerpt, any_failed, unknown_program: lines.iter().rev().find_map(not_found) })
}

fn compile(pattern: &str) -> Result<Regex> {
    Regex::new(pattern).map_err(Error::new)
}

/// One count for each summary in the output.
fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let (number_first, pairs) = (compile(&NUMBER_FIRST.join("|"))?, compile(r"(\d+) ([a-z]+)")?);
    let (node, unittest) = (compile(r"^(?:#|ℹ) (pass|fail) (\d+)$")?, compile(r"^Ran (\d+) tests? in ")?);
    let (assigned, surefire) =
        (compile(r"[( ](\w+)=(\d+)")?, compile(r"Tests run: (\d+), Failures: (\d+), Errors: (\d+), Skipped: (\d+)$")?);
    let number = |text: &str| text.parse::<u32>().map_or(0, |number| number as usize);
    let mut counts = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if number_first.is_match(line) {
            let of = |words: &[&str]| {
                pairs
                    .captures_iter(line)
                    .filter(|pair| words.contains(&&pair[2]))
                    .map(|pair| number(&pair[1]))
                    .sum::<usize>()
            };
            let failed = of(&["failed", "failing", "failure", "failures", "error", "errors"]);
            let ran = match of(&["example", "examples", "runs"]) {
                0 => of(&["passed", "passing", "xpassed", "failed", "failing"]),
                total => total.saturating_sub(of(&["pending", "skips"])),
            };
            counts.push(Count { ran, failed });
        } else if let Some(found) = node.captures(line) {
            counts.push(Count {
                ran: number(&found[2]),
                failed: if &found[1] == "fail" { number(&found[2]) } else { 0 },
            });
        } else if let Some(found) = unittest.captures(line) {
            let verdict = lines[at + 1..].iter().take(3).find(|line| !line.is_empty()).unwrap_or(&"");
            let skipped: usize =
                assigned.captures_iter(verdict).filter(|pair| &pair[1] == "skipped").map(|pair| number(&pair[2])).sum();
            counts.push(Count {
                ran: number(&found[1]).saturating_sub(skipped),
                failed: usize::from(verdict.starts_with("FAILED")),
            });
        } else if let Some(found) = surefire.captures(line) {
            counts.push(Count {
                ran: number(&found[1]).saturating_sub(number(&found[4])),
                failed: number(&found[2]) + number(&found[3]),
            });
        } else if line.starts_with("--- PASS: ") || line.starts_with("--- FAIL: ") {
            counts.push(Count { ran: 1, failed: usize::from(line.starts_with("--- FAIL")) });
        } else if (line.starts_with("--- SKIP: ")
            || line.ends_with("\t[no test files]")
            || line.ends_with("[no tests to run]"))
            && counts.is_empty()
        {
            counts.push(Count::default());
        }
    }
    // Go without -v names only the tests that fail, which is no count.
    let is_quiet_go =
        lines.iter().any(|line| line.starts_with("FAIL\t")) && !lines.iter().any(|line| line.starts_with("=== RUN"));
    Ok(if is_quiet_go { Vec::new() } else { counts })
}

/// The first failure and the closing lines; without a failure that we know, the end of the output.
fn excerpt(lines: &[&str]) -> Result<String> {
    let (failure_start, stack_frame) = (compile(&FAILURE_START.join("|"))?, compile(STACK_FRAME)?);
    let lines: Vec<&str> =
        lines.iter().copied().filter(|line| !line.trim().is_empty() && !stack_frame.is_match(line)).collect();
    let last_page = lines.len().saturating_sub(EXCERPT_LINES + CLOSING_LINES);
    let mut start = lines.iter().position(|line| failure_start.is_match(line)).unwrap_or(last_page);
    if lines.get(start).is_some_and(|line| line.contains("--- FAIL: ")) {
        // Verbose Go prints a test's messages before its verdict.
        start -=
            lines[..start].iter().rev().take(EXCERPT_LINES / 2).take_while(|line| line.starts_with("    ")).count();
    } else if lines.len() - start < CLOSING_LINES {
        start = last_page;
    }
    let shown = if start >= last_page {
        lines[start..].to_vec()
    } else {
        [&lines[start..start + EXCERPT_LINES], &["…"], &lines[lines.len() - CLOSING_LINES..]].concat()
    };
    Ok(escape::printable(&shown.iter().map(|line| escape::clipped(line, LINE_CHARS)).collect::<Vec<_>>().join("\n")))
}
