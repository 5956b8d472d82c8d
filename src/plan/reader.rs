//! The loaders' only way to the disk. It stays inside the project and remembers what it looked at.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::model::Source;
use crate::base::{Error, Result, paths, text};

pub const MAX_TASKS: usize = 100_000;
pub const MAX_LINES: usize = 1_000_000;
pub const MAX_DEPENDENCIES: usize = 500_000;
const MAX_TOTAL_BYTES: usize = 128 << 20;

/// Files that phasegate writes beside a plan. Reading them would make each check change its own input.
const RECORDS: [&str; 4] = [".plan-gate.md", "state.yaml", "progress.md", "journal.md"];

pub fn is_record(path: &Path) -> bool {
    RECORDS.contains(&paths::file_name(path)) || path.parent().is_some_and(|folder| folder.ends_with("design/state"))
}

pub fn over_limit(file: &str, limit: usize, things: &str) -> Error {
    Error::in_file(Path::new(file), format!("more {things} than the limit of {limit}; split the plan"))
}

pub struct Reader<'a> {
    pub root: &'a Path,
    inputs: Vec<PathBuf>,
    bytes_read: usize,
    listed: Option<ListedFolder>,
}

/// The folder that was listed last. Its files need not resolve it again.
struct ListedFolder {
    folder: PathBuf,
    real: PathBuf,
    /// The names of its files that are no links, in order.
    plain: Vec<String>,
}

impl ListedFolder {
    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        if path.parent()?.as_os_str() != self.folder.as_os_str() {
            return None;
        }
        let name = path.file_name()?;
        let is_plain = self.plain.binary_search_by(|plain| OsStr::new(plain).cmp(name)).is_ok();
        Some(if is_plain { self.real.join(name) } else { paths::resolve_under(&self.real, name.as_ref()) })
    }
}

impl<'a> Reader<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self { root, inputs: Vec::new(), bytes_read: 0, listed: None }
    }

    pub fn name(&self, path: &Path) -> String {
        paths::relative(self.root, path)
    }

    /// Where `path` really is, if that is inside the project.
    pub fn locate(&mut self, path: &Path) -> Result<PathBuf> {
        self.add_input(path);
        let real = match self.listed.as_ref().and_then(|listed| listed.resolve(path)) {
            Some(real) => real.starts_with(self.root).then_some(real),
            None => paths::inside(self.root, path),
        };
        real.ok_or_else(|| Error::in_file(path, "leads outside the project, so it is not read"))
    }

    pub fn is_folder(&mut self, path: &Path) -> bool {
        self.locate(path).is_ok_and(|real| real.is_dir())
    }

    /// The file at `path`, or `None` if there is none.
    pub fn read(&mut self, path: &Path) -> Result<Option<Source>> {
        let real = self.locate(path)?;
        let Some(text) = text::read(&real)? else { return Ok(None) };
        let file = self.name(path);
        self.bytes_read += text.len();
        if self.is_exhausted() {
            return Err(over_limit(&file, MAX_TOTAL_BYTES >> 20, "megabytes in all"));
        }
        if text.len() > MAX_LINES && text.bytes().filter(|byte| *byte == b'\n').count() > MAX_LINES {
            return Err(over_limit(&file, MAX_LINES, "lines"));
        }
        Ok(Some(Source { file, text }))
    }

    pub fn is_exhausted(&self) -> bool {
        self.bytes_read > MAX_TOTAL_BYTES
    }

    /// The file of `folder` called `name`, in any letter case.
    pub fn read_child(&mut self, folder: &Path, name: &str) -> Result<Option<Source>> {
        let real = self.locate(folder)?;
        let found = paths::child(&real, name);
        self.read(&folder.join(found.as_deref().map_or(name, paths::file_name)))
    }

    /// The Markdown files of `folder` in name order, without hidden files and records.
    pub fn markdown_files(&mut self, folder: &Path) -> Vec<PathBuf> {
        let Ok(real) = self.locate(folder) else { return Vec::new() };
        let mut names = Vec::new();
        let mut plain = Vec::new();
        for entry in std::fs::read_dir(&real).into_iter().flatten().flatten() {
            let Ok(name) = entry.file_name().into_string() else { continue };
            if !paths::is_markdown(&name) || name.starts_with('.') || RECORDS.contains(&name.as_str()) {
                continue;
            }
            if entry.file_type().is_ok_and(|file_type| file_type.is_file()) {
                plain.push(name.clone());
            }
            names.push(name);
        }
        names.sort_unstable();
        plain.sort_unstable();
        self.listed = Some(ListedFolder { folder: folder.to_owned(), real, plain });
        names.iter().map(|name| folder.join(name)).collect()
    }

    fn add_input(&mut self, path: &Path) {
        if !is_record(path) {
            self.inputs.push(path.to_owned());
        }
    }

    pub fn into_inputs(mut self) -> Vec<PathBuf> {
        self.inputs.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        self.inputs.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
        self.inputs
    }
}
