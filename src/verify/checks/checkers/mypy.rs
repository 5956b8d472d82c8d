//! mypy.

use crate::record::evidence::CheckKind;
use crate::verify::checks::checker::{Checker, Packages};

pub const CHECKER: Checker = Checker {
    kind: CheckKind::Types,
    calls: &["mypy"],
    rewriting: &[("--install-types", ""), ("--non-interactive", "")],
    stand_ins: &[("mypy", "mypy .")],
    packages: Packages::Python,
    suppressions: &["# type: ignore", "# type:ignore", "# mypy: ignore", "# mypy: disable"],
    config_files: &["mypy.ini", ".mypy.ini"],
    config_sections: &["[tool.mypy", "[[tool.mypy", "[mypy"],
    ..Checker::DEFAULT
};
