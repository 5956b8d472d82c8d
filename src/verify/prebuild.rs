//! Builds what a suite's tests use, so that they don't pass on the output of earlier code.

use std::time::Duration;

use super::folder::Folder;
use super::process::{self, End, Finished};
use super::runners::build_output;
use super::suite::Suite;
use super::tree::Tree;
use super::{launch, script, script_analysis};
use crate::base::Result;

/// The command that failed and how it ended, if one did. Those that passed are added to `built`. With `live`, the output is
/// shown as it comes.
pub fn run(
    tree: &Tree,
    suite: &Suite,
    limit: Duration,
    live: bool,
    built: &mut Vec<Suite>,
) -> Result<Option<(Suite, Finished)>> {
    let folder = Folder::of(tree, &suite.dir);
    let commands = script_analysis::what_runs(&folder, suite);
    for build in build_output::needed_builds(tree, suite, &commands) {
        let its_commands = script_analysis::what_runs(&Folder::of(tree, &build.dir), &build);
        let is_built_by_script = build.dir == suite.dir
            && (commands.contains(&its_commands) || script::commands(&commands).any(build_output::is_build));
        if is_built_by_script {
            continue;
        }
        let finished = process::run(&launch::job(&tree.project.root, &build), limit, live)?;
        if finished.end != End::Exited(Some(0)) {
            return Ok(Some((build, finished)));
        }
        built.push(build);
    }
    Ok(None)
}
