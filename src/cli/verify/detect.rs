//! `phasegate verify --detect`

use std::io::IsTerminal;
use std::path::Path;

use serde_json::json;

use crate::base::{Error, Result};
use crate::cli::{Exit, Json, output};
use crate::gate::State;
use crate::gate::verification::NO_COMMAND;
use crate::project::config::Config;
use crate::project::{Project, listing};
use crate::verify::detect::{self, Detected};
use crate::verify::suite::Suite;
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
        output::json(json!({"command": detected.command(), "suites": suites, "faults": detected.detection_errors}));
    } else if suites.len() > 1 && std::io::stdout().is_terminal() {
        let row = |suite: &Suite| (output::style_and_mark(State::Off), [suite.dir.clone(), suite.command.clone()]);
        output::styled(&output::table(&suites.iter().map(row).collect::<Vec<_>>()));
    } else if let Some(command) = detected.command() {
        output::line(&command);
    } else if detected.detection_errors.is_empty() {
        output::line(NO_COMMAND);
    }
}
