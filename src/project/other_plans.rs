//! Plans that nothing names as active: those of Kiro, OpenSpec, superpowers and GSD, and sprint documents.

use std::path::PathBuf;

use super::Project;
use super::config::Config;
use super::feature::Feature;
use super::layout::STATE_FILE;
use crate::base::paths;
use crate::plan::{self, Substance};

const FOLDERS_OF_FOLDERS: [&str; 3] = [".kiro/specs", "openspec/changes", ".planning/phases"];
const FOLDERS_OF_FILES: [&str; 3] = ["docs/plans", "docs/superpowers/plans", ".dev/sprints"];

pub fn may_exist(project: &Project) -> bool {
    FOLDERS_OF_FOLDERS.iter().chain(&FOLDERS_OF_FILES).any(|folder| project.root.join(folder).exists())
}

pub fn candidates(project: &Project) -> Vec<PathBuf> {
    let entries = |folder: &&str| paths::children_inside(&project.root, folder.as_ref());
    let folders =
        FOLDERS_OF_FOLDERS.iter().flat_map(entries).filter(|path| path.is_dir() && paths::file_name(path) != "archive");
    let is_plan = |name: &str| paths::is_markdown(name) && !name.eq_ignore_ascii_case("readme.md");
    folders.chain(FOLDERS_OF_FILES.iter().flat_map(entries).filter(|path| is_plan(paths::file_name(path)))).collect()
}

/// The paths of the plans with work left, and every file that the answer rests on.
pub fn unfinished(project: &Project, config: &Config) -> (Vec<String>, Vec<PathBuf>) {
    let mut inputs: Vec<PathBuf> =
        FOLDERS_OF_FOLDERS.iter().chain(&FOLDERS_OF_FILES).map(|folder| project.root.join(folder)).collect();
    let mut found = Vec::new();
    for path in candidates(project) {
        let feature = Feature::at(&project.relative(&path), "");
        inputs.extend([path.clone(), project.root.join(feature.record(STATE_FILE))]);
        // A plan that can't be read counts, so that its fault is reported rather than passed over.
        let has_work = plan::load(&project.root, &path).map_or(true, |plan| {
            let has_work =
                plan.substance == Substance::Real && plan.tasks.iter().any(|task| !task.done() && !is_optional(task));
            let is_prose_sprint =
                plan.substance == Substance::Real && plan.tasks.is_empty() && feature.path.starts_with(".dev/");
            inputs.extend(plan.inputs);
            has_work || is_prose_sprint
        });
        if has_work && !feature.is_retired(project, config) {
            found.push(feature.path);
        }
    }
    (found, inputs)
}

/// Kiro writes `- [ ]*` for a task that may be left undone.
fn is_optional(task: &plan::Task) -> bool {
    task.text.lines().next().is_some_and(|line| line.contains("[ ]*"))
}
