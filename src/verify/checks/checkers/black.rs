//! Black, and isort beside it.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Layout, Packages};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Format,
    calls: &["black", "isort"],
    checking_options: &["--check", "--check-only", "--diff"],
    stand_ins: &[("psf/black", "black --check ."), ("black", "black --check ."), ("isort", "isort --check .")],
    layouts: &[Layout::OneLine(r"^(?:would reformat|ERROR:|error: cannot format) (.+?\.pyi?)\b")],
    packages: Packages::Python,
    suppressions: &["isort: skip", "isort:skip"],
    config_sections: &["[tool.black", "[tool.isort"],
    ..Checker::DEFAULT
};
