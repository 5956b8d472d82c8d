//! Pylint.

use crate::verify::checks::checker::{Checker, Packages};

pub const CHECKER: Checker = Checker {
    calls: &["pylint"],
    stand_ins: &[("pylint", "pylint --recursive=y .")],
    packages: Packages::Python,
    suppressions: &["pylint: disable", "pylint:disable", "pylint: skip-file"],
    config_files: &[".pylintrc", "pylintrc"],
    config_sections: &["[tool.pylint", "[pylint"],
    ..Checker::DEFAULT
};
