//! What came of a run: from the runner's report, else from its text, else from the exit code.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::lines::{Pattern, Tally};
use super::process::{End, Finished};
use super::runners::{self, Runner, Summary, Text};
use super::suite::Suite;
use super::{excerpt, script};
use crate::base::Result;
use crate::record::evidence::{Failure, Outcome};

const OUTSIDE_TESTS: &str = "(outside the tests)";
const SHELL_FOUND_NOTHING: [&str; 2] =
    [r"(?:sh|dash|bash)(?:: line \d+|: \d+)?: \S+: (?:command )?not found$", r"is not recognized as an internal"];
/// What a task runner puts before each line of one task: `web:test: `, `apps/web test: `, `[web] `, `web-1 | `.
/// One word is tried before two, or Jest's `web:test: Tests: ` would be taken for a prefix.
const TASK_PREFIX: &str = r"^((?:\S+|\S+ \S+):(?: |$)|\[[^\]]+\]:? ?|\S+ +\| ?)";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reading {
    pub outcome: Outcome,
    /// The tests that ran, skipped ones left out; `None` if nothing says.
    pub tests: Option<usize>,
    pub failing: Vec<Failure>,
    pub excerpt: String,
    /// A task runner showed an earlier result instead of running the tests.
    pub is_replay: bool,
    /// A failure kept other tests from running.
    pub stopped_early: bool,
    /// Neither a summary nor the exit code tells how the tests ended.
    pub is_hidden: bool,
    /// No runner gave a summary or a report.
    is_silent: bool,
    /// A runner reported a failure, whatever the exit code was.
    any_failed: bool,
    /// What the shell did not find.
    unknown_program: Option<String>,
}

impl Reading {
    /// Corrects what the output alone gets wrong. `has_run` says that `suite` has run tests before.
    pub fn in_light_of(self, suite: &Suite, has_run: bool) -> Self {
        // Beside a reported failure a mere pipe is enough. With no word of the runner, it has to be sure.
        let may_hide_exit_code = suite.script.contains('|');
        // Then it is the code under test that lacks something, not the machine.
        let is_no_runner = self
            .unknown_program
            .as_ref()
            .is_some_and(|name| !suite.script.contains(name) && !suite.command.contains(name));
        match self.outcome {
            Outcome::Pass if self.any_failed && may_hide_exit_code => Self { outcome: Outcome::Fail, ..self },
            Outcome::Pass if self.is_silent && script::hides_exit_code(&suite.script) => {
                Self { outcome: Outcome::NoTests, is_hidden: true, ..self }
            }
            Outcome::SetupError if is_no_runner && has_run => Self { outcome: Outcome::Fail, ..self },
            _ => self,
        }
    }
}

/// One pattern for what `signs` gives of every runner.
pub(super) fn any_runners(signs: fn(&Text) -> &'static [&'static str]) -> Result<Pattern> {
    Pattern::any_of(runners::ALL.iter().flat_map(|runner| signs(&runner.text)).copied())
}

/// Compiles what [`read`] needs for a pass, for a caller that has to wait for the run anyway.
pub fn prepare() -> Result<()> {
    Pattern::new(TASK_PREFIX)?;
    summaries(runners::ALL)?;
    any_runners(|text| text.replay)?;
    any_runners(|text| text.other_failure)?;
    runners::ALL.iter().try_for_each(|runner| summaries([runner]).map(drop))
}

pub fn read(finished: &Finished, reports: Vec<Tally>) -> Result<Reading> {
    let printed: Vec<&str> = finished
        .output
        .lines()
        .map(|line| line.rsplit('\r').find(|part| !part.is_empty()).unwrap_or_default())
        .collect();
    let tasks = by_task(&printed)?;
    let lines: Vec<&str> = tasks.values().flatten().copied().collect();
    let any = |pattern: Pattern| lines.iter().any(|line| pattern.matches(line));
    let has_failed = finished.end != End::Exited(Some(0));

    let mut tallies = Vec::new();
    for (task, lines) in &tasks {
        tallies.extend(read_text(task, lines, has_failed)?);
    }
    let mut is_counted = finished.is_complete && tallies.iter().all(|tally| !tally.counts.is_empty());
    // A runner that ran twice wrote its second report over the first.
    for report in reports {
        let is_own = |tally: &Tally| tally.runner == report.runner;
        // Vitest leaves an error outside every test out of its report.
        let fails = |tally: &Tally| tally.counts.iter().any(|count| count.failed > 0);
        let hides_failure = !fails(&report) && tallies.iter().any(|tally| is_own(tally) && fails(tally));
        if times_run(&lines, report.runner)? <= 1 && !hides_failure {
            tallies.retain(|tally| !is_own(tally));
            is_counted |= tallies.is_empty();
            tallies.push(report);
        }
    }
    let counts = || tallies.iter().flat_map(|tally| &tally.counts);
    let (has_counts, any_failed) = (counts().next().is_some(), counts().any(|count| count.failed > 0));
    let tests = (is_counted && has_counts).then(|| counts().fold(0, |sum, count| count.ran.saturating_add(sum)));
    let none_ran = counts().all(|count| count.ran == 0) && !any_failed;
    let says_none = || Ok::<_, crate::base::Error>(none_ran && any(any_runners(|text| text.no_tests)?));
    let ends_failed = tallies.iter().any(|tally| tally.counts.last().is_some_and(|count| count.failed > 0));
    let is_silent = tallies.is_empty();
    let is_replay = !has_failed && {
        let replay = any_runners(|text| text.replay)?;
        printed.iter().any(|line| replay.matches(line))
    };
    let outcome = match finished.end {
        End::TimedOut => Outcome::Timeout,
        End::Watching if any_failed => Outcome::Fail,
        End::Watching if none_ran => Outcome::Timeout,
        // A pipe or `|| true` hides the exit code, but not the runner's last word.
        End::Exited(Some(0)) if ends_failed && is_last_word(&tallies, tasks.len()) => Outcome::Fail,
        End::Exited(Some(0)) if is_silent && any(any_runners(|text| text.gave_up)?) => Outcome::Fail,
        End::Exited(Some(0)) if is_silent && ends_without_runner(&lines)? => Outcome::SetupError,
        _ if is_replay => Outcome::SetupError,
        End::Exited(Some(0)) if tests == Some(0) || says_none()? => Outcome::NoTests,
        End::Exited(Some(0)) | End::Watching => Outcome::Pass,
        End::Exited(_) if says_none()? && !any(Pattern::new("^ERROR:? ")?) => Outcome::NoTests,
        End::Exited(Some(126 | 127 | 9009)) if !has_counts => Outcome::SetupError,
        End::Exited(_) if !has_counts && any(missing_runner()?) => Outcome::SetupError,
        End::Exited(_) => Outcome::Fail,
    };
    let (mut failing, mut stopped_early) = (Vec::new(), false);
    let mut excerpt = String::new();
    let other = any_runners(|text| text.other_failure)?;
    let other = lines.iter().find(|line| other.matches(line));
    let any_failed = any_failed || other.is_some();
    if outcome.is_failure() || any_failed {
        failing = distinct(tallies.into_iter().flat_map(|tally| tally.failing));
        failing.extend(other.filter(|_| !failing.is_empty()).map(|line| Failure::new(OUTSIDE_TESTS, line)));
        stopped_early = any(any_runners(|text| text.stopped_early)?);
        excerpt = excerpt::of(&lines, &failing)?;
    }
    Ok(Reading {
        outcome,
        tests: match outcome {
            Outcome::NoTests => Some(0),
            _ => tests.filter(|_| !is_replay),
        },
        failing,
        excerpt,
        is_replay: is_replay && outcome == Outcome::SetupError,
        stopped_early,
        is_hidden: false,
        is_silent,
        any_failed,
        unknown_program: lines.iter().rev().find_map(|line| not_found(line)),
    })
}

/// One failure for each id. Where tests share one, its cause is that of them all.
fn distinct(all: impl Iterator<Item = Failure>) -> Vec<Failure> {
    let (mut found, mut places, mut seen) = (Vec::<Failure>::new(), HashMap::new(), HashSet::new());
    for failure in all {
        let at = *places.entry(failure.id.clone()).or_insert(found.len());
        match (seen.insert((at, failure.cause)), found.get_mut(at)) {
            (true, Some(first)) => first.cause ^= failure.cause,
            (true, None) => found.push(failure),
            (false, _) => {}
        }
    }
    found
}

/// With several runners in one text, which of them spoke last is not known; a test may have printed the other's.
fn is_last_word(tallies: &[Tally], tasks: usize) -> bool {
    tasks > 1 || tallies.last().and_then(|tally| tally.counts.last()).is_some_and(|count| count.failed > 0)
}

fn missing_runner() -> Result<Pattern> {
    Pattern::any_of(runners::ALL.iter().flat_map(|runner| runner.text.missing).copied().chain(SHELL_FOUND_NOTHING))
}

/// Whether the last line says that a runner is missing. Another program, such as a linter, may be optional.
fn ends_without_runner(lines: &[&str]) -> Result<bool> {
    let last = lines.iter().rfind(|line| !line.trim().is_empty()).copied().unwrap_or_default();
    let names_runner = |word: &str| runners::ALL.iter().any(|runner| runner.name == word);
    Ok(last.split([' ', ':']).any(names_runner) && missing_runner()?.matches(last))
}

fn not_found(line: &str) -> Option<String> {
    let before = line.strip_suffix("not found")?.trim_end_matches("command ").strip_suffix(": ")?;
    before.rsplit(' ').next().map(str::to_owned)
}

fn summaries<'a>(runners: impl IntoIterator<Item = &'a &'a Runner>) -> Result<Pattern> {
    Pattern::any_of(runners.into_iter().flat_map(|runner| runner.text.summaries).map(Summary::pattern))
}

/// How often the first line of the runner's summary stands in `lines`.
fn times_run(lines: &[&str], runner: &str) -> Result<usize> {
    let own = runners::ALL.iter().filter(|known| known.name == runner).filter_map(|own| own.text.summaries.first());
    let summary = Pattern::any_of(own.map(Summary::pattern))?;
    Ok(lines.iter().filter(|line| summary.matches(line)).count())
}

/// The lines of each task, without its prefix. A prefix is one that stands before a runner's summary.
fn by_task<'a>(printed: &[&'a str]) -> Result<BTreeMap<&'a str, Vec<&'a str>>> {
    let (prefix, summary) = (Pattern::new(TASK_PREFIX)?, summaries(runners::ALL)?);
    let split = |line: &'a str| prefix.groups(line).map(|[own]| (own.trim_end(), &line[own.len()..]));
    let prefixed = printed.iter().filter(|line| line.contains(": ") || line.contains(['[', '|']));
    let prefixes: HashSet<&str> = prefixed
        .filter_map(|line| split(line).filter(|(_, rest)| summary.matches(rest) && !summary.matches(line)))
        .map(|(own, _)| own)
        .collect();
    let mut tasks: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for line in printed {
        let own = (!prefixes.is_empty()).then(|| split(line)).flatten().filter(|(own, _)| prefixes.contains(own));
        let (task, rest) = own.unwrap_or(("", line));
        tasks.entry(task).or_default().push(rest);
    }
    Ok(tasks)
}

/// A tally for each runner that has a summary in `lines`, in the order of their last ones.
fn read_text(task: &str, lines: &[&str], has_failed: bool) -> Result<Vec<Tally>> {
    let any_summary = summaries(runners::ALL)?;
    let closing: Vec<&str> = lines.iter().copied().filter(|line| any_summary.matches(line)).collect();
    let mut found = Vec::new();
    for runner in runners::ALL.iter().filter(|_| !closing.is_empty()) {
        let own = summaries([runner])?;
        let Some(last) = closing.iter().rposition(|line| own.matches(line)) else { continue };
        let mut counts = Vec::new();
        for summary in runner.text.summaries {
            counts.extend(summary.counts(&closing, lines)?);
        }
        let has_failures = has_failed || counts.iter().any(|count| count.failed > 0);
        let mut failing = if has_failures { (runner.text.failing)(lines)? } else { Vec::new() };
        failing.iter_mut().filter(|_| !task.is_empty()).for_each(|own| own.id = format!("{task} {}", own.id));
        found.push((last, Tally { runner: runner.name, counts, failing }));
    }
    found.sort_by_key(|(last, _)| *last);
    Ok(found.into_iter().map(|(_, tally)| tally).collect())
}
