//! What a script does with the runners that it starts: where it runs them, and what becomes of their exit code.

use std::ops::Range;

use super::folder::Folder;
use super::runner::Language;
use super::runners;
use super::script::{self, mentions, words};
use crate::base::paths;

const TEST_WORDS: [&str; 7] = ["test", "spec", "jest", "mocha", "tox", "check", "phpunit"];
const FAIL_FAST_OPTIONS: [&str; 3] = ["--bail", "--failfast", "-failfast"];
const NEVER_FAIL: [&str; 7] = ["true", ":", "echo", "cat", "head", "tail", "tee"];

/// Whether a failing test may keep others from running: by an option, or since a later command waits for a pass.
pub fn may_stop_early(script: &str) -> bool {
    let has_command_after_runner = |line: &str| line.split("&&").skip_while(|part| !starts_runner(part)).count() > 1;
    words(script).iter().any(|word| FAIL_FAST_OPTIONS.contains(word)) || script.lines().any(has_command_after_runner)
}

/// Whether a runner's exit code is lost, as in `jest || true` and `jest | tail`.
pub fn hides_exit_code(script: &str) -> bool {
    if script.contains("pipefail") {
        return false;
    }
    let is_piped_on = |command: &Range<usize>, _: &Range<usize>| script[command.end..].starts_with('|');
    for chain in script::command_ranges(script).chunk_by(is_piped_on) {
        let commands: Vec<&str> = chain.iter().map(|range| &script[range.clone()]).collect();
        if let [before @ .., last] = commands.as_slice()
            && never_fails(last)
            && before.iter().any(|command| has_test_word(command) && starts_runner(command))
        {
            return true;
        }
    }
    false
}

fn starts_runner(command: &str) -> bool {
    runners::FOR_DETECTION.iter().any(|runner| mentions(command, runner.programs))
}

fn has_test_word(command: &str) -> bool {
    TEST_WORDS.iter().any(|word| command.contains(word))
}

fn never_fails(command: &str) -> bool {
    match words(command).as_slice() {
        ["exit", "0"] => true,
        [program, ..] => NEVER_FAIL.contains(program),
        [] => false,
    }
}

/// A folder in which a script runs tests.
pub struct TestedFolder {
    pub dir: String,
    /// Those of the command's programs; none where that can't be told.
    pub languages: Vec<Language>,
}

/// Where `script` runs tests. Each of its lines starts in `folder`.
pub fn tested_folders(folder: &Folder, script: &str) -> Vec<TestedFolder> {
    script.lines().flat_map(|line| tested_by_line(folder.dir, line)).collect()
}

fn tested_by_line(start: &str, line: &str) -> Vec<TestedFolder> {
    let mut tested = Vec::new();
    // `None` after a `cd` to somewhere unknown.
    let mut cwd = Some(start.to_owned());
    let mut outside_subshells = Vec::new();
    for command in script::commands(line) {
        let command = command.trim_start_matches(['@', '-']);
        if command.starts_with('(') {
            outside_subshells.push(cwd.clone());
        }
        let command_words = words(command);
        if let Some(at) = command_words.iter().take(2).position(|word| ["cd", "pushd"].contains(word)) {
            cwd = match command_words.get(at + 1) {
                Some(target) if !target.contains('$') => paths::joined(cwd.as_deref().unwrap_or(start), target),
                _ => None,
            };
        } else if has_test_word(command) && command_words.first() != Some(&"echo") {
            let mut dirs = match &cwd {
                Some(cwd) if !command.contains("-C $") => named_folders(cwd, command),
                // A folder that is named by a variable, as in a loop, is one of those that the line names.
                _ => named_folders(start, line),
            };
            dirs.extend(cwd.clone());
            let languages = languages_of(command);
            tested.extend(dirs.into_iter().map(|dir| TestedFolder { dir, languages: languages.clone() }));
        }
        let ends_subshell = command.ends_with(')') && command.matches(')').count() > command.matches("$(").count();
        if ends_subshell && let Some(outside) = outside_subshells.pop() {
            cwd = outside;
        }
    }
    tested
}

/// Each word of `text`, taken for a folder or for the tests in one.
fn named_folders(from: &str, text: &str) -> Vec<String> {
    let mut dirs = Vec::new();
    for word in words(text) {
        let path = word.trim_end_matches("/...").trim_end_matches('/').trim_end_matches("/tests");
        dirs.extend(paths::joined(from, path));
    }
    dirs
}

fn languages_of(command: &str) -> Vec<Language> {
    runners::FOR_DETECTION
        .iter()
        .filter(|runner| runner.language != Language::Recipe && mentions(command, runner.programs))
        .map(|runner| runner.language)
        .collect()
}
