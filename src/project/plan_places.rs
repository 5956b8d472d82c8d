//! Where plans are kept, and which feature a plan's file belongs to.

use std::path::PathBuf;

use super::config::Config;
use super::{Project, layout};
use crate::base::paths;

/// Each folder in one of these is a plan. A `*` stands for any folder.
const OF_FOLDERS: [&str; 6] = [
    ".kiro/specs",
    "openspec/changes",
    ".planning/phases",
    ".planning/quick",
    ".planning/workstreams/*/phases",
    ".planning/milestones/*",
];
/// Each Markdown file in one of these is a plan.
const OF_FILES: [&str; 5] = [
    "docs/plans",
    "docs/superpowers/plans",
    ".dev/sprints",
    ".superpowers/plans",
    "_bmad-output/implementation-artifacts",
];

/// The folders that plans other than Spec Kit's are under.
pub fn roots(config: &Config) -> impl Iterator<Item = &str> {
    let known = [".kiro/specs", "openspec/changes", ".planning"].into_iter().chain(OF_FILES);
    known.chain(config.plans.iter().map(String::as_str))
}

/// Those plans, and the folders that were listed to find them.
pub fn others(project: &Project, config: &Config) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let mut listed = Vec::new();
    let mut entries = |folder: PathBuf| {
        listed.push(folder.clone());
        paths::children_inside(&project.root, &folder)
    };
    let given = || config.plans.iter().map(String::as_str);
    let mut found = Vec::new();
    for place in OF_FOLDERS.into_iter().chain(given()) {
        let folders = match place.split_once("/*") {
            Some((above, rest)) => {
                entries(project.root.join(above)).iter().map(|own| own.join(rest.trim_start_matches('/'))).collect()
            }
            None => vec![project.root.join(place)],
        };
        let inside = folders.into_iter().flat_map(&mut entries);
        found.extend(inside.filter(|path| path.is_dir() && paths::file_name(path) != "archive"));
    }
    let files = OF_FILES.into_iter().chain(given()).flat_map(|place| entries(project.root.join(place)));
    found.extend(files.filter(|path| is_plan_name(paths::file_name(path))));
    (found, listed)
}

fn is_plan_name(name: &str) -> bool {
    paths::is_markdown(name) && !name.eq_ignore_ascii_case("readme.md") && !name.starts_with('.')
}

/// The path of the feature whose plan the file `path` holds, if it holds one.
pub fn owner<'a>(config: &Config, path: &'a str) -> Option<&'a str> {
    let (folder, name) = paths::split(path);
    let mut of_files = OF_FILES.into_iter().chain(config.plans.iter().map(String::as_str));
    let lower = name.to_ascii_lowercase();
    let is_part = lower == "tasks.md" || lower == "plan.md" || lower.ends_with("-plan.md");
    if of_files.any(|place| place == folder) {
        is_plan_name(name).then_some(path)
    } else {
        let is_placed = roots(config).chain(["specs"]).any(|root| layout::is_under(folder, root) && folder != root);
        (is_part && is_placed).then_some(folder)
    }
}

/// The feature's folder that is called `name`.
pub fn folder_called(project: &Project, config: &Config, name: &str) -> Option<String> {
    let places =
        ["specs", ".kiro/specs", "openspec/changes"].into_iter().chain(config.plans.iter().map(String::as_str));
    places.map(|place| format!("{place}/{name}")).find(|path| project.root.join(path).is_dir() && project.has(path))
}
