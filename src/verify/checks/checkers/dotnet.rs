//! `dotnet format` and `dotnet build`.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{BRACKET_LAYOUT, Checker};

pub const FORMAT: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["dotnet format"],
    checking_options: &["--verify-no-changes"],
    layouts: &[BRACKET_LAYOUT],
    suppressions: &["#pragma warning disable", "[SuppressMessage"],
    config_files: &[".editorconfig"],
    ..Checker::DEFAULT
};

/// CI restores in a step of its own, which is not run here.
pub const BUILD: Checker = Checker {
    kind: CheckKind::Build,
    calls: &["dotnet build"],
    rewriting: &[("--no-restore", "")],
    writes_only_output: true,
    layouts: &[BRACKET_LAYOUT],
    ..Checker::DEFAULT
};
