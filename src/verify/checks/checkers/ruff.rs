//! Ruff's linter and its formatter.

use crate::base::paths::ROOT;
use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{ARROW_LAYOUT, Checker, Layout, Packages, USUAL_LAYOUT};
use crate::verify::folder::Folder;

pub const CHECKER: Checker = Checker {
    calls: &["ruff check", "ruff ."],
    rewriting: &[("--fix", ""), ("--fix-only", ""), ("--unsafe-fixes", ""), ("--add-noqa", "")],
    option_against_writing: no_fix,
    stand_ins: &[
        ("astral-sh/ruff-action", "ruff check"),
        ("chartboost/ruff-action", "ruff check"),
        ("ruff", "ruff check"),
        ("ruff-check", "ruff check"),
    ],
    layouts: &[ARROW_LAYOUT, USUAL_LAYOUT],
    packages: Packages::Python,
    suppressions: &["# noqa", "# ruff: noqa", "#noqa"],
    config_files: &["ruff.toml", ".ruff.toml"],
    config_sections: &["[tool.ruff"],
    ..Checker::DEFAULT
};

pub const FORMAT: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["ruff format"],
    checking_options: &["--check", "--diff"],
    stand_ins: &[("ruff-format", "ruff format --check")],
    layouts: &[Layout::OneLine(r"^(?:Would reformat:|---|\s*-->) (.+?\.\w+)(?::\d+:\d+)?$")],
    packages: Packages::Python,
    suppressions: &["# fmt: off", "# fmt: skip"],
    ..Checker::DEFAULT
};

/// With `fix = true` in its configuration, it rewrites files unasked.
fn no_fix(folder: &Folder, command: &str) -> Option<&'static str> {
    let fixes = |dir: &str| {
        let folder = Folder::of(folder.tree, dir);
        let settings = [("ruff.toml", "/fix"), (".ruff.toml", "/fix"), ("pyproject.toml", "/tool/ruff/fix")];
        let is_on = |(file, key): &(&str, &str)| {
            folder.has(file) && folder.toml(file).is_ok_and(|toml| toml.pointer(key).is_some_and(|fix| *fix == true))
        };
        settings.iter().any(is_on)
    };
    (!command.contains("--no-fix") && (fixes(folder.dir) || fixes(ROOT))).then_some("--no-fix")
}
