//! Decides which of a script's steps are checks. A script is judged by what it runs in the end, and not by its name alone.

use super::calls::Step;
use crate::base::escape;
use crate::project::file_kind;
use crate::record::evidence::CheckKind;
use crate::verify::checks::check::Check;
use crate::verify::checks::checker::Checker;
use crate::verify::checks::checkers;
use crate::verify::{script, script_analysis};

/// A command that we don't know and that has one of these words may change more than build output.
const HARMFUL_WORDS: [&str; 40] = [
    "deploy",
    "publish",
    "release",
    "upload",
    "push",
    "install",
    "ci",
    "add",
    "update",
    "upgrade",
    "tidy",
    "migrate",
    "migration",
    "migrations",
    "seed",
    "write",
    "fix",
    "watch",
    "serve",
    "dev",
    "docker",
    "podman",
    "kubectl",
    "helm",
    "terraform",
    "aws",
    "gcloud",
    "vercel",
    "wrangler",
    "firebase",
    "curl",
    "wget",
    "ssh",
    "scp",
    "rsync",
    "sudo",
    "commit",
    "changeset",
    "dlx",
    "electron",
];
const READING_GIT_COMMANDS: [&str; 8] = ["diff", "status", "ls-files", "grep", "rev-parse", "describe", "log", "show"];
/// Each fetches a program that is not installed. Without them, it has to be.
const FETCHING_LAUNCHERS: [&str; 8] =
    ["npx --yes ", "npx -y ", "npx --no-install ", "npx ", "bunx ", "pnpm dlx ", "uvx ", "pipx run "];

#[derive(Default)]
pub struct Found {
    pub checks: Vec<Check>,
    /// What CI checks and we don't run, in words.
    pub not_checked: Vec<String>,
}

/// What a script, a task or a rule called `name` is for. With several words, as in `build:check`, the more specific wins.
pub fn kind_by_name(name: &str) -> Option<CheckKind> {
    let name = name.to_lowercase();
    let words: Vec<&str> = name.split([':', '-', '_']).collect();
    let has = |known: &[&str]| words.iter().any(|word| known.contains(word));
    let is_harmful = words.iter().any(|word| *word != "ci" && HARMFUL_WORDS.contains(word));
    if is_harmful || has(&["test", "tests"]) {
        None
    } else if has(&["typecheck", "tsc", "mypy", "pyright"]) || (has(&["type", "types"]) && has(&["check"])) {
        Some(CheckKind::Types)
    } else if has(&["format", "fmt", "prettier"]) {
        // Without the second word it is taken to rewrite.
        has(&["check", "lint", "verify"]).then_some(CheckKind::Format)
    } else if has(&["lint", "eslint", "clippy", "vet"]) {
        Some(CheckKind::Lint)
    } else {
        (words[0] == "build").then_some(CheckKind::Build)
    }
}

impl Found {
    /// Adds the checks in `step`. One that needs what only CI has is given as `unavailable`.
    pub fn add(&mut self, step: &Step, may_fail: bool, unavailable: Option<&str>) {
        let may_fail = may_fail || step.may_fail;
        let check = as_whole_call(step).or_else(|| as_tool(step));
        match (check, unavailable) {
            (Some(check), Some(what)) => self.leave_out(&check, what),
            (Some(check), None) if check.job.command.contains("${{") => self.leave_out(&check, "a CI expression"),
            (Some(check), None) if has_variable(&check.job.command) => {
                self.leave_out(&check, "a variable that CI or a script sets")
            }
            (Some(check), None) => self.checks.push(Check { may_fail, ..check }),
            // The suite runs it already.
            (None, _) if step.name.as_deref() == Some("test") => {}
            (None, _) => {
                let found_before = self.count();
                for inner in &step.inner {
                    self.add(inner, may_fail, unavailable);
                }
                let is_named_as_check = step.name.as_deref().and_then(kind_by_name).is_some();
                if is_named_as_check && self.count() == found_before {
                    self.not_checked
                        .push(format!("`{}` is not run, since it does more than check", short(&step.command)));
                }
            }
        }
    }

    pub fn count(&self) -> usize {
        self.checks.len() + self.not_checked.len()
    }

    /// Names what looks like a check in a `script` in which none was found.
    pub fn add_unknown(&mut self, script: &str) {
        for line in script.lines().filter(|line| checkers::is_hinted_at(line)) {
            self.not_checked.push(format!("`{}` is not run, since it is no check that phasegate knows", short(line)));
        }
    }

    fn leave_out(&mut self, check: &Check, needed: &str) {
        self.not_checked.push(format!("`{}` is not run, since it needs {needed}", short(&check.job.command)));
    }
}

fn short(command: &str) -> String {
    escape::short(command, 80)
}

/// `$(git ls-files)` works here too.
fn has_variable(command: &str) -> bool {
    command.split('$').skip(1).any(|rest| !rest.starts_with("(git ") && !rest.starts_with("(go list"))
}

/// The call of a script that is named as a check, or only calls known ones, and that does nothing else of consequence.
fn as_whole_call(step: &Step) -> Option<Check> {
    let name = step.name.as_deref().filter(|_| !step.inner.is_empty())?;
    let leaves = step.leaves();
    let tools: Vec<&Checker> = leaves.iter().filter_map(|leaf| checkers::started_by(&leaf.command)).collect();
    let kind = match (kind_by_name(name), tools.as_slice()) {
        (Some(kind), _) => kind,
        // Such a script often prepares what its tool needs.
        (None, [only]) if ["check", "compile", "types", "validate"].contains(&name) => only.kind,
        (None, _) => return None,
    };
    // In several folders each has a check of its own, unless a task runner knows their order.
    let is_in_one_place = |step: &Step| step.is_for_workspace || step.leaves().iter().all(|leaf| leaf.dir == step.dir);
    let is_whole =
        is_in_one_place(step) || step.inner.iter().all(|inner| inner.dir == step.dir && is_in_one_place(inner));
    if !is_whole
        || step.passes_on_rewriting()
        || leaves.iter().any(|leaf| leaf.needed_option.is_some() || is_harmful(&leaf.command))
    {
        return None;
    }
    let commands: Vec<&str> = leaves.iter().map(|leaf| leaf.command.as_str()).collect();
    Some(Check::new(&step.dir, &step.command, &commands.join("\n"), kind))
}

fn is_harmful(command: &str) -> bool {
    let unquoted = script::without_quoted_text(command);
    let mut written_files = unquoted.split('>').skip(1).filter_map(|rest| rest.split_whitespace().next());
    if written_files.any(|path| file_kind::is_code(path) && !file_kind::is_in_output_folder(path)) {
        return true;
    }
    if let Some(checker) = checkers::started_by(command) {
        return checker.rewrites_source(command) || command.contains("--watch") || command.starts_with("uvx ");
    }
    if ["echo ", "printf ", "exit ", "test ", "["].iter().any(|start| command.starts_with(start)) {
        return false;
    }
    let unquoted = unquoted.to_lowercase();
    let mut words = unquoted.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    command.starts_with('$')
        || changes_files_in_place(command)
        || script_analysis::runs_tests(command)
        || words.any(|word| HARMFUL_WORDS.contains(&word))
}

fn changes_files_in_place(command: &str) -> bool {
    let words: Vec<&str> = command.split(' ').collect();
    let arguments_of = |program: &str| words.iter().position(|word| *word == program).map(|at| &words[at + 1..]);
    let is_in_place = |word: &&str| ["-i", "-pi", "-Ei", "--in-place"].iter().any(|option| word.starts_with(option));
    let edits = |program: &str| arguments_of(program).is_some_and(|arguments| arguments.iter().any(is_in_place));
    let only_reads = |arguments: &[&str]| arguments.iter().any(|word| READING_GIT_COMMANDS.contains(word));
    edits("sed")
        || edits("perl")
        || arguments_of("git").is_some_and(|arguments| !only_reads(arguments))
        || ["go fmt", "go generate"].iter().any(|call| script::starts(command, call))
}

/// A tool that we know, in its checking form.
fn as_tool(step: &Step) -> Option<Check> {
    if !step.inner.is_empty() {
        return None;
    }
    let command = tool_call(&step.command);
    let checker = checkers::started_by(&command)?;
    let command = match step.needed_option {
        Some(option) => checker.checking_form(&format!("{command} {option}")),
        None => checker.checking_form(&command),
    };
    (!command.contains("--watch")).then(|| Check::new(&step.dir, &command, &command, checker.kind))
}

/// `written` without a redirection, and without what only passes on its output: `gofmt -l .` of `test -z "$(gofmt -l .)"`.
fn tool_call(written: &str) -> String {
    if script::starts(written, "go fmt") {
        return checkers::stand_in("go fmt").unwrap_or_default().to_owned();
    }
    let substituted = written.split_once("$(").map(|(_, inner)| inner.split(')').next().unwrap_or(inner));
    let call = substituted.filter(|inner| checkers::started_by(inner).is_some()).unwrap_or(written);
    let end = script::without_quoted_text(call).find('>').unwrap_or(call.len());
    let call = if end < call.len() { call[..end].trim_end_matches(" 2").trim_end() } else { call };
    let launcher = FETCHING_LAUNCHERS.iter().find_map(|launcher| call.strip_prefix(launcher));
    match launcher.and_then(|rest| rest.split_once(' ').or(Some((rest, "")))) {
        // As in `ruff@0.14`.
        Some((program, arguments)) => {
            format!("{} {arguments}", program.split('@').next().unwrap_or(program)).trim().to_owned()
        }
        None => call.to_owned(),
    }
}
