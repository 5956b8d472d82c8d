//! ESLint, and the tools that wrap it or print as it does.

use crate::verify::checks::checker::{Checker, Layout, Packages, USUAL_LAYOUT};

pub const CHECKER: Checker = Checker {
    calls: &["eslint", "xo", "next lint", "ng lint", "expo lint", "stylelint"],
    rewriting: &[("--fix", "")],
    stand_ins: &[("eslint", "eslint .")],
    layouts: &[Layout::UnderFile(r"^\s+(?:(?:✖|⚠)\s+)?(\d+):\d+\s+(\S.*)$"), USUAL_LAYOUT],
    packages: Packages::Node,
    suppressions: &["eslint-disable", "stylelint-disable"],
    config_files: &["eslint.config.", ".eslintrc", ".eslintignore", "xo.config.", ".stylelintrc"],
    ..Checker::DEFAULT
};
