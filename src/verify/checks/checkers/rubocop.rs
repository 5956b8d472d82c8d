//! RuboCop, and Standard on top of it.

use crate::verify::checks::checker::Checker;

pub const CHECKER: Checker = Checker {
    calls: &["rubocop", "standardrb"],
    rewriting: &[
        ("-a", ""),
        ("-A", ""),
        ("-x", ""),
        ("--autocorrect", ""),
        ("--autocorrect-all", ""),
        ("--auto-correct", ""),
        ("--auto-correct-all", ""),
        ("--fix-layout", ""),
        ("--fix", ""),
    ],
    stand_ins: &[("rubocop", "rubocop")],
    suppressions: &["rubocop:disable", "rubocop:todo", "standard:disable"],
    config_files: &[".rubocop", ".standard.yml"],
    ..Checker::DEFAULT
};
