//! Biome.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout, Packages};

pub const CHECKER: Checker = Checker {
    calls: &["biome check", "biome ci", "biome lint"],
    rewriting: &[("--write", ""), ("--fix", ""), ("--apply", ""), ("--apply-unsafe", ""), ("--unsafe", "")],
    stand_ins: &[("biome-check", "biome check"), ("biome-ci", "biome check"), ("biome-lint", "biome lint")],
    layouts: &[Layout::OneLine(
        r"^(\S.*?\.\w+)(?::(\d+):\d+)? ((?:lint|assist|format|parse|organizeImports)\S*) .*(?:━)+",
    )],
    packages: Packages::Node,
    suppressions: &["biome-ignore"],
    config_files: &["biome.json"],
    ..Checker::DEFAULT
};

pub const FORMAT: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["biome format"],
    stand_ins: &[("biome-format", "biome format")],
    ..CHECKER
};
