//! `phasegate verify --detect`

use std::io::IsTerminal;
use std::path::Path;

use serde_json::json;

use crate::base::{Error, Result, escape};
use crate::cli::{Exit, Json, output};
use crate::gate::State;
use crate::gate::verification::NO_COMMAND;
use crate::project::config::Config;
use crate::project::{Project, listing};
use crate::verify::checks::Check;
use crate::verify::detect::{self, Detected};
use crate::verify::suite::{self, Suite};
use crate::verify::tree::Tree;

/// It works in any folder, opted in or not.
pub fn run(cwd: &Path, is_for_build: bool, format: Json) -> Result<Exit> {
    let project = Project::find(cwd).unwrap_or_else(|| Project::at(cwd));
    let config = Config::load(&project)?;
    let files = if detect::needs_no_tree(&config) { Vec::new() } else { listing::all(&project)? };
    let tree = Tree::of(&project, files.iter().map(String::as_str));
    let detected = detect::suites(&tree, &config);
    if is_for_build {
        let dirs: Vec<&str> = detected.suites.iter().map(|suite| suite.dir.as_str()).collect();
        print_build(detect::build_command(&tree, &config, &dirs)?, &detected, format);
    } else {
        print_suites(&detected, format);
        if !format.json {
            print_checks(&detected);
        }
    }
    for fault in &detected.detection_errors {
        output::error(&Error::new(fault));
    }
    Ok(if detected.detection_errors.is_empty() { Exit::Done } else { Exit::CouldNotRun })
}

fn print_build(command: Option<String>, detected: &Detected, format: Json) {
    if format.json {
        output::json(json!({ "command": command }));
    } else if let Some(command) = command {
        output::line(&command);
    } else if detected.detection_errors.is_empty() {
        output::line("no build command detected");
    }
}

fn print_suites(detected: &Detected, format: Json) {
    let suites = &detected.suites;
    if format.json {
        let suites: Vec<_> = suites.iter().map(|suite| json!({"dir": suite.dir, "command": suite.command})).collect();
        let as_json = |check: &Check| json!({"dir": check.job.dir, "command": check.job.command, "kind": check.kind, "slow": check.job.is_slow});
        output::json(json!({
            "command": detected.command(),
            "suites": suites,
            "faults": detected.detection_errors,
            "checks": detected.checks.iter().map(as_json).collect::<Vec<_>>(),
            "not_checked": detected.not_checked,
        }));
    } else if suites.len() > 1 && std::io::stdout().is_terminal() {
        let row = |suite: &Suite| (output::style_and_mark(State::Off), [suite.dir.clone(), suite.command.clone()]);
        output::styled(&output::table(&suites.iter().map(row).collect::<Vec<_>>()));
    } else if let Some(command) = detected.command() {
        output::line(&command);
    } else if detected.detection_errors.is_empty() {
        output::line(NO_COMMAND);
    }
}

/// On standard error, since scripts take the output for the test command.
fn print_checks(detected: &Detected) {
    for check in &detected.checks {
        let command = suite::one_line([(check.job.dir.as_str(), check.job.command.as_str())]).unwrap_or_default();
        output::progress(&format!("{} check: {}", check.kind.name(), escape::one_line(&command)));
    }
    for line in &detected.not_checked {
        output::progress(&format!("not checked: {}", escape::one_line(line)));
    }
}
