//! The plan that `check` and `graph` are about: the one at a PATH, or the active one.

use std::path::{Path, PathBuf};

use crate::base::{Error, Result, paths};
use crate::plan::{self, Options, Plan};
use crate::project::Project;
use crate::project::config::Config;
use crate::project::repo::Repo;
use crate::workflow::{Workspace, active_plan};

pub struct Subject {
    pub root: PathBuf,
    pub options: Options,
    pub place: Place,
}

pub enum Place {
    Given(PathBuf),
    Active(Box<Workspace>),
}

impl Subject {
    pub fn of(cwd: &Path, path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            let workspace = super::open(cwd)?;
            let (root, options) = (workspace.project.root.clone(), workspace.config.check.clone());
            return Ok(Self { root, options, place: Place::Active(Box::new(workspace)) });
        };
        let target = paths::resolve_under(cwd, path);
        if !target.exists() {
            return Err(Error::in_file(path, "no such file or folder"));
        }
        let folder = if target.is_dir() { &target } else { target.parent().unwrap_or(&target) };
        let (root, options) = match Project::find(folder) {
            Some(project) => (project.root.clone(), Config::load(&project)?.check),
            None => (
                Repo::around(folder).map_or_else(|| base_outside_a_project(folder).to_owned(), |repo| repo.top),
                Options::default(),
            ),
        };
        Ok(Self { root, options, place: Place::Given(target) })
    }

    pub fn load(&self) -> Result<Plan> {
        match &self.place {
            Place::Given(target) => plan::load(&self.root, target),
            Place::Active(workspace) => active_plan::load(workspace, workspace.require_feature()?),
        }
    }
}

/// The folder above the one in which a toolkit keeps its plans, else the plan's own.
fn base_outside_a_project(folder: &Path) -> &Path {
    let above = |names: &[&str], depth: usize| {
        folder.ancestors().take(depth).find(|home| names.contains(&paths::file_name(home)))?.parent()
    };
    above(&[".kiro", "openspec", ".planning", ".dev"], 5)
        .or_else(|| above(&["docs"], 3))
        .or_else(|| above(&["specs", "design"], 2))
        .or_else(|| above(&["tasks"], 1))
        .unwrap_or(folder)
}
