//! `phasegate register`, and going through the registered projects.

use std::path::Path;

use super::Exit;
use crate::base::{Error, Result, paths};
use crate::project::Project;
use crate::record::projects;
use crate::workflow::Workspace;

pub fn run(project: &Project) -> Result<Exit> {
    let verb = if projects::register(&project.root)? { "is now" } else { "was already" };
    super::done(&format!("{} {verb} in {}.", project.root.display(), projects::location()?.display()))
}

/// What `read` finds in each project, by its root. One that has moved or is damaged spoils no other.
pub fn across_projects<T>(read: impl Fn(Workspace) -> Result<T>) -> Result<Vec<(String, Result<T>)>> {
    let list_file = projects::location()?;
    let mut results = Vec::new();
    for root in projects::list()? {
        let result = open_registered(&root, &list_file).and_then(&read);
        results.push((root.display().to_string(), result));
    }
    Ok(results)
}

fn open_registered(root: &Path, list_file: &Path) -> Result<Workspace> {
    let root = paths::resolve(root);
    match Project::find(&root) {
        Some(project) if project.root == root => Workspace::open(project),
        _ => Err(Error::new(format!("not found: it has moved or opted out. Take it off {}", list_file.display()))),
    }
}
