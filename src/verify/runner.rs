//! What a file in `runners/` says about its test runner.

use super::folder::Folder;
use super::invocation::Invocation;
use super::lines::{self, Pattern};
use super::rerun_setup::{Narrowing, RerunSetup};
use super::script;
use super::suite::Suite;
use super::tally::Count;
use crate::base::{Result, paths};
use crate::record::evidence::Failure;
use crate::record::test_results::TestResult;

/// A folder has at most one suite for each language.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// A target of make or just, which may run anything. It is a folder's only suite, or none.
    Recipe,
    Named(&'static str),
}

#[derive(Clone, Copy)]
pub struct Runner {
    /// For messages.
    pub name: &'static str,
    /// Every runner but a recipe must set this.
    pub language: Language,
    /// The programs by which a script is known to run it.
    pub programs: &'static [&'static str],
    /// The words with which a command runs its tests, such as `go test`. Such a run always ends in a summary or a report.
    pub test_commands: &'static [&'static str],
    /// The files that make a folder a candidate: names, or `*.extension`.
    pub manifests: &'static [&'static str],
    /// The suite in this folder, if the runner is used there.
    pub detect: fn(&Folder) -> Result<Option<Suite>>,
    /// Nothing in the project asks for it, so beside other suites it needs a manifest and tests of its own.
    pub is_guess: bool,
    /// Whether the file, named from the folder, holds tests.
    pub is_test: fn(&Folder, &str) -> bool,
    /// All that the command runs, where that is more than the suite's `script`.
    pub whole_script: fn(&Folder) -> Option<String>,
    /// What a simple command stands for, if it calls one of this runner's scripts or recipes.
    pub expand: fn(&Folder, &str) -> Option<String>,
    /// The folders below whose tests this suite runs too, such as the packages of a workspace.
    pub members: FindMembers,
    /// Notes which other folders this one depends on, so that a change there makes its suite due.
    pub links: fn(&Folder, &mut Links) -> Result<()>,
    /// The command for `verify --build`.
    pub build: fn(&Folder) -> Result<Option<String>>,
    /// Called before every run, whichever runner was detected: a recipe may hide this one.
    pub prepare: fn(&mut Invocation),
    /// How its failing tests are run at the fork point. With `None`, no failure counts as old.
    pub rerun: Option<&'static RerunSteps>,
    /// A script may hide any runner, so the patterns of all runners are tried on every suite's output.
    pub output: &'static OutputSyntax,
    /// For counting tests and skip markers in languages that `testdiff` does not parse.
    pub source: &'static TestSyntax,
}

/// Given a folder, its test script and the candidates below it: those whose tests the script runs too.
type FindMembers = fn(&Folder, &str, &[&Folder]) -> Result<Vec<String>>;

/// What a folder's manifests say of other folders.
#[derive(Default)]
pub struct Links {
    /// What other manifests call this folder.
    pub names: Vec<String>,
    pub needed_names: Vec<String>,
    /// From the folder.
    pub needed_paths: Vec<String>,
    /// Folders that its framework generates, from the project's root. Their sample tests are no suites.
    pub generated: Vec<String>,
}

/// How some of a runner's tests are run again, here or in a copy of an earlier commit.
#[derive(Clone, Copy)]
pub struct RerunSteps {
    /// The command for only some tests.
    pub narrow: fn(&str, &mut Narrowing) -> Result<String>,
    pub isolate: fn(&mut RerunSetup) -> Result<()>,
    /// The command as it has to be in the copy.
    pub adapt: fn(&str, &mut RerunSetup) -> Result<String>,
    /// Fails unless the copy ran its own code.
    pub prove: fn(&RerunSetup) -> Result<()>,
}

impl RerunSteps {
    pub const DEFAULT: Self = Self {
        narrow: |command, _| Ok(command.to_owned()),
        isolate: |_| Ok(()),
        adapt: |command, _| Ok(command.to_owned()),
        prove: |_| Ok(()),
    };
}

/// How a runner's output reads. The lists hold regular expressions for one line.
#[derive(Clone, Copy)]
pub struct OutputSyntax {
    pub summaries: &'static [Summary],
    /// Further lines of the first of `summaries`, which follow it.
    pub summary_part: Option<Summary>,
    /// The result of each test that the output names. The list is used only if it agrees with the summaries.
    pub results: fn(&[&str]) -> Result<Vec<TestResult>>,
    /// Each failure, with its message.
    pub failing: fn(&[&str]) -> Result<Vec<Failure>>,
    /// Where the excerpt of a failure begins.
    pub failure_start: &'static [&'static str],
    /// A test has failed, and the run goes on to its summary.
    pub failed_test: &'static [&'static str],
    /// A part of the run begins that ends in a summary of its own.
    pub part_start: &'static [&'static str],
    /// Stack frames that the excerpt leaves out.
    pub library_frames: &'static [&'static str],
    /// The runner found no test.
    pub no_tests: &'static [&'static str],
    /// With what it then exits, if not with 0.
    pub no_tests_code: Option<i32>,
    /// The runner is not installed.
    pub missing: &'static [&'static str],
    /// The runner ended before it could run a test, as over a broken configuration.
    pub gave_up: &'static [&'static str],
    /// The result comes from a cache.
    pub cache_hit: &'static [&'static str],
    /// A failure kept other tests from running.
    pub stopped_early: &'static [&'static str],
    /// Something fails the run that is no test.
    pub other_failure: &'static [&'static str],
    /// One of a task runner's tasks failed.
    pub failed_task: &'static [&'static str],
    /// The lines below are one task's, which the group names.
    pub task_heading: &'static [&'static str],
    /// Whether the run failed only because we set `CI=true`.
    pub fails_under_ci: fn(&[&str]) -> bool,
    /// What to do in that case.
    pub ci_advice: &'static str,
    pub wrong_command: Option<WrongCommandHint>,
}

/// What to say when a failure may mean that we chose the wrong command.
#[derive(Clone, Copy)]
pub struct WrongCommandHint {
    pub when_output_has: &'static str,
    pub advice: &'static str,
}

/// The pattern of a line that closes a run, and where its counts are.
#[derive(Clone, Copy)]
pub enum Summary {
    /// Counts such as `3 passed, 1 failed`.
    NumberFirst(&'static str),
    /// Counts such as `Passed: 3, Failed: 1`.
    WordFirst(&'static str),
    /// The function gets all lines, and gives no count where they can't be told.
    Elsewhere(&'static str, fn(&[&str]) -> Result<Vec<Count>>),
}

/// How a runner's tests look in the source.
#[derive(Clone, Copy)]
pub struct TestSyntax {
    pub extensions: &'static [&'static str],
    /// How lines start that define a test.
    pub definitions: &'static [&'static str],
    /// What switches a test off, or the others beside it, when it stands outside a string.
    pub skips: &'static [&'static str],
    /// The same, only as the first word of a line.
    pub skip_words: &'static [&'static str],
    /// The same, only on a line that starts with one of `tagged`. Elsewhere these are ordinary code.
    pub skip_tags: &'static [&'static str],
    pub tagged: &'static [&'static str],
}

impl Runner {
    pub const DEFAULT: Self = Self {
        name: "",
        language: Language::Recipe,
        programs: &[],
        test_commands: &[],
        manifests: &[],
        detect: |_| Ok(None),
        is_guess: false,
        is_test: |_, _| false,
        whole_script: |_| None,
        expand: |_, _| None,
        members: |_, _, _| Ok(Vec::new()),
        links: |_, _| Ok(()),
        build: |_| Ok(None),
        prepare: |_| {},
        rerun: None,
        output: &OutputSyntax::DEFAULT,
        source: &TestSyntax::DEFAULT,
    };

    /// Whether the simple `command` runs its tests on this machine.
    pub fn is_started_by(&self, command: &str) -> bool {
        self.test_commands.iter().any(|words| script::starts(command, words))
    }
}

impl OutputSyntax {
    pub const DEFAULT: Self = Self {
        summaries: &[],
        summary_part: None,
        results: |_| Ok(Vec::new()),
        failing: |_| Ok(Vec::new()),
        failure_start: &[],
        failed_test: &[],
        part_start: &[],
        library_frames: &[],
        no_tests: &[],
        no_tests_code: None,
        missing: &[],
        gave_up: &[],
        cache_hit: &[],
        stopped_early: &[],
        other_failure: &[],
        failed_task: &[],
        task_heading: &[],
        fails_under_ci: |_| false,
        ci_advice: "",
        wrong_command: None,
    };
}

impl TestSyntax {
    pub const DEFAULT: Self =
        Self { extensions: &[], definitions: &[], skips: &[], skip_words: &[], skip_tags: &[], tagged: &[] };

    pub fn applies_to(&self, path: &str) -> bool {
        paths::has_extension(path, self.extensions)
    }
}

impl Summary {
    pub fn pattern(&self) -> &'static str {
        match self {
            Self::NumberFirst(pattern) | Self::WordFirst(pattern) | Self::Elsewhere(pattern, _) => pattern,
        }
    }

    /// `summary_lines` are those of `all_lines` that are some runner's summary.
    pub fn counts(&self, summary_lines: &[&str], all_lines: &[&str]) -> Result<Vec<Count>> {
        let count = match self {
            Self::NumberFirst(_) => lines::number_first,
            Self::WordFirst(_) => lines::word_first,
            Self::Elsewhere(_, count) => return count(all_lines),
        };
        let pattern = Pattern::new(self.pattern())?;
        Ok(summary_lines.iter().filter(|line| pattern.matches(line)).map(|line| count(line)).collect())
    }
}
