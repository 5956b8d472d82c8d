//! The project around a path: its root, configuration, active feature, repository and content.

pub mod blobs;
pub mod config;
pub mod feature;
mod file_hash;
pub mod file_kind;
pub mod git;
pub mod ignore;
pub mod layout;
pub mod listing;
pub mod permissions;
pub mod plan_history;
pub mod plan_places;
pub mod push;
pub mod repo;
pub mod settings;
pub mod snapshot;
pub mod spec;
pub mod spec_list;
mod spec_number;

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
    main_root: Option<PathBuf>,
}

impl Project {
    /// The nearest opted-in folder at or above the resolved `folder`, within its git work tree or one around that.
    pub fn find(folder: &Path) -> Option<Self> {
        for root in folder.ancestors() {
            if is_opted_in(root) {
                return Some(Self::at(root));
            } else if repo::is_top(root) {
                return Self::for_work_tree(root);
            }
        }
        None
    }

    /// Whether [`find`](Self::find) leads from the resolved `folder` straight up to this project.
    pub fn is_nearest_to(&self, folder: &Path) -> bool {
        let mut between = folder.ancestors().take_while(|ancestor| *ancestor != self.root);
        folder.starts_with(&self.root) && !between.any(|ancestor| is_opted_in(ancestor) || repo::is_top(ancestor))
    }

    /// A linked worktree may lack what opts its main checkout in. A nested repository is part of what is around it.
    fn for_work_tree(top: &Path) -> Option<Self> {
        if let Some(main) = Repo::around(top)?.main_checkout() {
            return is_opted_in(&main).then(|| Self::at(top));
        }
        let outer = Self::find(top.parent()?)?;
        let is_part_of_outer = outer.repo.is_some() && !outer.ignores(top, true, &Default::default());
        is_part_of_outer.then_some(outer)
    }

    /// The folder `root` as a project, opted in or not.
    pub fn at(root: &Path) -> Self {
        let repo = Repo::around(root);
        let main_root = repo.as_ref().and_then(|repo| in_main_checkout(repo, root));
        let has_config = has_config(root) || main_root.as_deref().is_some_and(has_config);
        Self { root: root.to_owned(), repo, has_config, main_root }
    }

    /// The folder `root` by itself, whatever repository lies around it.
    pub fn without_git(root: &Path) -> Self {
        Self { root: root.to_owned(), repo: None, has_config: has_config(root), main_root: None }
    }

    /// For a linked worktree, the same project in the main checkout.
    pub fn main(&self) -> Option<Self> {
        self.main_root.as_deref().map(Self::at)
    }

    pub fn relative(&self, path: &Path) -> String {
        paths::relative(&self.root, path)
    }

    /// The text of a project file, if there is one. A symlink out of the project is not followed.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Option<String>> {
        let Some(file) = paths::confine_existing(&self.root, &self.root.join(path))? else { return Ok(None) };
        text::read(&file).map_err(|error| error.relative_to(&self.root))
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

/// For a `folder` of a linked worktree, the same folder in the main checkout.
fn in_main_checkout(repo: &Repo, folder: &Path) -> Option<PathBuf> {
    let main = repo.main_checkout()?;
    let relative = folder.strip_prefix(&repo.top).ok()?;
    // Joining an empty path leaves a trailing slash, which this takes off.
    Some(main.join(relative).components().collect())
}

fn is_opted_in(root: &Path) -> bool {
    has_config(root) || root.join(".specify").is_dir() || has_task_folder(root)
}

fn has_config(root: &Path) -> bool {
    root.join(CONFIG_FILE).symlink_metadata().is_ok()
}

fn has_task_folder(root: &Path) -> bool {
    let spec = root.join(TASK_FOLDER).join("spec");
    spec.is_dir() && paths::child(&spec, "overview.md").is_some()
}
