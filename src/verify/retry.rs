//! Runs some failed tests once more, in the user's checkout.

use std::time::Duration;

use super::folder::Folder;
use super::invocation::forwarding_options;
use super::output::ParsedRun;
use super::rerun_setup::Narrowing;
use super::suite::Suite;
use super::tree::Tree;
use super::{launch, runners, script, script_analysis};
use crate::base::{Error, Result};

/// `None` unless `suite` is one call of a runner that can be told which tests to run. What else a script does, such as
/// choosing a database, must not be left out here.
pub fn run_only(tree: &Tree, suite: &Suite, ids: &[String], limit: Duration) -> Result<Option<ParsedRun>> {
    let command = script_analysis::what_runs(&Folder::of(tree, &suite.dir), suite);
    let steps = runners::that_can_rerun(&command).and_then(|runner| runner.rerun);
    let is_one_call = script::commands(&command).count() == 1 && !command.contains(['>', '#']);
    let is_direct = command == suite.command;
    let is_in_package_script = suite.forwards_to.as_ref() == Some(&command);
    let Some(steps) = steps.filter(|_| is_one_call && (is_direct || is_in_package_script)) else { return Ok(None) };

    let tools = tempfile::Builder::new().prefix("phasegate-").tempdir()?;
    let mut narrowing = Narrowing::to(ids, tools.path());
    let narrowed = (steps.narrow)(&command, &mut narrowing)?;
    if narrowed == command {
        return Ok(None);
    }
    // Through the package manager where that can be, since it sets variables.
    let retry = match narrowed.strip_prefix(&command).filter(|_| is_in_package_script) {
        Some(options) => Suite { command: forwarding_options(&suite.command) + options, ..suite.clone() },
        None => Suite { command: narrowed, forwards_to: None, ..suite.clone() },
    };
    let mut env = Vec::new();
    if narrowing.has_python_module {
        let inherited = std::env::var_os("PYTHONPATH");
        let folders = inherited.iter().flat_map(std::env::split_paths).chain([tools.path().to_owned()]);
        env.push(("PYTHONPATH", std::env::join_paths(folders).map_err(Error::new)?));
    }
    Ok(Some(launch::run(tree, &retry, &env, limit, false)?.1))
}
