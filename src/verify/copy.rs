//! A commit's files in a scratch folder. The user's index and refs know nothing of it.
//!
//! The commit may hold links that lead anywhere, and we are not confined. So all that is added to the copy goes through
//! [`Copy::vacancy`].

use std::path::{Path, PathBuf};

use super::confine::Scratch;
use crate::base::{Error, Result, paths};
use crate::project::config::Config;
use crate::project::file_kind;
use crate::project::layout::{self, Role};
use crate::project::{Project, git};
use crate::record::store::Store;

const MOST_IGNORED_FILES: usize = 20_000;
const MOST_IGNORED_BYTES: u64 = 500 << 20;
const MARKS: &str = "copies";
const UNDER_WAY: &str = "copy";

pub struct Copy {
    /// The project's root in the copy.
    pub root: PathBuf,
    /// For files of ours, outside the copied tree.
    pub tools: PathBuf,
    pub scratch: Scratch,
    store: Store,
    _under_way: std::fs::File,
}

impl Copy {
    pub fn of(project: &Project, commit: &str, store: &Store) -> Result<Self> {
        let repo = project.repo.as_ref().ok_or_else(|| Error::new("this is no git repository"))?;
        let _under_way = store.begin(UNDER_WAY)?;
        let scratch = Scratch::for_project(&project.root)?;
        store.write_bytes(&mark(scratch.folder()), scratch.folder().as_os_str().as_encoded_bytes())?;
        // Under the same name, since some tests print it or rest on it.
        let top = scratch.folder().join("tree").join(paths::file_name(&repo.top));
        let root = top.join(project.root.strip_prefix(&repo.top).unwrap_or("".as_ref())).components().collect();
        let copy = Self { root, tools: scratch.folder().join("tools"), scratch, store: store.clone(), _under_way };
        fs_err::create_dir_all(&copy.tools)?;
        git::export(&repo.top, commit, &copy.tools.join("index"), &top)?;
        Ok(copy)
    }

    /// The place for a new entry at `path` from the root, with its folders made. `None` if something is there already,
    /// or a link on the way leads out of the copy.
    fn vacancy(&self, path: &Path) -> Result<Option<PathBuf>> {
        let place = self.root.join(path);
        let nearest = place.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok());
        let Some(nearest) = nearest.filter(|nearest| *nearest != place) else { return Ok(None) };
        let scratch = fs_err::canonicalize(self.scratch.folder())?;
        if !nearest.canonicalize().is_ok_and(|folder| folder.is_dir() && folder.starts_with(scratch)) {
            return Ok(None);
        }
        fs_err::create_dir_all(place.parent().unwrap_or(&self.root))?;
        Ok(Some(place))
    }

    /// Puts a copy of the file `source` at `path`, unless something is there.
    pub fn add_file(&self, path: &Path, source: &Path) -> Result<()> {
        if let Some(place) = self.vacancy(path)? {
            fs_err::copy(source, place)?;
        }
        Ok(())
    }

    /// Puts `text` at `path` with the permissions of the file `model`, unless something is there.
    pub fn add_text(&self, path: &Path, text: &str, model: &Path) -> Result<()> {
        if let Some(place) = self.vacancy(path)? {
            fs_err::write(&place, text)?;
            fs_err::set_permissions(place, fs_err::metadata(model)?.permissions())?;
        }
        Ok(())
    }

    /// Makes `path` lead to `target`, unless something is there.
    pub fn add_link(&self, path: &Path, target: &Path) -> Result<()> {
        let Some(place) = self.vacancy(path)? else { return Ok(()) };
        #[cfg(unix)]
        fs_err::os::unix::fs::symlink(target, place)?;
        #[cfg(windows)]
        if target.is_dir() {
            fs_err::os::windows::fs::symlink_dir(target, place)?;
        } else if target.exists() {
            fs_err::copy(target, place)?;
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
            if files.len() > MOST_IGNORED_FILES || bytes > MOST_IGNORED_BYTES {
                return Err(Error::new("the files that git ignores are too many to copy, and a test may need them"));
            }
        }
        Ok(files)
    }
}

impl Drop for Copy {
    fn drop(&mut self) {
        remove(&self.store, self.scratch.folder());
    }
}

fn is_environment_or_cache(folder: &Path) -> bool {
    paths::file_name(folder).starts_with('.')
        || ["pyvenv.cfg", "CACHEDIR.TAG", ".git"].iter().any(|marker| folder.join(marker).exists())
}

fn mark(folder: &Path) -> String {
    format!("{MARKS}/{}", paths::file_name(folder))
}

fn remove(store: &Store, folder: &Path) {
    Scratch::remove(folder);
    if !folder.exists() {
        let _ = store.remove(&mark(folder));
    }
}

/// Removes the copies that a killed run left behind.
pub fn clear_leftovers(store: &Store) {
    let marks = store.list(MARKS);
    if marks.is_empty() || store.is_under_way(UNDER_WAY) {
        return;
    }
    for mark in &marks {
        let folder = PathBuf::from(std::fs::read_to_string(mark).unwrap_or_default());
        if paths::file_name(mark).starts_with(Scratch::PREFIX) && paths::file_name(&folder) == paths::file_name(mark) {
            remove(store, &folder);
        }
    }
}
