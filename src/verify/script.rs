//! A rough reading of test scripts and recipes: their commands, and the folders in which they run tests.
//!
//! The shell parser is no use here, since these are also Make, npm and cmd syntax.

use std::ops::Range;

use super::folder::Folder;
use super::runners::{self, Language};
use crate::base::paths;

/// What may stand before a program without changing which program gets the arguments.
const LAUNCHERS: [&str; 14] =
    ["npx", "bunx", "pnpm", "yarn", "exec", "env", "cross-env", "dotenv", "node", "php", "c8", "nyc", "time", "nice"];
const TEST_WORDS: [&str; 7] = ["test", "spec", "jest", "mocha", "tox", "check", "phpunit"];

/// Where each simple command of `script` stands.
pub fn commands(script: &str) -> Vec<Range<usize>> {
    let bytes = script.as_bytes();
    let separates = |at: &usize| match bytes[*at] {
        b'&' => *at == 0 || bytes[at - 1] != b'>',
        byte => matches!(byte, b'|' | b';' | b'\n'),
    };
    let mut start = 0;
    let ends = (0..bytes.len()).filter(separates).chain([bytes.len()]);
    let ranges = ends.map(|end| std::mem::replace(&mut start, end + 1)..end);
    ranges.filter(|range| !script[range.clone()].trim().is_empty()).collect()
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
    let words: Vec<&str> = command.split_whitespace().collect();
    let is_lead = |word: &&&str| word.starts_with('-') || word.contains('=') || LAUNCHERS.contains(&program_name(word));
    let rest: Vec<&str> = words.iter().skip_while(is_lead).map(|word| program_name(word)).collect();
    let is_balanced = ['"', '\''].iter().all(|quote| command.matches(*quote).count().is_multiple_of(2));
    rest.starts_with(program) && !rest.contains(&"--") && is_balanced && !command.contains(['#', '(', ')', '`'])
}

/// Whether a failing test may keep others from running: by an option, or since a later command waits for a pass.
pub fn may_stop_early(script: &str) -> bool {
    let is_runner = |part: &&str| runners::OUTLINES.iter().any(|runner| mentions(part, runner.programs));
    words(script).iter().any(|word| ["--bail", "--failfast", "-failfast"].contains(word))
        || script.lines().any(|line| line.split("&&").skip_while(|part| !is_runner(part)).count() > 1)
}

/// Whether a runner's exit code is lost, as in `jest || true` and `jest | tail`.
pub fn hides_exit_code(script: &str) -> bool {
    const NEVER_FAIL: [&str; 7] = ["true", ":", "echo", "cat", "head", "tail", "tee"];
    let runs_tests = |command: &str| {
        TEST_WORDS.iter().any(|word| command.contains(word))
            && runners::OUTLINES.iter().any(|runner| mentions(command, runner.programs))
    };
    let never_fails = |command: &str| match words(command).as_slice() {
        [program, rest @ ..] => NEVER_FAIL.contains(program) || (*program == "exit" && rest == ["0"]),
        [] => false,
    };
    let is_hidden = |chain: &[Range<usize>]| {
        chain.split_last().is_some_and(|(last, before)| {
            never_fails(&script[last.clone()]) && before.iter().any(|own| runs_tests(&script[own.clone()]))
        })
    };
    !script.contains("pipefail")
        && commands(script).chunk_by(|own, _| script[own.end..].starts_with('|')).any(is_hidden)
}

/// `script` with the text of the script files that it names, each as a line of its own.
pub fn with_its_files(folder: &Folder, script: &str) -> String {
    let is_script = |word: &&str| {
        paths::has_extension(word, &["sh", "bash", "js", "mjs", "cjs", "ts", "py"])
            && folder.resolve(word).is_some_and(|path| folder.tree.has(&path))
    };
    let text = |name: &str| {
        let source = folder.text(name).unwrap_or_default();
        let lines = source.lines().filter(|line| !["#", "//"].iter().any(|mark| line.trim_start().starts_with(mark)));
        // In a shell script a `cd` lasts. In any other, what belongs together can't be told.
        let parts: Vec<&str> = if name.ends_with("sh") { lines.collect() } else { lines.flat_map(words).collect() };
        parts.join(if name.ends_with("sh") { "; " } else { " " })
    };
    // A file that a message names is not run.
    let is_message = |(at, part): &(usize, &str)| at % 2 == 1 && part.contains(' ') && !script.contains("-c ");
    let unquoted = script.split('"').enumerate().filter(|part| !is_message(part)).flat_map(|(_, part)| words(part));
    unquoted.filter(is_script).take(5).fold(script.to_owned(), |all, name| all + "\n" + &text(name))
}

/// A folder in which a script runs tests.
pub struct Visit {
    pub dir: String,
    /// Those of the command's programs; none where that can't be told.
    pub languages: Vec<Language>,
}

/// Where `script` runs tests. Each of its lines starts in `folder`.
pub fn visits(folder: &Folder, script: &str) -> Vec<Visit> {
    let mut visits = Vec::new();
    for line in script.lines() {
        let (mut cwd, mut outer) = (Some(folder.dir.to_owned()), Vec::new());
        for command in commands(line).into_iter().map(|range| line[range].trim().trim_start_matches(['@', '-'])) {
            if command.starts_with('(') {
                outer.push(cwd.clone());
            }
            let own = words(command);
            if let Some(at) = own.iter().take(2).position(|word| ["cd", "pushd"].contains(word)) {
                let target = own.get(at + 1).filter(|target| !target.contains('$'));
                cwd = target.and_then(|target| paths::joined(cwd.as_deref().unwrap_or(folder.dir), target));
            } else if own.iter().any(|word| TEST_WORDS.iter().any(|test| word.contains(test))) && own[0] != "echo" {
                let languages: Vec<Language> = runners::OUTLINES
                    .iter()
                    .filter(|runner| runner.language != Language::Any && mentions(command, runner.programs))
                    .map(|runner| runner.language)
                    .collect();
                // A folder that is named by a variable, as in a loop, is one of those that the line names.
                let is_told = cwd.is_some() && !command.contains("-C $");
                let (from, named) = if is_told { (cwd.as_deref(), own) } else { (None, words(line)) };
                let named = named.into_iter().filter_map(|word| {
                    let word = word.trim_end_matches("/...").trim_end_matches('/').trim_end_matches("/tests");
                    paths::joined(from.unwrap_or(folder.dir), word)
                });
                visits.extend(named.chain(cwd.clone()).map(|dir| Visit { dir, languages: languages.clone() }));
            }
            if command.ends_with(')') && command.matches(')').count() > command.matches("$(").count() {
                cwd = outer.pop().unwrap_or(cwd);
            }
        }
    }
    visits
}

/// The rule `test` of a Makefile or justfile.
pub struct Recipe {
    /// Its prerequisites and lines, by which a change of it is told.
    pub own: String,
    /// Its lines and those of the rules that it calls, with simple variables filled in.
    pub whole: String,
}

impl Recipe {
    pub fn find(source: &str) -> Option<Self> {
        const MAX_RULES: usize = 30;
        let own = rule(source, "test")?.join("; ");
        let source = source.replace("\\\n", " ");
        let (mut targets, mut lines, mut at) = (vec!["test"], Vec::new(), 0);
        while let Some(parts) = targets.get(at).filter(|_| at < MAX_RULES).map(|target| rule(&source, target)) {
            for part in parts.unwrap_or_default() {
                let is_call =
                    mentions(part, &["make", "MAKE", "just"]) && !part.contains("-C") && !part.contains("cd ");
                let is_prerequisites = words(part).iter().all(|word| rule(&source, word).is_some());
                if is_call || is_prerequisites {
                    let new: Vec<&str> = words(part).into_iter().filter(|word| !targets.contains(word)).collect();
                    targets.extend(new);
                } else {
                    lines.push(part);
                }
            }
            at += 1;
        }
        let variables = source.lines().filter_map(|line| line.split_once('='));
        let whole = variables.take(200).fold(lines.join("\n"), |whole, (name, value)| {
            let (name, value) = (name.trim_end_matches([':', '?', ' ', '\t']), value.trim().trim_matches('"'));
            let uses = [format!("$({name})"), format!("${{{name}}}"), format!("{{{{{name}}}}}")];
            uses.iter()
                .fold(whole, |whole, used| if whole.len() < 1 << 16 { whole.replace(used, value) } else { whole })
        });
        Some(Self { own, whole })
    }
}

/// The prerequisites of the rule for `target`, if it has any, and then its lines.
fn rule<'a>(source: &'a str, target: &str) -> Option<Vec<&'a str>> {
    let starts_rule = |line: &&str| {
        let is_rule = |(targets, rest): (&str, &str)| {
            !targets.contains('=')
                && !rest.trim_start_matches(':').starts_with('=')
                && targets.split_whitespace().any(|own| own.trim_start_matches('@') == target)
        };
        !line.starts_with([' ', '\t', '#']) && line.split_once(':').is_some_and(is_rule)
    };
    let mut lines = source
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
        .skip_while(|line| !starts_rule(line));
    let prerequisites = lines.next()?.split_once(':')?.1.split('#').next().unwrap_or_default();
    let parts = [prerequisites].into_iter().chain(lines.take_while(|line| line.starts_with([' ', '\t'])));
    Some(parts.map(str::trim).filter(|part| !part.is_empty()).collect())
}
