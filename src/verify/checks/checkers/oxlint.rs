//! Oxlint.

use crate::verify::checks::checker::{Checker, Layout, Packages, USUAL_LAYOUT};

pub const CHECKER: Checker = Checker {
    calls: &["oxlint"],
    rewriting: &[("--fix", ""), ("--fix-suggestions", ""), ("--fix-dangerously", "")],
    stand_ins: &[("oxlint", "oxlint")],
    layouts: &[
        Layout::MessageFirst { message: r"^\s+((?:x|×|!|⚠) \S.*)$", place: r"^\s*(?:,-|╭─)\[(.+?):(\d+):\d+\]" },
        USUAL_LAYOUT,
    ],
    packages: Packages::Node,
    suppressions: &["oxlint-disable"],
    config_files: &[".oxlintrc", "oxlint.config."],
    ..Checker::DEFAULT
};
