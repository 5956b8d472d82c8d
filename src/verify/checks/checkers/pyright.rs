//! Pyright.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Packages};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Types,
    calls: &["pyright", "basedpyright"],
    stand_ins: &[("jakebailey/pyright-action", "pyright"), ("pyright", "pyright")],
    packages: Packages::Python,
    suppressions: &["# pyright: ignore"],
    config_files: &["pyrightconfig.json"],
    config_sections: &["[tool.pyright", "[tool.basedpyright"],
    ..Checker::DEFAULT
};
