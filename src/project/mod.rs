//! The project around a path: its root, configuration, active feature, repository and content.

pub mod config;
pub mod feature;
pub mod git;
pub mod ignore;
pub mod layout;
pub mod other_plans;
pub mod push;
pub mod repo;
pub mod settings;
pub mod snapshot;
pub mod spec;
pub mod spec_list;

use std::path::{Path, PathBuf};

use crate::base::{Result, paths, text};
use repo::Repo;

pub const CONFIG_FILE: &str = ".phasegate.yaml";
pub const LOCAL_FOLDER: &str = ".phasegate";
pub const TASK_FOLDER: &str = "design";

#[derive(Debug, Clone)]
pub struct Project {
    /// Absolute, with symlinks resolved.
    pub root: PathBuf,
    pub repo: Option<Repo>,
    pub has_config: bool,
}

impl Project {
    /// The nearest opted-in folder at or above the resolved `folder`, within its git work tree.
    pub fn find(folder: &Path) -> Option<Self> {
        for root in folder.ancestors() {
            if has_config(root) || root.join(".specify").is_dir() || has_task_folder(root) {
                return Some(Self::at(root));
            }
            if root.join(".git").exists() {
                break;
            }
        }
        None
    }

    /// The folder `root` as a project, opted in or not.
    pub fn at(root: &Path) -> Self {
        Self { root: root.to_owned(), repo: Repo::around(root), has_config: has_config(root) }
    }

    pub fn relative(&self, path: &Path) -> String {
        paths::relative(&self.root, path)
    }

    /// The text of a project file, if there is one. A symlink out of the project is not followed.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Option<String>> {
        text::read(&paths::confine(&self.root, &self.root.join(path))?).map_err(|error| error.relative_to(&self.root))
    }

    pub fn branch(&self) -> Option<&str> {
        self.repo.as_ref()?.branch()
    }

    /// The branch as records and local state name it, also where there is none.
    pub fn branch_or_head(&self) -> &str {
        self.branch().unwrap_or("HEAD")
    }

    /// Whether `path` is there, and inside the project.
    pub fn has(&self, path: &str) -> bool {
        paths::inside(&self.root, path.as_ref()).is_some_and(|path| path.exists())
    }
}

fn has_config(root: &Path) -> bool {
    root.join(CONFIG_FILE).symlink_metadata().is_ok()
}

fn has_task_folder(root: &Path) -> bool {
    paths::child(&root.join(TASK_FOLDER).join("spec"), "overview.md").is_some()
}
