//! Finds every suite of a project, and its build check. Only files are read.

mod browser;
mod candidates;
mod dependencies;
mod documented;
mod search;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::runners;
use super::suite::{self, Suite};
use super::tree::Tree;
use crate::base::Result;
use crate::base::paths::ROOT;
use crate::project::config::Config;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Detected {
    /// A folder's suites come before those of the folders in it.
    pub suites: Vec<Suite>,
    /// The manifests that could not be read, each of which may hide a suite.
    pub detection_errors: Vec<String>,
}

impl Detected {
    /// One shell line that runs every suite.
    pub fn command(&self) -> Option<String> {
        suite::one_line(self.suites.iter().map(|suite| (suite.dir.as_str(), suite.command.as_str())))
    }
}

/// Whether the configuration says all, so that the project's files need not be listed.
pub fn needs_no_tree(config: &Config) -> bool {
    !config.suites.is_empty() && config.suites.iter().all(|suite| suite.dir == ROOT)
}

pub fn suites(tree: &Tree, config: &Config) -> Detected {
    let mut folders = vec![Folder::of(tree, ROOT)];
    if !needs_no_tree(config) {
        folders.extend(candidates::below_root(tree, config).into_iter().map(|dir| Folder::of(tree, dir)));
    }
    let mut detected = if config.suites.is_empty() { search::run(&folders) } else { configured(tree, config) };
    number_within_folders(&mut detected.suites);
    if detected.suites.iter().any(|suite| suite.dir != ROOT) {
        dependencies::add_needs(&folders, &mut detected.suites);
    }
    detected
}

fn configured(tree: &Tree, config: &Config) -> Detected {
    let mut detected = Detected::default();
    for given in &config.suites {
        let dir = &given.dir;
        if dir == ROOT || (tree.project.has(dir) && tree.project.root.join(dir).is_dir()) {
            detected.suites.push(Suite { dir: dir.clone(), ..Suite::plain(&given.command) });
        } else {
            detected.detection_errors.push(given.error_message(&format!("there is no folder {dir}")));
        }
    }
    detected
}

fn number_within_folders(suites: &mut [Suite]) {
    let mut seen_in_folder: BTreeMap<String, usize> = BTreeMap::new();
    for suite in suites {
        let seen = seen_in_folder.entry(suite.dir.clone()).or_default();
        suite.index_in_dir = *seen;
        *seen += 1;
    }
}

/// The root's build check, else those of `dirs` in one line.
pub fn build_command(tree: &Tree, config: &Config, dirs: &[&str]) -> Result<Option<String>> {
    if let Some(command) = &config.build_command {
        return Ok(Some(command.clone()));
    }
    if let Some(command) = build_command_in(tree, ROOT)? {
        return Ok(Some(command));
    }
    let mut commands = BTreeMap::new();
    for dir in dirs {
        if let Some(command) = build_command_in(tree, dir)? {
            commands.insert(*dir, command);
        }
    }
    Ok(suite::one_line(commands.iter().map(|(dir, command)| (*dir, command.as_str()))))
}

fn build_command_in(tree: &Tree, dir: &str) -> Result<Option<String>> {
    let folder = Folder::of(tree, dir);
    for runner in &runners::FOR_DETECTION {
        if let Some(command) = (runner.build)(&folder)? {
            return Ok(Some(command));
        }
    }
    Ok(None)
}
