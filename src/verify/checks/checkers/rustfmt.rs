//! rustfmt.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout, Packages};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["cargo fmt"],
    checking_options: &["--check"],
    stand_ins: &[("fmt", "cargo fmt --check"), ("actions-rust-lang/rustfmt", "cargo fmt --all --check")],
    layouts: &[Layout::OneLine(r"^Diff in (.+?\.rs)(?::| at line )(\d+):")],
    packages: Packages::Cargo,
    suppressions: &["#[rustfmt::skip"],
    config_files: &["rustfmt.toml", ".rustfmt.toml"],
    ..Checker::DEFAULT
};
