//! Where plans are kept, and which feature a plan's file belongs to.

use std::path::{Path, PathBuf};

use super::config::Config;
use super::{Project, layout};
use crate::base::paths;

/// Each folder in one of these is a plan. A `*` stands for any folder.
const FOLDER_PLAN_PARENTS: [&str; 6] = [
    ".kiro/specs",
    "openspec/changes",
    ".planning/phases",
    ".planning/quick",
    ".planning/workstreams/*/phases",
    ".planning/milestones/*",
];
/// Each Markdown file in one of these is a plan.
const FILE_PLAN_PARENTS: [&str; 5] = [
    "docs/plans",
    "docs/superpowers/plans",
    ".dev/sprints",
    ".superpowers/plans",
    "_bmad-output/implementation-artifacts",
];

/// The folders that plans other than Spec Kit's are under.
pub fn roots(config: &Config) -> impl Iterator<Item = &str> {
    let known = [".kiro/specs", "openspec/changes", ".planning"].into_iter().chain(FILE_PLAN_PARENTS);
    known.chain(configured(config))
}

fn configured(config: &Config) -> impl Iterator<Item = &str> {
    config.plans.iter().map(String::as_str)
}

/// The plans other than Spec Kit's, and the folders that were listed to find them.
pub fn non_speckit_plans(project: &Project, config: &Config) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let mut lister = FolderLister { root: &project.root, listed: Vec::new() };
    let mut plans = Vec::new();
    for pattern in FOLDER_PLAN_PARENTS.into_iter().chain(configured(config)) {
        for parent in lister.expand(pattern) {
            let children = lister.children(parent);
            plans.extend(children.into_iter().filter(|path| path.is_dir() && paths::file_name(path) != "archive"));
        }
    }
    for parent in FILE_PLAN_PARENTS.into_iter().chain(configured(config)) {
        let children = lister.children(project.root.join(parent));
        plans.extend(children.into_iter().filter(|path| is_plan_name(paths::file_name(path))));
    }
    (plans, lister.listed)
}

/// Lists folders and remembers which, since a cached result depends on them.
struct FolderLister<'a> {
    root: &'a Path,
    listed: Vec<PathBuf>,
}

impl FolderLister<'_> {
    fn children(&mut self, folder: PathBuf) -> Vec<PathBuf> {
        let children = paths::children_inside(self.root, &folder);
        self.listed.push(folder);
        children
    }

    /// The folders that `pattern`, which may have one `*`, stands for.
    fn expand(&mut self, pattern: &str) -> Vec<PathBuf> {
        let Some((before, after)) = pattern.split_once("/*") else { return vec![self.root.join(pattern)] };
        let matches = self.children(self.root.join(before));
        matches.iter().map(|folder| folder.join(after.trim_start_matches('/'))).collect()
    }
}

fn is_plan_name(name: &str) -> bool {
    paths::is_markdown(name) && !name.eq_ignore_ascii_case("readme.md") && !name.starts_with('.')
}

/// The path of the feature whose plan the file `path` holds, if it holds one.
pub fn feature_of_file<'a>(config: &Config, path: &'a str) -> Option<&'a str> {
    let (folder, name) = paths::split(path);
    if FILE_PLAN_PARENTS.into_iter().chain(configured(config)).any(|parent| parent == folder) {
        return is_plan_name(name).then_some(path);
    }
    let name = name.to_ascii_lowercase();
    let holds_tasks = name == "tasks.md" || name == "plan.md" || name.ends_with("-plan.md");
    let is_feature_folder = roots(config).chain(["specs"]).any(|root| layout::is_under(folder, root) && folder != root);
    (holds_tasks && is_feature_folder).then_some(folder)
}

/// The feature's folder that is called `name`.
pub fn folder_called(project: &Project, config: &Config, name: &str) -> Option<String> {
    let parents = ["specs", ".kiro/specs", "openspec/changes"].into_iter().chain(configured(config));
    parents.map(|parent| format!("{parent}/{name}")).find(|path| project.root.join(path).is_dir() && project.has(path))
}
