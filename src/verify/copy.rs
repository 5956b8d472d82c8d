//! A commit's files in a scratch folder. The user's index and refs know nothing of it.
//!
//! The commit may hold links that lead anywhere, and we are not confined. So all that is added to the copy goes through
//! [`ScratchCopy::free_path`].

use std::path::{Path, PathBuf};

use super::confine::Scratch;
use crate::base::{Error, Result, paths};
use crate::project::config::Config;
use crate::project::file_kind;
use crate::project::layout::{self, Role};
use crate::project::{Project, git};
use crate::record::store::Store;

const MAX_IGNORED_FILES: usize = 20_000;
const MAX_IGNORED_BYTES: u64 = 500 << 20;
/// In the store, a file for each copy that holds its path.
const MARKERS: &str = "copies";
const UNDER_WAY: &str = "copy";

pub struct ScratchCopy {
    /// The project's root in the copy.
    pub root: PathBuf,
    /// For files of ours, outside the copied tree.
    pub tools: PathBuf,
    pub scratch: Scratch,
    store: Store,
    _under_way: std::fs::File,
}

impl ScratchCopy {
    pub fn of(project: &Project, commit: &str, store: &Store) -> Result<Self> {
        let repo = project.repo.as_ref().ok_or_else(|| Error::new("this is no git repository"))?;
        let _under_way = store.begin(UNDER_WAY)?;
        let scratch = Scratch::for_project(&project.root)?;
        store.write_bytes(&marker(scratch.folder()), scratch.folder().as_os_str().as_encoded_bytes())?;
        // Under the same name, since some tests print it or rest on it.
        let top = scratch.folder().join("tree").join(paths::file_name(&repo.top));
        let root = top.join(project.root.strip_prefix(&repo.top).unwrap_or("".as_ref())).components().collect();
        let copy = Self { root, tools: scratch.folder().join("tools"), scratch, store: store.clone(), _under_way };
        fs_err::create_dir_all(&copy.tools)?;
        git::export(&repo.top, commit, &copy.tools.join("index"), &top)?;
        Ok(copy)
    }

    /// The path for a new entry at `path` from the root, with its folders made. `None` if something is there already,
    /// or a link on the way leads out of the copy.
    fn free_path(&self, path: &Path) -> Result<Option<PathBuf>> {
        let destination = self.root.join(path);
        let nearest = match destination.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok()) {
            Some(existing) if existing != destination => existing,
            _ => return Ok(None),
        };
        let scratch = fs_err::canonicalize(self.scratch.folder())?;
        if !nearest.canonicalize().is_ok_and(|folder| folder.is_dir() && folder.starts_with(scratch)) {
            return Ok(None);
        }
        fs_err::create_dir_all(destination.parent().unwrap_or(&self.root))?;
        Ok(Some(destination))
    }

    /// Puts a copy of the file `source` at `path`, unless something is there.
    pub fn add_file(&self, path: &Path, source: &Path) -> Result<()> {
        if let Some(destination) = self.free_path(path)? {
            fs_err::copy(source, destination)?;
        }
        Ok(())
    }

    /// Puts `text` at `path` with the permissions of the file `model`, unless something is there.
    pub fn add_text(&self, path: &Path, text: &str, model: &Path) -> Result<()> {
        if let Some(destination) = self.free_path(path)? {
            fs_err::write(&destination, text)?;
            fs_err::set_permissions(destination, fs_err::metadata(model)?.permissions())?;
        }
        Ok(())
    }

    /// Makes `path` lead to `target`, unless something is there.
    pub fn add_link(&self, path: &Path, target: &Path) -> Result<()> {
        let Some(destination) = self.free_path(path)? else { return Ok(()) };
        #[cfg(unix)]
        fs_err::os::unix::fs::symlink(target, destination)?;
        #[cfg(windows)]
        if target.is_dir() {
            fs_err::os::windows::fs::symlink_dir(target, destination)?;
        } else if target.exists() {
            fs_err::copy(target, destination)?;
        }
        Ok(())
    }

    /// Adds the files that git ignores in `project`, but for environments and caches. False if there are none.
    pub fn add_ignored(&self, project: &Project) -> Result<bool> {
        let files = self.missing_ignored_files(project)?;
        for name in &files {
            self.add_file(name.as_ref(), &project.root.join(name))?;
        }
        Ok(!files.is_empty())
    }

    fn missing_ignored_files(&self, project: &Project) -> Result<Vec<String>> {
        let options = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
        let listed = git::names(&project.root, &options)?;
        let mut pending: Vec<PathBuf> =
            listed.iter().map(|name| project.root.join(name.trim_end_matches('/'))).collect();
        let config = Config::default();
        let mut files = Vec::new();
        let mut bytes = 0;
        while let Some(path) = pending.pop() {
            let name = project.relative(&path);
            let Ok(metadata) = path.symlink_metadata() else { continue };
            if layout::role(&project.root, &config, &name) != Role::Source || file_kind::is_named_as_output(&name) {
                continue;
            }
            if metadata.is_dir() && !is_environment_or_cache(&path) {
                pending.extend(paths::children(&path));
            } else if metadata.is_file() && !self.root.join(&name).exists() {
                bytes += metadata.len();
                files.push(name);
            }
            if files.len() > MAX_IGNORED_FILES || bytes > MAX_IGNORED_BYTES {
                return Err(Error::new("the files that git ignores are too many to copy, and a test may need them"));
            }
        }
        Ok(files)
    }
}

impl Drop for ScratchCopy {
    fn drop(&mut self) {
        remove(&self.store, self.scratch.folder());
    }
}

fn is_environment_or_cache(folder: &Path) -> bool {
    paths::file_name(folder).starts_with('.')
        || ["pyvenv.cfg", "CACHEDIR.TAG", ".git"].iter().any(|marker| folder.join(marker).exists())
}

fn marker(folder: &Path) -> String {
    format!("{MARKERS}/{}", paths::file_name(folder))
}

fn remove(store: &Store, folder: &Path) {
    Scratch::remove(folder);
    if !folder.exists() {
        let _ = store.remove(&marker(folder));
    }
}

/// Removes the copies that a killed run left behind.
pub fn clear_leftovers(store: &Store) {
    let markers = store.list(MARKERS);
    if markers.is_empty() || store.is_under_way(UNDER_WAY) {
        return;
    }
    for marker in &markers {
        let folder = PathBuf::from(std::fs::read_to_string(marker).unwrap_or_default());
        if paths::file_name(marker).starts_with(Scratch::PREFIX)
            && paths::file_name(&folder) == paths::file_name(marker)
        {
            remove(store, &folder);
        }
    }
}
