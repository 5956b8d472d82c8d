//! Finds every suite and check of a project, and the command for `verify --build`. Only files are read.

mod browser;
mod candidates;
mod dependencies;
mod documented;
mod search;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::checks::{self, Check};
use super::folder::Folder;
use super::runners;
use super::suite::{self, Suite};
use super::tree::Tree;
use crate::base::Result;
use crate::base::paths::ROOT;
use crate::project::config::{Config, ConfiguredSuite};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Detected {
    /// A folder's suites come before those of the folders in it.
    pub suites: Vec<Suite>,
    /// The manifests that could not be read, each of which may hide a suite.
    pub detection_errors: Vec<String>,
    pub checks: Vec<Check>,
    /// What CI checks and we don't run, in words.
    pub not_checked: Vec<String>,
}

impl Detected {
    /// One shell line that runs every suite.
    pub fn command(&self) -> Option<String> {
        suite::one_line(self.suites.iter().map(|suite| (suite.dir.as_str(), suite.command.as_str())))
    }
}

/// Whether the configuration says all, so that the project's files need not be listed.
pub fn needs_no_tree(config: &Config) -> bool {
    let has_checks = config.checks.as_ref().is_some_and(|checks| !checks.is_empty());
    !config.suites.is_empty() && config.suites.iter().all(|suite| suite.dir == ROOT) && !has_checks
}

pub fn suites(tree: &Tree, config: &Config) -> Detected {
    let mut folders = vec![Folder::of(tree, ROOT)];
    if !needs_no_tree(config) {
        folders.extend(candidates::below_root(tree, config).into_iter().map(|dir| Folder::of(tree, dir)));
    }
    let mut detected = if config.suites.is_empty() { search::run(&folders) } else { configured(tree, config) };
    number_within_folders(&mut detected.suites);
    add_checks(&folders, config, &mut detected);
    let mut jobs: Vec<&mut Suite> =
        detected.suites.iter_mut().chain(detected.checks.iter_mut().map(|check| &mut check.job)).collect();
    if jobs.iter().any(|job| job.dir != ROOT) {
        dependencies::add_needs(&folders, &mut jobs);
    }
    detected
}

/// A project that names its suites gets only the checks that it names too.
fn add_checks<'a>(folders: &'a [Folder<'a>], config: &Config, detected: &mut Detected) {
    if let Some(listed) = &config.checks {
        for given in listed {
            match missing_folder(folders[0].tree, given) {
                Some(error) => detected.detection_errors.push(error),
                None => detected.checks.push(checks::find::configured(given, folders)),
            }
        }
    } else if config.suites.is_empty() {
        let found = checks::find::checks(folders, &detected.suites);
        detected.checks = found.checks;
        detected.not_checked = found.not_checked;
    }
}

fn configured(tree: &Tree, config: &Config) -> Detected {
    let mut detected = Detected::default();
    for given in &config.suites {
        match missing_folder(tree, given) {
            Some(error) => detected.detection_errors.push(error),
            None => detected.suites.push(Suite {
                dir: given.dir.clone(),
                is_slow: given.is_slow,
                ..Suite::plain(&given.command)
            }),
        }
    }
    detected
}

fn missing_folder(tree: &Tree, given: &ConfiguredSuite) -> Option<String> {
    let dir = &given.dir;
    let is_there = dir == ROOT || (tree.project.has(dir) && tree.project.root.join(dir).is_dir());
    (!is_there).then(|| given.error_message(&format!("there is no folder {dir}")))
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
