//! A rough reading of test scripts and recipes into commands and words.
//!
//! The shell parser is no use here, since these are also Make, npm and cmd syntax.

use std::ops::Range;

use super::folder::Folder;
use crate::base::{escape, paths};

/// What may stand before a program without changing which program gets the arguments.
const LAUNCHERS: [&str; 17] = [
    "npx",
    "bunx",
    "pnpm",
    "yarn",
    "exec",
    "env",
    "cross-env",
    "dotenv",
    "node",
    "tsx",
    "php",
    "ruby",
    "bundle",
    "c8",
    "nyc",
    "time",
    "nice",
];
/// These are launchers before the word `run`, whose options may have values.
const ENVIRONMENT_TOOLS: [&str; 6] = ["uv", "poetry", "pdm", "pipenv", "hatch", "coverage"];
const SCRIPT_EXTENSIONS: [&str; 7] = ["sh", "bash", "js", "mjs", "cjs", "ts", "py"];
const MAX_SCRIPT_FILES: usize = 5;

/// `script` with an `x` for each byte of its quoted arguments. A quoted command, as after `sh -c`, stays.
pub fn without_quoted_text(script: &str) -> String {
    let mut masked = String::with_capacity(script.len());
    let mut rest = script;
    while let Some(start) = rest.find(['\'', '"']) {
        let (before, from_quote) = rest.split_at(start);
        let (quote, inside) = from_quote.split_at(1);
        masked.extend([before, quote]);
        rest = inside;
        if let Some((text, after)) = inside.split_once(quote).filter(|(text, _)| !text.contains('\n')) {
            let is_command = before.ends_with("-c ") || text.contains(" && ");
            masked.extend([&if is_command { text.to_owned() } else { "x".repeat(text.len()) }, quote]);
            rest = after;
        }
    }
    masked + rest
}

/// Where each simple command of `script` stands.
pub fn command_ranges(script: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    for (at, separator) in without_quoted_text(script).match_indices(['&', '|', ';', '\n']) {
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

/// Whether the simple `command` runs `program` on this machine. Further words of `program` are its subcommand, or an
/// option that it must have.
pub fn starts(command: &str, program: &str) -> bool {
    let command = command.trim_start_matches(['@', '-', '(']).trim_end_matches(')');
    let words: Vec<&str> = command.split_whitespace().collect();
    let mut wanted = program.split(' ');
    let name = wanted.next().unwrap_or_default();
    let Some(at) = words.iter().position(|word| program_name(word) == name) else { return false };
    let arguments = &words[at + 1..];
    let mut subcommands = arguments.iter().filter(|word| !word.starts_with(['-', '+']));
    let has =
        |word: &str| if word.starts_with('-') { arguments.contains(&word) } else { subcommands.next() == Some(&word) };
    only_launch(&words[..at]) && wanted.all(has)
}

fn only_launch(words: &[&str]) -> bool {
    for (at, word) in words.iter().enumerate() {
        let name = program_name(word);
        if ENVIRONMENT_TOOLS.contains(&name) {
            return words.get(at + 1) == Some(&"run") && words.last() != Some(&"--with");
        }
        let is_option_value = at > 0 && words[at - 1].starts_with('-') && words[at - 1] != "--";
        let is_setting = word.starts_with('-') || word.contains('=');
        if !is_setting && !is_option_value && !name.starts_with("python") && !LAUNCHERS.contains(&name) {
            return false;
        }
    }
    true
}

/// Whether the simple `command` [starts] `program`, and would hand it further options.
pub fn takes_options(command: &str, program: &str) -> bool {
    let name = program.split(' ').next().unwrap_or_default();
    let mut arguments = command.split_whitespace().skip_while(|word| program_name(word) != name);
    let unquoted = without_quoted_text(command);
    let closes_quotes = ['"', '\''].iter().all(|quote| unquoted.matches(*quote).count().is_multiple_of(2));
    starts(command, program)
        && !arguments.any(|word| word == "--")
        && closes_quotes
        && !unquoted.contains(['#', '(', ')', '`'])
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

/// The commands of the project's shell script that `command` runs, such as `./scripts/test.sh` or `bash test.sh`.
pub fn called_shell_script(folder: &Folder, command: &str) -> Option<String> {
    let name = command.split_whitespace().find(|word| !["sh", "bash"].contains(word))?;
    if !paths::has_extension(name, &["sh", "bash"]) || !folder.has_listed(name) {
        return None;
    }
    let source = folder.text(name).ok()?.replace("\\\n", " ");
    let lines: Vec<&str> =
        source.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let ends_at_failure = lines.iter().any(|line| line.starts_with("set -e"));
    Some(lines.join(if ends_at_failure { " && " } else { "; " }))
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
