//! `phasegate register`, and going through the registered projects.

use super::Exit;
use crate::base::{Error, Result, paths};
use crate::project::Project;
use crate::record::projects;
use crate::workflow::Workspace;

pub fn run(project: &Project) -> Result<Exit> {
    let verb = if projects::register(&project.root)? { "is now" } else { "was already" };
    super::done(&format!("{} {verb} in {}.", project.root.display(), projects::location()?.display()))
}

/// What `look` finds in each project, by its root. One that has moved or is damaged spoils no other.
pub fn across_projects<T>(look: impl Fn(Workspace) -> Result<T>) -> Result<Vec<(String, Result<T>)>> {
    let list = projects::location()?;
    let visit = |root: std::path::PathBuf| {
        let project = Project::find(&paths::resolve(&root)).filter(|project| project.root == paths::resolve(&root));
        let project = project
            .ok_or_else(|| Error::new(format!("not found: it has moved or opted out. Take it off {}", list.display())));
        (root.display().to_string(), project.and_then(Workspace::open).and_then(&look))
    };
    Ok(projects::list()?.into_iter().map(visit).collect())
}
