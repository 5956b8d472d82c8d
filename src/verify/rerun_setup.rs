//! Which tests are to run at an earlier commit, and what a runner's file sets up for that.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::confine::Fallback;
use super::copy::ScratchCopy;
use super::suite::Suite;
use super::tree::Tree;
use crate::base::{Error, Result, paths};
use crate::record::evidence::Failure;
use crate::record::test_results;

pub struct Rerun<'a> {
    pub tree: &'a Tree<'a>,
    pub suite: &'a Suite,
    pub commit: &'a str,
    /// The content that differs from `commit`.
    pub changed: &'a [&'a str],
    pub failing: &'a [&'a Failure],
    pub fallback: Fallback,
}

pub struct RerunSetup<'a> {
    pub request: &'a Rerun<'a>,
    pub copy: &'a ScratchCopy,
    pub env: Vec<(&'static str, OsString)>,
}

/// Which tests the next run is for.
pub struct Narrowing<'a> {
    pub ids: &'a [String],
    /// No other test may run with them, even one in the same file.
    pub runs_tests_apart: bool,
    /// For files of ours.
    pub tools: &'a Path,
    /// One of those files has to be on Python's path.
    pub has_python_module: bool,
}

impl<'a> Narrowing<'a> {
    pub fn to(ids: &'a [String], tools: &'a Path) -> Self {
        Self { ids, runs_tests_apart: false, tools, has_python_module: false }
    }

    /// The tests as their runner names them.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.ids.iter().map(|id| test_results::without_number(id))
    }
}

impl<'a> RerunSetup<'a> {
    pub fn new(request: &'a Rerun<'a>, copy: &'a ScratchCopy) -> Self {
        Self { request, copy, env: Vec::new() }
    }

    /// The root of the user's project.
    pub fn checkout(&self) -> &'a Path {
        &self.request.tree.project.root
    }

    /// What `path` of the checkout is called in the copy. `None` if it lies elsewhere.
    pub fn in_copy(&self, path: &Path) -> Option<PathBuf> {
        let from_root = path.strip_prefix(self.checkout()).ok()?;
        Some(self.copy.root.join(from_root))
    }

    /// Sets PATH to `first` and then the user's, with the copy's folders in place of the checkout's.
    pub fn set_search_path(&mut self, first: Vec<PathBuf>) -> Result<()> {
        let mut folders = first;
        for folder in std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()) {
            match self.in_copy(&folder) {
                Some(in_copy) if in_copy.is_dir() => folders.push(in_copy),
                _ => folders.push(folder),
            }
        }
        self.env.push(("PATH", std::env::join_paths(folders).map_err(Error::new)?));
        Ok(())
    }

    /// The suite's folder and those above it, from the root.
    pub fn folders(&self) -> Vec<PathBuf> {
        Path::new(&self.request.suite.dir).ancestors().map(Path::to_owned).collect()
    }

    /// The copy gets the packages that are installed now, so a failure that a new version causes would look old.
    pub fn require_unchanged(&self, is_manifest: fn(&str) -> bool) -> Result<()> {
        let suite_dir = &self.request.suite.dir;
        for path in self.request.changed {
            let (dir, name) = paths::split(path);
            let is_above_or_inside = paths::is_within(suite_dir, dir) || paths::is_within(path, suite_dir);
            if is_manifest(name) && is_above_or_inside {
                return Err(Error::new(format!("{path} changed, so other packages may be installed")));
            }
        }
        Ok(())
    }
}
