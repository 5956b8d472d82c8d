//! Clippy, and cargo's own `check` and `build`.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{ARROW_LAYOUT, Checker, Packages};

pub const CHECKER: Checker = Checker {
    calls: &["cargo clippy"],
    rewriting: &[("--fix", ""), ("--allow-dirty", ""), ("--allow-staged", "")],
    stand_ins: &[("clippy", "cargo clippy -- -D warnings"), ("actions-rs/clippy-check", "cargo clippy")],
    layouts: &[ARROW_LAYOUT],
    packages: Packages::Cargo,
    suppressions: &["#[allow(", "#![allow(", "#[expect("],
    config_files: &["clippy.toml", ".clippy.toml"],
    config_sections: &["[lints", "[workspace.lints"],
    ..Checker::DEFAULT
};

pub const TYPES: Checker = Checker {
    kind: CheckKind::Types,
    calls: &["cargo check"],
    stand_ins: &[("cargo-check", "cargo check")],
    layouts: &[ARROW_LAYOUT],
    packages: Packages::Cargo,
    ..Checker::DEFAULT
};

pub const BUILD: Checker = Checker {
    kind: CheckKind::Build,
    calls: &["cargo build"],
    layouts: &[ARROW_LAYOUT],
    packages: Packages::Cargo,
    ..Checker::DEFAULT
};
