//! A rough reading of test scripts and recipes into commands and words.
//!
//! The shell parser is no use here, since these are also Make, npm and cmd syntax.

use std::ops::Range;

use super::folder::Folder;
use crate::base::{escape, paths};

/// What may stand before a program without changing which program gets the arguments.
const LAUNCHERS: [&str; 14] =
    ["npx", "bunx", "pnpm", "yarn", "exec", "env", "cross-env", "dotenv", "node", "php", "c8", "nyc", "time", "nice"];
const SCRIPT_EXTENSIONS: [&str; 7] = ["sh", "bash", "js", "mjs", "cjs", "ts", "py"];
const MAX_SCRIPT_FILES: usize = 5;

/// Where each simple command of `script` stands.
pub fn command_ranges(script: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    for (at, separator) in script.match_indices(['&', '|', ';', '\n']) {
        let is_redirection = separator == "&" && script[..at].ends_with('>');
        if !is_redirection {
            ranges.push(start..at);
            start = at + 1;
        }
    }
    ranges.push(start..script.len());
    ranges.retain(|range| !script[range.clone()].trim().is_empty());
    ranges
}

/// The simple commands of `script`.
pub fn commands(script: &str) -> impl Iterator<Item = &str> {
    command_ranges(script).into_iter().map(|range| script[range].trim())
}

/// The words of `text`, without quotes and brackets, and with an option apart from its value.
pub fn words(text: &str) -> Vec<&str> {
    text.split(|c: char| c.is_whitespace() || "\"'`()[],;&|=".contains(c)).filter(|word| !word.is_empty()).collect()
}

/// `jest` of `node_modules/jest/bin/jest.js`.
pub fn program_name(word: &str) -> &str {
    let name = word.rsplit(['/', '\\']).next().unwrap_or(word).trim_start_matches('@');
    [".js", ".mjs", ".exe", ".cmd"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name)
}

pub fn mentions(text: &str, programs: &[&str]) -> bool {
    words(text).into_iter().any(|word| programs.contains(&program_name(word)))
}

/// Whether the simple `command` runs the words `program` on this machine, and would hand it further options.
pub fn takes_options(command: &str, program: &[&str]) -> bool {
    let is_launcher =
        |word: &&str| word.starts_with('-') || word.contains('=') || LAUNCHERS.contains(&program_name(word));
    let rest: Vec<&str> = command.split_whitespace().skip_while(is_launcher).map(program_name).collect();
    let closes_quotes = ['"', '\''].iter().all(|quote| command.matches(*quote).count().is_multiple_of(2));
    rest.starts_with(program) && !rest.contains(&"--") && closes_quotes && !command.contains(['#', '(', ')', '`'])
}

/// `command` with `words` at its end, each quoted for this system's shell.
pub fn with_words(command: &str, words: impl IntoIterator<Item = String>) -> String {
    let mut line = command.to_owned();
    for word in words {
        let quoted = if cfg!(windows) { format!("\"{word}\"") } else { escape::shell_word(&word) };
        line.push(' ');
        line.push_str(&quoted);
    }
    line
}

/// `script` with the text of the script files that it names, each as a line of its own.
pub fn with_its_files(folder: &Folder, script: &str) -> String {
    let is_script_file = |word: &&str| paths::has_extension(word, &SCRIPT_EXTENSIONS) && folder.has_listed(word);
    let mut whole = script.to_owned();
    for name in words_outside_messages(script).into_iter().filter(is_script_file).take(MAX_SCRIPT_FILES) {
        whole.push('\n');
        whole.push_str(&file_as_one_line(folder, name));
    }
    whole
}

/// A file that a quoted message names is not run. After `-c`, what is quoted is a command.
fn words_outside_messages(script: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for (index, part) in script.split('"').enumerate() {
        let is_quoted = index % 2 == 1;
        let is_message = is_quoted && part.contains(' ') && !script.contains("-c ");
        if !is_message {
            found.extend(words(part));
        }
    }
    found
}

fn file_as_one_line(folder: &Folder, name: &str) -> String {
    let source = folder.text(name).unwrap_or_default();
    let is_comment = |line: &str| ["#", "//"].iter().any(|mark| line.trim_start().starts_with(mark));
    let lines = source.lines().filter(|line| !is_comment(line));
    // In a shell script a `cd` lasts. In any other, what belongs together can't be told.
    if name.ends_with("sh") {
        lines.collect::<Vec<_>>().join("; ")
    } else {
        lines.flat_map(words).collect::<Vec<_>>().join(" ")
    }
}
