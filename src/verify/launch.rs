//! One run of a suite: every runner prepares the command, it runs, and its reports and output are read.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use super::folder::Folder;
pub use super::invocation::Invocation;
use super::output::{self, Expectation, ParsedRun};
use super::process::{self, Finished, Job};
use super::suite::Suite;
use super::tree::Tree;
use super::{runners, script_analysis, worktree};
use crate::base::{Result, in_parallel, paths};

/// Runs `suite`. With `live`, its output is shown as it comes.
pub fn run(
    tree: &Tree,
    suite: &Suite,
    env: &[(&'static str, OsString)],
    limit: Duration,
    live: bool,
) -> Result<(Finished, ParsedRun)> {
    run_by(tree, suite, env, |invocation| {
        // A pattern that does not compile is reported when it is used.
        in_parallel(|| process::run(&invocation.job, limit, live), output::compile_patterns).0
    })
}

/// Like [`run`], but `execute` runs the prepared command.
pub fn run_by(
    tree: &Tree,
    suite: &Suite,
    env: &[(&'static str, OsString)],
    execute: impl FnOnce(&Invocation) -> Result<Finished>,
) -> Result<(Finished, ParsedRun)> {
    let folder = Folder::of(tree, &suite.dir);
    let reports = tempfile::Builder::new().prefix("phasegate-").tempdir()?;
    let mut invocation = prepare(&folder, suite, env, reports.path(), &tree.project.root);
    worktree::keep_python_to_its_code(&mut invocation);
    let finished = execute(&invocation)?;
    let mut parsed = read(&invocation, &finished)?;
    if let Some(loaded) = worktree::foreign_python(&invocation) {
        parsed = ParsedRun::on_foreign_code(loaded);
    }
    Ok((finished, parsed))
}

/// `suite` as it is, with no report asked for.
pub fn job(root: &Path, suite: &Suite) -> Job {
    let mut env = vec![("CI", "true".into())];
    if let Some(path) = suite.search_path(root) {
        env.push(("PATH", path));
    }
    Job { folder: paths::resolve_under(root, suite.dir.as_ref()), line: suite.command.clone(), env }
}

/// Reports are asked for in the folder `scratch`. `checkout` is the root of the user's project.
pub(super) fn prepare<'a>(
    folder: &'a Folder<'a>,
    suite: &'a Suite,
    env: &[(&'static str, OsString)],
    scratch: &'a Path,
    checkout: &Path,
) -> Invocation<'a> {
    let mut job = job(&folder.tree.project.root, suite);
    job.env.extend_from_slice(env);
    let commands = script_analysis::what_runs(folder, suite);
    let mut invocation = Invocation::new(folder, suite, commands, job, scratch, checkout);
    for runner in runners::ALL {
        invocation.runner = runner.name;
        (runner.prepare)(&mut invocation);
    }
    invocation
}

pub(super) fn read(invocation: &Invocation, finished: &Finished) -> Result<ParsedRun> {
    let contents =
        invocation.reports.iter().map(|report| (report, report.read(invocation.folder, invocation.created_at)));
    let expectation =
        Expectation { has_own_reporter: invocation.has_own_reporter, ..Expectation::of(&invocation.commands) };
    let mut parsed = output::read(finished, &expectation, contents.collect())?;
    if parsed.outcome.is_failure() {
        parsed.stopped_early |= invocation.stops_at_failure || script_analysis::may_stop_early(&invocation.commands);
    }
    Ok(parsed)
}
