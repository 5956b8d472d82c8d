//! golangci-lint, and staticcheck, which it includes.

use crate::verify::checks::checker::Checker;

pub const CHECKER: Checker = Checker {
    calls: &["golangci-lint run", "staticcheck"],
    rewriting: &[("--fix", "")],
    stand_ins: &[
        ("golangci/golangci-lint-action", "golangci-lint run"),
        ("golangci-lint", "golangci-lint run"),
        ("golangci-lint-full", "golangci-lint run"),
    ],
    suppressions: &["//nolint", "// nolint", "//lint:ignore"],
    config_files: &[".golangci."],
    ..Checker::DEFAULT
};
