//! Flake8.

use crate::verify::checks::checker::{Checker, Packages};

pub const CHECKER: Checker = Checker {
    calls: &["flake8"],
    stand_ins: &[("flake8", "flake8")],
    packages: Packages::Python,
    suppressions: &["# flake8: noqa"],
    config_files: &[".flake8"],
    config_sections: &["[flake8", "[tool.flake8"],
    ..Checker::DEFAULT
};
