//! Prettier.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout, Packages};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["prettier"],
    rewriting: &[("--write", ""), ("-w", "")],
    checking_options: &["--check", "-c", "--list-different", "-l"],
    stand_ins: &[("prettier", "prettier --check .")],
    layouts: &[Layout::OneLine(r"^(?:\[warn\] )?(\S+\.\w+)$"), Layout::OneLine(r"^\[error\] (\S+\.\w+): ()(\S.*)$")],
    packages: Packages::Node,
    suppressions: &["prettier-ignore"],
    config_files: &[".prettierrc", ".prettierignore", "prettier.config."],
    ..Checker::DEFAULT
};
