//! Finds a project's checks: those that its CI runs, and otherwise the scripts with the usual names. Only files are read.

mod calls;
mod ci;
mod judge;
mod variables;

use std::collections::BTreeSet;

use super::check::Check;
use super::checkers;
use crate::base::paths;
use crate::project::config::ConfiguredSuite;
use crate::record::evidence::CheckKind;
use crate::verify::folder::Folder;
use crate::verify::runners::{just, make, npm};
use crate::verify::script;
use crate::verify::suite::Suite;
use calls::Follower;
pub use judge::Found;

/// For each kind, the first that a folder has is taken.
const USUAL_NAMES: [&[&str]; 3] = [
    &["lint", "lint:check"],
    &["typecheck", "type-check", "check-types", "check:types", "types:check"],
    &["format:check", "format-check", "fmt:check", "fmt-check", "check:format", "check-format", "prettier:check"],
];

/// `folders` are those with a manifest. They start with the root, and each comes before those in it.
pub fn checks<'a>(folders: &'a [Folder<'a>], suites: &[Suite]) -> Found {
    let ci = ci::read(folders[0].tree);
    let mut follower = Follower::new(folders);
    let mut found = Found { checks: Vec::new(), not_checked: ci.not_checked };
    for step in &ci.scripts {
        let found_before = found.count();
        for inner in follower.steps(&step.dir, &step.script) {
            found.add(&inner, step.may_fail, step.unavailable);
        }
        if found.count() == found_before {
            found.add_unknown(&step.script);
        }
    }
    let mut covered: BTreeSet<String> = found.checks.iter().map(|check| check.job.dir.clone()).collect();
    let build: &[&[&str]] = if ci.exists { &[] } else { &[&["build"]] };
    for folder in folders {
        if is_covered(folder, folders, &covered) {
            continue;
        }
        let mut usual = Found::default();
        for call in USUAL_NAMES.iter().chain(build).filter_map(|names| first_call(folder, names)) {
            for step in follower.steps(folder.dir, &call) {
                usual.add(&step, false, None);
            }
        }
        covered.extend(usual.checks.iter().map(|check| check.job.dir.clone()).filter(|dir| dir != folder.dir));
        if usual.checks.iter().any(|check| check.job.dir == folder.dir) && npm::is_workspace(folder) {
            covered.insert(folder.dir.to_owned());
        }
        found.checks.extend(usual.checks);
        found.not_checked.extend(usual.not_checked);
    }
    tidy(&mut found, folders, suites);
    found
}

/// The checks of a workspace's root take in its packages.
fn is_covered(folder: &Folder, folders: &[Folder], covered: &BTreeSet<String>) -> bool {
    let mut around =
        folders.iter().filter(|outer| covered.contains(outer.dir) && paths::is_within(folder.dir, outer.dir));
    around.any(|outer| outer.dir == folder.dir || (folder.has(npm::MANIFEST) && npm::is_workspace(outer)))
}

/// The command for the first of `names` that is a script or a rule in `folder`.
fn first_call(folder: &Folder, names: &[&str]) -> Option<String> {
    let package = folder.json(npm::MANIFEST).unwrap_or_default();
    let has_rule = |files: &[&str], name: &str| matches!(make::rule(folder, files, name), Ok(Some(_)));
    names.iter().find_map(|name| {
        if npm::script_named(&package, name).is_some() {
            Some(format!("npm run {name}"))
        } else if has_rule(&make::FILES, name) {
            Some(format!("make {name}"))
        } else {
            has_rule(&just::FILES, name).then(|| format!("just {name}"))
        }
    })
}

/// Leaves each check once, the quick kinds first. What a suite runs anyway is no check of its own.
fn tidy(found: &mut Found, folders: &[Folder], suites: &[Suite]) {
    let tree = folders[0].tree;
    let is_run_by_suite = |check: &Check| {
        let mut here = suites.iter().filter(|suite| suite.dir == check.job.dir);
        here.any(|suite| check.job.script.lines().all(|command| suite.script.contains(command)))
    };
    found.checks.retain(|check| !tree.under(&check.job.dir).is_empty() && !is_run_by_suite(check));
    // Where one job lets it fail and another does not, it has to pass.
    found.checks.sort_by_key(|check| (check.job.is_slow, check.kind, check.may_fail));
    let mut seen = BTreeSet::new();
    found.checks.retain(|check| seen.insert((check.job.dir.clone(), check.job.script.clone())));
    let mut seen = BTreeSet::new();
    found.not_checked.retain(|line| seen.insert(line.clone()));
}

/// A check that the configuration names is run as it is written.
pub fn configured<'a>(given: &ConfiguredSuite, folders: &'a [Folder<'a>]) -> Check {
    let steps = Follower::new(folders).steps(&given.dir, &given.command);
    let leaves: Vec<&str> = steps.iter().flat_map(|step| step.leaves()).map(|leaf| leaf.command.as_str()).collect();
    let by_name = script::words(&given.command).into_iter().find_map(judge::kind_by_name);
    let by_tool = leaves.iter().find_map(|command| checkers::started_by(command)).map(|checker| checker.kind);
    let kind = by_name.or(by_tool).unwrap_or(CheckKind::Lint);
    let mut check = Check::new(&given.dir, &given.command, &leaves.join("\n"), kind);
    check.job.is_slow = given.is_slow;
    check
}
