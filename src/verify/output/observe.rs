//! Turns a run's text and reports into the facts that its outcome is decided on.

use super::expectation::Expectation;
use super::outcome::Observations;
use super::patterns;
use super::tallies::Tallies;
use super::transcript::Transcript;
use crate::base::{Result, counted};
use crate::verify::lines::Pattern;
use crate::verify::process::{End, Finished};
use crate::verify::runner::Runner;
use crate::verify::runners;

/// With these, `sh` and `cmd` say that they could not start a program.
const COULD_NOT_START: [i32; 3] = [126, 127, 9009];
/// What tools say when the machine lacks a service or an SDK.
const MACHINE_LACKS: [&str; 9] = [
    r"[Cc]annot connect to (?:the Docker daemon|Podman)",
    r"(?:failed|denied while trying) to connect to the [Dd]ocker",
    r"Could not find a valid Docker environment",
    r#"service ".+" is not running"#,
    r"JAVA_HOME (?:is not set|is set to an invalid|environment variable is not defined)",
    r"SDK location not found|Cannot find a Java installation",
    r"A compatible \.NET SDK was not found|You must install or update \.NET",
    r"browserType\.launch: Executable doesn't exist",
    r"No binary for \w+ browser on your platform",
];

/// One run, as it is read.
pub struct Observer<'a, 't> {
    pub finished: &'a Finished,
    pub expectation: &'a Expectation,
    pub transcript: &'a Transcript<'a>,
    pub tallies: &'t Tallies,
}

impl<'a> Observer<'a, '_> {
    pub fn observations(&self) -> Result<Observations> {
        let Self { expectation, transcript, tallies, .. } = self;
        let is_in_unknown_form = expectation.has_own_reporter && self.printed_anything();
        let mut seen = Observations {
            count: tallies.total(),
            has_uncounted_tests: tallies.has_uncounted_tests(),
            ends_in_failure: tallies.end_in_failure(transcript.tasks.len())
                || (expectation.may_lose_exit_code && (tallies.any_failed() || self.other_failure()?.is_some())),
            was_cut_short: self.why_cut_short()?.is_some(),
            is_cached: self.exited_with_zero() && transcript.shows_cache_hit()?,
            needs_summary: expectation.hides_exit_code || (!expectation.started.is_empty() && !is_in_unknown_form),
            ..Observations::default()
        };
        // The rest only matters where no test passed, and its patterns take time to compile.
        if !tallies.any_passed() {
            seen.gave_up = transcript.has(&patterns::of_any_runner(|output| output.gave_up)?);
            seen.says_no_tests = transcript.has(&patterns::of_any_runner(|output| output.no_tests)?);
            seen.has_no_tests_code = self.has_no_tests_code()?;
            seen.cannot_start = self.what_machine_lacks()?.is_some() || self.is_runner_missing()?;
        }
        Ok(seen)
    }

    fn exited_with_zero(&self) -> bool {
        self.finished.end == End::Exited(Some(0))
    }

    fn printed_anything(&self) -> bool {
        !self.finished.output.trim().is_empty()
    }

    fn other_failure(&self) -> Result<Option<&'a str>> {
        Ok(self.transcript.find(&patterns::of_any_runner(|output| output.other_failure)?))
    }

    /// What failed and has no name among the failures, in words.
    pub fn unnamed_failure(&self) -> Result<Option<String>> {
        if let Some(line) = self.other_failure()? {
            return Ok(Some(line.to_owned()));
        }
        if let Some(why) = self.why_cut_short()? {
            return Ok(Some(why));
        }
        let unnamed = self.tallies.unnamed_failures();
        if unnamed > 0 {
            return Ok(Some(format!("{} counted but not named", counted(unnamed, "more failure"))));
        }
        // One task runner may call another, and then both tell of a task.
        let mut failed_tasks = 0;
        for pattern in runners::ALL.iter().flat_map(|runner| runner.output.failed_task) {
            failed_tasks = failed_tasks.max(self.transcript.count_printed(&Pattern::new(pattern)?));
        }
        if failed_tasks > self.tallies.failed_summaries {
            return Ok(Some("a task failed and named no test".to_owned()));
        }
        Ok(None)
    }

    /// How it shows that a runner began and did not finish, in words.
    pub fn why_cut_short(&self) -> Result<Option<String>> {
        if let Some(runner) = self.tallies.unfinished_report {
            return Ok(Some(format!("the report of {runner} is cut off or garbled")));
        }
        if let Some(runner) = self.tallies.missing_report.filter(|_| self.printed_anything()) {
            return Ok(Some(format!("{runner} ended before its summary and its report. Does a test end the process?")));
        }
        for runner in &self.expectation.possible {
            if self.has_part_without_summary(runner)? {
                return Ok(Some(format!("{} ended before its summary. Does a test end the process?", runner.name)));
            }
        }
        Ok(None)
    }

    fn has_part_without_summary(&self, runner: &Runner) -> Result<bool> {
        if !self.finished.is_complete || self.tallies.has_report_of(runner.name) {
            return Ok(false);
        }
        let parts = self.transcript.count(&Pattern::any_of(runner.output.part_start.iter().copied())?);
        if parts > self.transcript.count(&patterns::summary_of(runner)?) {
            return Ok(true);
        }
        let failed_test = Pattern::any_of(runner.output.failed_test.iter().copied())?;
        // Several runners mark a failure alike, so any summary will do.
        let any_summary = patterns::any_summary()?;
        let has_failure_without_summary = |lines: &Vec<&str>| {
            !lines.iter().any(|line| any_summary.matches(line)) && lines.iter().any(|line| failed_test.matches(line))
        };
        Ok(self.transcript.tasks.values().any(has_failure_without_summary))
    }

    fn has_no_tests_code(&self) -> Result<bool> {
        let Some(runner) = self.expectation.last else { return Ok(false) };
        let says_so = self.transcript.has(&Pattern::any_of(runner.output.no_tests.iter().copied())?);
        Ok(says_so && runner.output.no_tests_code.is_some_and(|code| self.runners_exit_code() == Some(code)))
    }

    /// Make has a code of its own, and prints that of the recipe.
    fn runners_exit_code(&self) -> Option<i32> {
        let End::Exited(code) = self.finished.end else { return None };
        let of_recipe = |line: &&str| line.starts_with("make").then(|| line.rsplit_once("] Error ")?.1.parse().ok())?;
        self.transcript.lines.iter().find_map(of_recipe).or(code)
    }

    /// The line that says which service or SDK is not there.
    pub fn what_machine_lacks(&self) -> Result<Option<&'a str>> {
        let has_failed = !self.exited_with_zero() || self.tallies.any_failed();
        if !has_failed || self.tallies.any_passed() {
            return Ok(None);
        }
        Ok(self.transcript.find(&Pattern::any_of(MACHINE_LACKS)?))
    }

    fn is_runner_missing(&self) -> Result<bool> {
        if !self.tallies.is_empty() {
            return Ok(false);
        }
        let missing = patterns::missing_runner()?;
        if !self.exited_with_zero() {
            let has_code = matches!(self.finished.end, End::Exited(Some(code)) if COULD_NOT_START.contains(&code));
            return Ok(has_code || self.transcript.has(&missing));
        }
        // Only a runner counts here. Another missing program, such as a linter, may be optional.
        let Some(last) = self.transcript.lines.iter().rfind(|line| !line.trim().is_empty()) else { return Ok(false) };
        let is_runner = |word: &str| runners::ALL.iter().any(|runner| runner.name == word);
        Ok(last.split([' ', ':']).any(is_runner) && missing.matches(last))
    }

    /// The errors with which a known runner ended before it ran or named a test.
    pub fn start_errors(&self) -> Result<Vec<&'a str>> {
        if self.expectation.possible.is_empty() || self.tallies.any_passed() {
            return Ok(Vec::new());
        }
        let error = Pattern::new(r"^(?:E +)?(?:[\w.]*(?:Error|Exception)(?: \[\w+\])?|error(?:\[\w+\])?): \S")?;
        Ok(self.transcript.lines.iter().copied().filter(|line| error.matches(line)).collect())
    }
}
