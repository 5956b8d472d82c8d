//! What a script does with the runners that it starts: where it runs them, and what becomes of their exit code.

use std::ops::Range;

use super::folder::Folder;
use super::runner::{Language, Runner};
use super::runners;
use super::script::{self, mentions, words};
use super::suite::Suite;
use crate::base::paths;

const TEST_WORDS: [&str; 7] = ["test", "spec", "jest", "mocha", "tox", "check", "phpunit"];
const FAIL_FAST_OPTIONS: [&str; 3] = ["--bail", "--failfast", "-failfast"];
const CONDITIONS: [&str; 5] = ["if", "case", "for", "while", "ifdef"];
const MAX_CALL_DEPTH: usize = 4;
const MAX_SCRIPT_BYTES: usize = 1 << 16;
const NEVER_FAIL: [&str; 8] = ["rm", "true", ":", "echo", "cat", "head", "tail", "tee"];

/// The commands that `suite` runs in the end, in order: each call of a package script, a recipe or a shell script is
/// replaced by what it stands for.
pub fn what_runs(folder: &Folder, suite: &Suite) -> String {
    expanded(folder, &suite.command, MAX_CALL_DEPTH)
}

fn expanded(folder: &Folder, script: &str, depth: usize) -> String {
    let mut whole = String::new();
    let mut copied_to = 0;
    for range in script::command_ranges(script) {
        let command = script[range.clone()].trim().trim_start_matches('@');
        // In another folder, the names mean other scripts.
        if depth == 0 || whole.len() > MAX_SCRIPT_BYTES || words(command).first() == Some(&"cd") {
            break;
        }
        let by_runner = runners::ALL.iter().find_map(|runner| (runner.expand)(folder, command));
        if let Some(body) = by_runner.or_else(|| script::called_shell_script(folder, command)) {
            whole.extend([&script[copied_to..range.start], " ", &expanded(folder, &body, depth - 1), " "]);
            copied_to = range.end;
        }
    }
    whole.push_str(&script[copied_to..]);
    whole.trim().to_owned()
}

/// The runner whose exit code is the script's, with nothing left out by its ending.
pub fn last_started(script: &str) -> Option<&'static Runner> {
    let last = script::commands(script).filter(|command| !never_fails(command)).last()?;
    runners::ALL.iter().find(|runner| runner.is_started_by(last))
}

/// Whether `script` starts one runner once, and beside it nothing that could run tests.
pub fn is_one_call(script: &str) -> bool {
    script::commands(script).filter(|command| !never_fails(command)).count() == 1 && last_started(script).is_some()
}

/// The runners that `script` starts whenever it succeeds. With a condition in it, none is certain.
pub fn surely_started(script: &str) -> Vec<&'static Runner> {
    let has_condition = script.contains("||") || words(script).iter().any(|word| CONDITIONS.contains(word));
    let is_started = |runner: &&Runner| script::commands(script).any(|command| runner.is_started_by(command));
    if has_condition { Vec::new() } else { runners::ALL.iter().filter(is_started).collect() }
}

/// Whether a failing test may keep others from running: by an option, or since a later command waits for a pass.
pub fn may_stop_early(script: &str) -> bool {
    let mut commands = script.split("&&").flat_map(str::lines).skip_while(|command| !runs_tests(command)).skip(1);
    let does_something = |command: &str| !command.trim().is_empty() && !never_fails(command);
    words(script).iter().any(|word| FAIL_FAST_OPTIONS.contains(word)) || commands.any(does_something)
}

/// Whether a runner's exit code is lost, as in `jest || true`, `jest | tail` and `jest; echo done`.
pub fn hides_exit_code(script: &str) -> bool {
    if script.contains("pipefail") {
        return false;
    }
    if let Some((before, last)) = script::without_quoted_text(script).rsplit_once(';')
        && script::commands(last).all(never_fails)
        && !last.trim().is_empty()
        && runs_tests(before)
    {
        return true;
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

/// Whether `command` starts a runner that we know, by itself or as a task.
pub fn runs_tests(command: &str) -> bool {
    let is_run_by = |runner: &Runner| script::commands(command).any(|part| runner.is_started_by(part));
    runners::FOR_DETECTION.iter().any(is_run_by) || script::commands(command).any(runners::runs_tasks)
}

fn starts_runner(command: &str) -> bool {
    runners::FOR_DETECTION.iter().any(|runner| mentions(command, runner.programs))
}

fn has_test_word(command: &str) -> bool {
    TEST_WORDS.iter().any(|word| command.contains(word))
}

fn never_fails(command: &str) -> bool {
    match words(command.trim_start().trim_start_matches('@')).as_slice() {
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
