//! One file a runner or ecosystem: how it is detected, how it is asked for a report, and how its output is read.
//!
//! To add one, write its file and name it in the list below.

use super::folder::Folder;
use super::launch::Launch;
use super::lines::{self, Count, Pattern};
use super::rerun::Stage;
use super::suite::Suite;
use crate::base::{Result, paths};
use crate::record::evidence::Failure;

macro_rules! runners {
    ($($file:ident),*) => {
        $(mod $file;)*
        /// In the order in which they are tried in a folder.
        pub static ALL: &[&Runner] = &[$(&$file::RUNNER),*];
        /// The same, without how they are run and read. The hook uses only this, and so links no regex or report reader.
        pub static OUTLINES: &[&Runner] =
            &[$(&Runner { prepare: |_| {}, replay: None, text: Text::DEFAULT, ..$file::RUNNER }),*];
    };
}

runners! {
    npm, angular, pytest, go, cargo, make, ruby, gradle, maven, dotnet, mix, deno, php, just, dart, ctest,
    pytest_dependency, django, unittest, npm_unit, vitest, jest, playwright, bun, mocha, node, task_runners
}

/// A folder gets one suite for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// A recipe, which may run anything.
    Any,
    Named(&'static str),
}

pub struct Runner {
    pub name: &'static str,
    pub(super) language: Language,
    /// The programs by which a script is known to run it.
    pub(super) programs: &'static [&'static str],
    /// The files that make a folder a candidate: names, or `*.extension`.
    pub(super) manifests: &'static [&'static str],
    pub(super) detect: fn(&Folder) -> Result<Option<Suite>>,
    /// Nothing in the project asks for it, so beside other suites it needs a manifest and tests of its own.
    pub(super) is_guess: bool,
    /// Whether the file, named from the folder, holds tests.
    pub(super) is_test: fn(&Folder, &str) -> bool,
    /// All that the command runs, where that is more than the suite's `script`.
    pub(super) whole_script: fn(&Folder) -> Option<String>,
    pub(super) members: Members,
    pub(super) links: fn(&Folder, &mut Links) -> Result<()>,
    pub(super) build: fn(&Folder) -> Result<Option<String>>,
    /// Called before every run, whichever runner was detected: a recipe may hide this one.
    pub(super) prepare: fn(&mut Launch),
    pub(super) replay: Option<Replay>,
    pub(super) text: Text,
    pub(super) source: Source,
}

/// Of the candidates below a folder, those whose tests the script there runs too.
type Members = fn(&Folder, &str, &[&Folder]) -> Result<Vec<String>>;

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

/// How some of its tests are run in a copy of an earlier commit.
pub struct Replay {
    /// The word of a command that runs it.
    pub word: &'static str,
    pub isolate: fn(&mut Stage) -> Result<()>,
    /// The command for only the tests that are asked for.
    pub narrow: fn(&str, &mut Stage) -> Result<String>,
    /// Fails unless the copy ran its own code.
    pub prove: fn(&Stage) -> Result<()>,
}

/// How its output reads. The lists hold regular expressions for one line.
pub struct Text {
    pub summaries: &'static [Summary],
    pub failing: fn(&[&str]) -> Result<Vec<Failure>>,
    pub failure_start: &'static [&'static str],
    pub library_frames: &'static [&'static str],
    pub no_tests: &'static [&'static str],
    /// The runner is not installed.
    pub missing: &'static [&'static str],
    /// The runner ended before it could run a test, as over a broken configuration.
    pub gave_up: &'static [&'static str],
    /// The result comes from a cache.
    pub replay: &'static [&'static str],
    /// A failure kept other tests from running.
    pub stopped_early: &'static [&'static str],
    /// Something fails the run that is no test.
    pub other_failure: &'static [&'static str],
    pub fails_under_ci: fn(&[&str]) -> bool,
    pub ci_advice: &'static str,
    /// Words of a failure that may mean that we chose the wrong command, and what to say then.
    pub wrong_command: Option<(&'static str, &'static str)>,
}

/// The pattern of a line that closes a run, and where its counts are.
pub enum Summary {
    NumberFirst(&'static str),
    WordFirst(&'static str),
    /// The function gets all lines, and gives no count where they can't be told.
    Elsewhere(&'static str, fn(&[&str]) -> Result<Vec<Count>>),
}

/// How its tests look in the source.
#[derive(Clone, Copy)]
pub struct Source {
    pub extensions: &'static [&'static str],
    /// How lines start that define a test.
    pub definitions: &'static [&'static str],
    /// What switches a test off, or the others beside it, when it stands outside a string.
    pub skips: &'static [&'static str],
    /// The same, only as the first word of a line.
    pub skip_words: &'static [&'static str],
}

impl Runner {
    /// What a runner's file leaves unsaid.
    const DEFAULT: Self = Self {
        name: "",
        language: Language::Any,
        programs: &[],
        manifests: &[],
        detect: |_| Ok(None),
        is_guess: false,
        is_test: |_, _| false,
        whole_script: |_| None,
        members: |_, _, _| Ok(Vec::new()),
        links: |_, _| Ok(()),
        build: |_| Ok(None),
        prepare: |_| {},
        replay: None,
        text: Text::DEFAULT,
        source: Source::DEFAULT,
    };
}

impl Text {
    const DEFAULT: Self = Self {
        summaries: &[],
        failing: |_| Ok(Vec::new()),
        failure_start: &[],
        library_frames: &[],
        no_tests: &[],
        missing: &[],
        gave_up: &[],
        replay: &[],
        stopped_early: &[],
        other_failure: &[],
        fails_under_ci: |_| false,
        ci_advice: "",
        wrong_command: None,
    };
}

impl Source {
    const DEFAULT: Self = Self { extensions: &[], definitions: &[], skips: &[], skip_words: &[] };

    pub fn applies_to(&self, path: &str) -> bool {
        paths::has_extension(path, self.extensions)
    }
}

impl Summary {
    pub fn pattern(&self) -> &'static str {
        let (Self::NumberFirst(pattern) | Self::WordFirst(pattern) | Self::Elsewhere(pattern, _)) = self;
        pattern
    }

    /// `closing` are those of `all` lines that are some runner's summary.
    pub fn counts(&self, closing: &[&str], all: &[&str]) -> Result<Vec<Count>> {
        let count = match self {
            Self::NumberFirst(_) => lines::number_first,
            Self::WordFirst(_) => lines::word_first,
            Self::Elsewhere(_, count) => return count(all),
        };
        let pattern = Pattern::new(self.pattern())?;
        Ok(closing.iter().filter(|line| pattern.matches(line)).map(|line| count(line)).collect())
    }
}

/// The folders of those of `below` that `fits`.
fn dirs_where(below: &[&Folder], fits: impl Fn(&Folder) -> bool) -> Result<Vec<String>> {
    Ok(below.iter().filter(|folder| fits(folder)).map(|folder| folder.dir.to_owned()).collect())
}

/// Whether `inner` is among the members that `patterns` name from `folder`. A later `!pattern` takes it out.
fn is_listed<'a>(folder: &Folder, patterns: impl IntoIterator<Item = &'a str>, inner: &Folder) -> bool {
    let fits = |pattern: &&str| {
        let pattern = pattern.trim_start_matches('!').trim_start_matches("./").trim_end_matches('/');
        crate::base::glob::matches(pattern, folder.path_to(inner.dir))
    };
    patterns.into_iter().filter(fits).last().is_some_and(|pattern| !pattern.starts_with('!'))
}

pub(super) fn any_line_has(lines: &[&str], words: &str) -> bool {
    lines.iter().any(|line| line.contains(words))
}
