//! A project's files as detection sees them: as they are now, or as they were at a commit.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::base::{Result, paths, text};
use crate::project::Project;

/// What some files held at a commit; `None` for one that was not there.
pub type EarlierFiles = BTreeMap<String, Option<Vec<u8>>>;

pub struct Tree<'a> {
    pub project: &'a Project,
    /// Sorted.
    paths: Vec<&'a str>,
    earlier: Option<&'a EarlierFiles>,
    looked_at: RefCell<Vec<PathBuf>>,
    listings: RefCell<HashMap<OsString, Rc<[String]>>>,
}

impl<'a> Tree<'a> {
    pub fn of(project: &'a Project, paths: impl Iterator<Item = &'a str>) -> Self {
        let mut paths: Vec<&str> = paths.collect();
        paths.sort();
        Self { project, paths, earlier: None, looked_at: RefCell::default(), listings: RefCell::default() }
    }

    /// This tree with the files of `earlier` put back as they were.
    pub fn rewound(&self, earlier: &'a EarlierFiles) -> Self {
        let unchanged = self.paths.iter().copied().filter(|path| !earlier.contains_key(*path));
        let present = earlier.iter().filter(|(_, bytes)| bytes.is_some()).map(|(path, _)| path.as_str());
        Self { earlier: Some(earlier), ..Self::of(self.project, unchanged.chain(present)) }
    }

    /// The files in `dir`, at any depth.
    pub fn under(&self, dir: &str) -> &[&'a str] {
        paths::range_under(&self.paths, dir, |path| path)
    }

    pub fn has(&self, path: &str) -> bool {
        self.paths.binary_search(&path).is_ok()
    }

    /// The names right in `dir`, also those that git ignores, as it often does a lockfile or an environment.
    pub(super) fn names_in(&self, dir: &str) -> Vec<String> {
        let mut names = self.listing(&self.project.root.join(dir)).to_vec();
        for (path, bytes) in self.earlier.into_iter().flatten() {
            let (parent, name) = paths::split(path);
            if parent != dir {
                continue;
            }
            names.retain(|listed| listed != name);
            if bytes.is_some() {
                names.push(name.to_owned());
            }
        }
        names
    }

    /// Whether `folder`, which may lie above the project, has an entry `name`.
    pub(super) fn lists(&self, folder: &Path, name: &str) -> bool {
        self.listing(folder).iter().any(|listed| listed == name)
    }

    fn listing(&self, folder: &Path) -> Rc<[String]> {
        let list = || {
            self.looked_at.borrow_mut().push(folder.to_owned());
            paths::children(folder).iter().map(|path| paths::file_name(path).into()).collect()
        };
        Rc::clone(self.listings.borrow_mut().entry(folder.into()).or_insert_with(list))
    }

    pub fn text(&self, path: &str) -> Result<String> {
        if let Some(bytes) = self.earlier.and_then(|earlier| earlier.get(path)) {
            let decoded = bytes.clone().and_then(|bytes| text::decode(bytes).ok());
            return Ok(decoded.unwrap_or_default().content);
        }
        Ok(self.project.read(self.look_at(path))?.unwrap_or_default())
    }

    fn look_at(&self, path: &str) -> PathBuf {
        let full = self.project.root.join(path);
        self.looked_at.borrow_mut().push(full.clone());
        full
    }

    pub fn has_read(&self, path: &str) -> bool {
        self.looked_at.borrow().contains(&self.project.root.join(path))
    }

    /// The files and folders that were read, on which a cached answer rests.
    pub fn into_inputs(self) -> Vec<PathBuf> {
        self.looked_at.into_inner()
    }
}
