//! Follows a script through what it calls: package scripts, a workspace's tasks, recipes and shell scripts.

use std::ops::Range;

use super::variables::Variables;
use crate::base::paths::{self, ROOT};
use crate::verify::checks::checker::Checker;
use crate::verify::checks::checkers;
use crate::verify::folder::Folder;
use crate::verify::runners::{self, just, make, npm};
use crate::verify::script;

const MAX_DEPTH: usize = 6;
/// Scripts can call each other so that their number doubles at each level.
const MAX_STEPS: usize = 20_000;
const MANAGERS: [&str; 4] = ["npm", "pnpm", "yarn", "bun"];
const FOLDER_OPTIONS: [&str; 4] = ["--prefix", "--dir", "--cwd", "-C"];
const PACKAGE_OPTIONS: [&str; 7] = ["--filter", "-F", "--workspace", "-w", "workspace", "--scope", "--projects"];
/// The shell's words that stand before a command.
const KEYWORDS: [&str; 9] = ["if ", "then ", "else ", "elif ", "do ", "! ", "{ ", "(", "@"];

/// A simple command, and what it calls.
pub struct Step {
    pub dir: String,
    pub command: String,
    /// The script goes on when it fails.
    pub may_fail: bool,
    /// The name of the script, task or rule that it calls, if it calls one.
    pub name: Option<String>,
    /// It runs a task in several packages, in an order that it works out.
    pub is_for_workspace: bool,
    /// Without this option, the configuration of its tool would have it write source.
    pub needed_option: Option<&'static str>,
    pub inner: Vec<Step>,
}

impl Step {
    /// Whether it tells the scripts that it calls to rewrite files, as `turbo run lint -- --fix` does.
    pub fn passes_on_rewriting(&self) -> bool {
        let rewrites = |word: &str| ["--fix", "--write"].iter().any(|option| word.starts_with(option));
        (!self.inner.is_empty() && self.command.split(' ').any(rewrites))
            || self.inner.iter().any(Step::passes_on_rewriting)
    }

    /// The commands that it runs in the end.
    pub fn leaves(&self) -> Vec<&Step> {
        if self.inner.is_empty() { vec![self] } else { self.inner.iter().flat_map(Step::leaves).collect() }
    }
}

pub struct Follower<'a> {
    /// The folders with a manifest, the root first.
    folders: &'a [Folder<'a>],
    steps_left: usize,
}

impl<'a> Follower<'a> {
    pub fn new(folders: &'a [Folder<'a>]) -> Self {
        Self { folders, steps_left: MAX_STEPS }
    }

    pub fn steps(&mut self, dir: &str, script: &str) -> Vec<Step> {
        self.steps_within(dir, script, MAX_DEPTH)
    }

    fn steps_within(&mut self, start: &str, script: &str, depth: usize) -> Vec<Step> {
        let script = without_comments(script);
        let mut steps = Vec::new();
        // `None` after a `cd` to somewhere unknown.
        let mut cwd = Some(start.to_owned());
        let mut outside_subshell = None;
        let mut variables = Variables::default();
        for range in script::command_ranges(&script) {
            let written = variables.fill_in(&script[range.clone()]);
            let written = written.trim();
            variables.note(written);
            if written.starts_with('(') {
                outside_subshell = Some(cwd.clone());
            }
            let ends_subshell = written.ends_with(')') && written.matches(')').count() > written.matches("$(").count();
            let command = without_keywords(if ends_subshell { &written[..written.len() - 1] } else { written });
            if let Some(target) = command.strip_prefix("cd ").or(command.strip_prefix("pushd ")) {
                cwd = entered(cwd.as_deref(), target.trim().trim_matches(['"', '\'']));
            } else if let Some(dir) = &cwd {
                let may_fail = command.starts_with('-') || goes_on_after(&script, &range);
                let step = self.step(dir, command.trim_start_matches(['-', '@']), depth);
                steps.extend(step.into_iter().map(|step| Step { may_fail, ..step }));
            }
            if ends_subshell && let Some(outside) = outside_subshell.take() {
                cwd = outside;
            }
        }
        steps
    }

    /// One command may call several tasks or rules.
    fn step(&mut self, dir: &str, command: &str, depth: usize) -> Vec<Step> {
        if self.steps_left == 0 {
            return Vec::new();
        }
        self.steps_left -= 1;
        let called = if depth == 0 { Vec::new() } else { self.calls(dir, command, depth - 1) };
        if !called.is_empty() {
            return called;
        }
        let needed_by =
            |tool: &Checker| (tool.option_against_writing)(self.folder(dir).unwrap_or(&self.folders[0]), command);
        vec![Step { needed_option: checkers::started_by(command).and_then(needed_by), ..leaf(dir, command) }]
    }

    fn calls(&mut self, dir: &str, command: &str, depth: usize) -> Vec<Step> {
        let words: Vec<&str> = command.split_whitespace().skip_while(|word| word.contains('=')).collect();
        let program = words.first().copied().unwrap_or_default();
        if runners::runs_tasks(command) {
            self.workspace_tasks(dir, command, depth)
        } else if MANAGERS.contains(&program) {
            Vec::from_iter(self.package_script(dir, &words, depth))
        } else if ["make", "$(MAKE)", "just"].contains(&program) {
            self.rules(dir, &words, depth)
        } else if ["run-s", "run-p", "npm-run-all"].contains(&program) {
            words[1..].iter().filter_map(|name| self.package_script(dir, &["npm", "run", name], depth)).collect()
        } else if checkers::started_by(command).is_some() {
            // A wrapper such as `gradlew` is a shell script, but stands for its tool.
            Vec::new()
        } else {
            let folder = Folder::of(self.folders[0].tree, dir);
            let Some(body) = shell_script(&folder, &words) else { return Vec::new() };
            vec![Step { inner: self.steps_within(dir, &body, depth), ..leaf(dir, command) }]
        }
    }

    fn folder(&self, dir: &str) -> Option<&'a Folder<'a>> {
        self.folders.iter().find(|folder| folder.dir == dir)
    }

    fn package_script(&mut self, dir: &str, words: &[&str], depth: usize) -> Option<Step> {
        let (dir, words) = in_named_folder(dir, &words[1..])?;
        let mut rest =
            words.into_iter().skip_while(|word| word.starts_with('-') || ["run", "run-script"].contains(word));
        let name = rest.next()?;
        let is_managers = |word: &&str| ["--", "--if-present", "--silent", "-s"].contains(word);
        let arguments: Vec<&str> = rest.filter(|word| !is_managers(word)).collect();
        let folder = self.folder(&dir)?;
        let package = folder.json(npm::MANIFEST).ok()?;
        npm::script_named(&package, name)?;
        let manager = npm::manager(folder, &package);
        let separator = if manager == "npm" && !arguments.is_empty() { Some("--") } else { None };
        let command: Vec<&str> = [manager, "run", name].into_iter().chain(separator).chain(arguments).collect();
        let command = command.join(" ");
        let body = (npm::RUNNER.expand)(folder, &command)?;
        Some(Step { name: Some(name.to_owned()), inner: self.steps_within(&dir, &body, depth), ..leaf(&dir, &command) })
    }

    fn rules(&mut self, dir: &str, words: &[&str], depth: usize) -> Vec<Step> {
        let (program, files) = if words[0] == "just" { ("just", &just::FILES) } else { ("make", &make::FILES) };
        let Some((dir, words)) = in_named_folder(dir, &words[1..]) else { return Vec::new() };
        let Some(folder) = self.folder(&dir) else { return Vec::new() };
        let mut steps = Vec::new();
        for target in words.into_iter().filter(|word| !word.starts_with('-') && !word.contains('=')) {
            if let Ok(Some(recipe)) = make::rule(folder, files, target) {
                // Each line has a shell of its own.
                let inner = recipe.expanded.lines().flat_map(|line| self.steps_within(&dir, line, depth)).collect();
                steps.push(Step { name: Some(target.to_owned()), inner, ..leaf(&dir, &format!("{program} {target}")) });
            }
        }
        steps
    }

    /// A step for each task of `command`, with that script of each package that the command may choose.
    fn workspace_tasks(&mut self, dir: &str, command: &str, depth: usize) -> Vec<Step> {
        let words: Vec<&str> = command.split([' ', ',', '=']).map(|word| word.trim_matches(['"', '\''])).collect();
        let selectors: Vec<&str> =
            words.windows(2).filter(|pair| PACKAGE_OPTIONS.contains(&pair[0])).map(|pair| pair[1]).collect();
        let is_chosen = |folder: &&Folder| {
            paths::strip_dir(folder.dir, dir).is_some_and(|path| npm::is_selected(folder, path, &selectors))
        };
        let packages: Vec<&Folder> = self.folders.iter().filter(is_chosen).collect();
        let mut tasks: Vec<(&str, Vec<Step>)> = Vec::new();
        for word in words.iter().skip(1).filter(|word| !word.starts_with('-') && !selectors.contains(word)) {
            let scripts =
                packages.iter().filter_map(|folder| self.package_script(folder.dir, &["npm", "run", word], depth));
            let scripts: Vec<Step> = scripts.collect();
            if !scripts.is_empty() {
                tasks.push((word, scripts));
            }
        }
        // Only with one task is the command what runs that task alone. Nx's `affected` needs CI's base commit.
        let is_whole = tasks.len() == 1 && !words.contains(&"affected") && !command.contains('$');
        let step = |(name, inner): (&str, Vec<Step>)| Step {
            name: is_whole.then(|| name.to_owned()),
            is_for_workspace: true,
            inner,
            ..leaf(dir, command)
        };
        tasks.into_iter().map(step).collect()
    }
}

fn leaf(dir: &str, command: &str) -> Step {
    let command = command.to_owned();
    Step {
        dir: dir.to_owned(),
        command,
        may_fail: false,
        name: None,
        is_for_workspace: false,
        needed_option: None,
        inner: Vec::new(),
    }
}

/// The text of the project's shell script that `words` start.
fn shell_script(folder: &Folder, words: &[&str]) -> Option<String> {
    let name = words.iter().find(|word| !["sh", "bash"].contains(word))?;
    let has_extension = paths::has_extension(name, &["sh", "bash"]);
    if !(has_extension || name.contains('/')) || !folder.has_listed(name) {
        return None;
    }
    let text = folder.text(name).ok()?;
    let interpreter = text.lines().next()?.strip_prefix("#!").unwrap_or_default();
    (has_extension || script::mentions(interpreter, &["sh", "bash"])).then_some(text)
}

fn without_comments(script: &str) -> String {
    let script = script.replace("\\\r\n", " ").replace("\\\n", " ");
    let mut lines = Vec::new();
    for line in script.lines().filter(|line| !line.trim_start().starts_with('#')) {
        let end = script::without_quoted_text(line).find(" #").unwrap_or(line.len());
        lines.push(line[..end].split_whitespace().collect::<Vec<_>>().join(" "));
    }
    lines.join("\n")
}

fn without_keywords(mut command: &str) -> &str {
    while let Some(rest) = KEYWORDS.iter().find_map(|keyword| command.strip_prefix(keyword)) {
        command = rest.trim_start();
    }
    command
}

/// A script that works out where it lies mostly goes to the project's root.
fn entered(cwd: Option<&str>, target: &str) -> Option<String> {
    if !target.contains('$') {
        return paths::joined(cwd?, target);
    }
    let lower_case = target.to_lowercase();
    ["root", "dirname", "toplevel", "workspace"].iter().any(|word| lower_case.contains(word)).then(|| ROOT.to_owned())
}

/// Whether `|| true` or the like follows the command at `range`.
fn goes_on_after(script: &str, range: &Range<usize>) -> bool {
    let Some(rest) = script[range.end..].strip_prefix("||") else { return false };
    let fallback = rest.lines().next().unwrap_or_default().trim();
    ["true", ":", "echo", "exit 0"].iter().any(|start| fallback.starts_with(start)) && !fallback.contains("exit 1")
}

/// The folder that an option among `words` names, else `dir`, and the other words.
fn in_named_folder<'w>(dir: &str, words: &[&'w str]) -> Option<(String, Vec<&'w str>)> {
    let mut dir = dir.to_owned();
    let mut others = Vec::new();
    let mut words = words.iter().copied();
    while let Some(word) = words.next() {
        match word.split_once('=') {
            Some((option, target)) if FOLDER_OPTIONS.contains(&option) => dir = paths::joined(&dir, target)?,
            _ if FOLDER_OPTIONS.contains(&word) => dir = paths::joined(&dir, words.next()?)?,
            _ => others.push(word),
        }
    }
    Some((dir, others))
}
