//! The plan that `check` and `graph` are about: the one at a PATH, or the active one.

use std::path::{Path, PathBuf};

use crate::base::{Error, Result, paths};
use crate::plan::{self, CheckOptions, Plan};
use crate::project::Project;
use crate::project::config::Config;
use crate::project::repo::Repo;
use crate::workflow::{Workspace, active_plan};

pub struct PlanSubject {
    /// The folder that the plan's paths start from.
    pub root: PathBuf,
    pub options: CheckOptions,
    pub source: PlanSource,
}

pub enum PlanSource {
    Given(PathBuf),
    Active(Box<Workspace>),
}

impl PlanSubject {
    pub fn of(cwd: &Path, path: Option<&Path>) -> Result<Self> {
        match path {
            Some(path) => Self::given(cwd, path),
            None => Ok(Self::active(super::open(cwd)?)),
        }
    }

    fn active(workspace: Workspace) -> Self {
        Self {
            root: workspace.project.root.clone(),
            options: workspace.config.check.clone(),
            source: PlanSource::Active(Box::new(workspace)),
        }
    }

    fn given(cwd: &Path, path: &Path) -> Result<Self> {
        let target = paths::resolve_under(cwd, path);
        if !target.exists() {
            return Err(Error::in_file(path, "no such file or folder"));
        }
        let folder = if target.is_dir() { &target } else { target.parent().unwrap_or(&target) };
        if let Some(project) = Project::find(folder) {
            let options = Config::load(&project)?.check;
            return Ok(Self { root: project.root, options, source: PlanSource::Given(target) });
        }
        let root = match Repo::around(folder) {
            Some(repo) => repo.top,
            None => root_outside_a_repository(folder).to_owned(),
        };
        Ok(Self { root, options: CheckOptions::default(), source: PlanSource::Given(target) })
    }

    pub fn load(&self) -> Result<Plan> {
        match &self.source {
            PlanSource::Given(target) => plan::load(&self.root, target),
            PlanSource::Active(workspace) => active_plan::load(workspace, workspace.require_feature()?),
        }
    }
}

/// The folder above the one in which a toolkit keeps its plans, else the plan's own.
fn root_outside_a_repository(folder: &Path) -> &Path {
    let parent_of = |names: &[&str], levels: usize| {
        folder.ancestors().take(levels).find(|ancestor| names.contains(&paths::file_name(ancestor)))?.parent()
    };
    parent_of(&[".kiro", "openspec", ".planning", ".dev"], 5)
        .or_else(|| parent_of(&["docs"], 3))
        .or_else(|| parent_of(&["specs", "design"], 2))
        .or_else(|| parent_of(&["tasks"], 1))
        .unwrap_or(folder)
}
