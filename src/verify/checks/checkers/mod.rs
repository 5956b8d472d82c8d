//! One file a tool: how it is recognised, whether a form of it rewrites files, and how its complaints are read.
//!
//! To add one, write its file, declare it here and put it in [`ALL`].

mod biome;
mod black;
mod bundlers;
mod clippy;
mod dotnet;
mod eslint;
mod flake8;
mod go;
mod gofmt;
mod golangci_lint;
mod jvm;
mod mypy;
mod oxlint;
mod prettier;
mod pylint;
mod pyright;
mod rubocop;
mod ruff;
mod rustfmt;
mod tsc;

use super::checker::Checker;
use crate::record::evidence::CheckKind;
use crate::verify::script;

pub static ALL: &[Checker] = &[
    eslint::CHECKER,
    biome::CHECKER,
    biome::FORMAT,
    oxlint::CHECKER,
    prettier::CHECKER,
    tsc::CHECKER,
    tsc::WRAPPERS,
    ruff::CHECKER,
    ruff::FORMAT,
    flake8::CHECKER,
    pylint::CHECKER,
    black::CHECKER,
    mypy::CHECKER,
    pyright::CHECKER,
    gofmt::CHECKER,
    go::VET,
    go::BUILD,
    golangci_lint::CHECKER,
    clippy::CHECKER,
    clippy::TYPES,
    clippy::BUILD,
    rustfmt::CHECKER,
    rubocop::CHECKER,
    dotnet::FORMAT,
    dotnet::BUILD,
    jvm::GRADLE,
    jvm::MAVEN,
    bundlers::CHECKER,
];

/// The tool that the simple `command` starts.
pub fn started_by(command: &str) -> Option<&'static Checker> {
    // A question about the tool is no check.
    let only_asks = command.split(' ').any(|word| ["--version", "--help", "version"].contains(&word));
    ALL.iter().find(|checker| !only_asks && checker.is_started_by(command))
}

/// The command that checks what the action or the hook called `name` does.
pub fn stand_in(name: &str) -> Option<&'static str> {
    let mut stand_ins = ALL.iter().flat_map(|checker| checker.stand_ins);
    stand_ins.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, command)| *command)
}

/// Whether a `line` of CI looks as if it ran a check, known or not.
pub fn is_hinted_at(line: &str) -> bool {
    const UNREAD_TOOLS: [&str; 7] = ["shellcheck", "codespell", "bandit", "knip", "phpstan", "phpcs", "credo"];
    const SIGNS_OF_NO_RUN: [&str; 12] =
        ["install", "i", "add", "sync", "get", "echo", "curl", "wget", "grep", "--version", "#", "toolchain"];
    let words = script::words(line);
    let is_tool = |at: usize| started_by(&words[at..].join(" ")).is_some_and(|tool| tool.kind != CheckKind::Build);
    let is_hint = |word: &&str| {
        ["lint", "typecheck", "typing"].iter().any(|part| word.contains(part)) || UNREAD_TOOLS.contains(word)
    };
    let is_sign_of_no_run = |word: &&str| SIGNS_OF_NO_RUN.contains(word);
    !words.iter().any(is_sign_of_no_run) && (words.iter().any(is_hint) || (0..words.len().min(12)).any(is_tool))
}
