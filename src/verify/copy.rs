//! A commit's files in a scratch folder. The user's index and refs know nothing of it.

use std::path::{Path, PathBuf};

use crate::base::{Error, Result, paths};
use crate::project::config::Config;
use crate::project::layout::{self, Role};
use crate::project::{Project, git};
use crate::record::store::Store;

const PREFIX: &str = "phasegate-copy-";
const MOST_IGNORED_FILES: usize = 20_000;
const MOST_IGNORED_BYTES: u64 = 500 << 20;
const MARKS: &str = "copies";
const UNDER_WAY: &str = "copy";

pub struct Copy {
    /// The project's root in the copy.
    pub root: PathBuf,
    /// For files of ours, outside the copied tree.
    pub tools: PathBuf,
    store: Store,
    folder: PathBuf,
    _under_way: std::fs::File,
}

impl Copy {
    pub fn of(project: &Project, commit: &str, store: &Store) -> Result<Self> {
        let repo = project.repo.as_ref().ok_or_else(|| Error::new("this is no git repository"))?;
        let _under_way = store.begin(UNDER_WAY)?;
        let folder = paths::resolve(&tempfile::Builder::new().prefix(PREFIX).tempdir()?.keep());
        // Under the same name, since some tests print it or rest on it.
        let (top, tools) = (folder.join("tree").join(paths::file_name(&repo.top)), folder.join("tools"));
        let root = top.join(project.root.strip_prefix(&repo.top).unwrap_or("".as_ref())).components().collect();
        let copy = Self { root, tools, store: store.clone(), folder, _under_way };
        store.write_bytes(&mark(&copy.folder), copy.folder.as_os_str().as_encoded_bytes())?;
        fs_err::create_dir_all(&copy.tools)?;
        git::export(&repo.top, commit, &copy.tools.join("index"), &top)?;
        Ok(copy)
    }

    /// Adds the files that git ignores in `project`, but for environments and caches. False if there are none.
    pub fn add_ignored(&self, project: &Project) -> Result<bool> {
        let listed = git::names(
            &project.root,
            &["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"],
        )?;
        let mut pending: Vec<PathBuf> =
            listed.iter().map(|name| project.root.join(name.trim_end_matches('/'))).collect();
        let (mut files, mut bytes, config) = (Vec::new(), 0, Config::default());
        while let Some(path) = pending.pop() {
            let name = project.relative(&path);
            let is_cache = || {
                ["pyvenv.cfg", "CACHEDIR.TAG", ".git"].iter().any(|mark| path.join(mark).exists())
                    || name.rsplit('/').next().is_some_and(|own| own.starts_with('.'))
            };
            let Ok(about) = path.symlink_metadata() else { continue };
            match () {
                () if layout::role(&project.root, &config, &name) != Role::Source || layout::is_disposable(&name) => {}
                () if about.is_dir() => pending.extend(if is_cache() { Vec::new() } else { paths::children(&path) }),
                () if about.is_file() && !self.root.join(&name).exists() => {
                    bytes += about.len();
                    files.push(name);
                }
                () => {}
            }
            if files.len() > MOST_IGNORED_FILES || bytes > MOST_IGNORED_BYTES {
                return Err(Error::new("the files that git ignores are too many to copy, and a test may need them"));
            }
        }
        for name in &files {
            fs_err::create_dir_all(self.root.join(paths::split(name).0))?;
            fs_err::copy(project.root.join(name), self.root.join(name))?;
        }
        Ok(!files.is_empty())
    }
}

impl Drop for Copy {
    fn drop(&mut self) {
        remove(&self.store, &self.folder);
    }
}

fn mark(folder: &Path) -> String {
    format!("{MARKS}/{}", paths::file_name(folder))
}

fn remove(store: &Store, folder: &Path) {
    let _ = std::fs::remove_dir_all(folder);
    if !folder.exists() {
        let _ = store.remove(&mark(folder));
    }
}

/// Removes the copies that a killed run left behind.
pub fn clear_leftovers(store: &Store) {
    for own in store.list(MARKS).iter().filter(|_| !store.is_under_way(UNDER_WAY)) {
        let folder = PathBuf::from(std::fs::read_to_string(own).unwrap_or_default());
        if paths::file_name(own).starts_with(PREFIX) && paths::file_name(&folder) == paths::file_name(own) {
            remove(store, &folder);
        }
    }
}

/// Makes `link` lead to `target`, unless something is there.
pub fn link(target: &Path, link: &Path) -> Result<()> {
    if link.symlink_metadata().is_ok() {
        return Ok(());
    }
    #[cfg(unix)]
    fs_err::os::unix::fs::symlink(target, link)?;
    #[cfg(windows)]
    if target.is_dir() {
        fs_err::os::windows::fs::symlink_dir(target, link)?;
    } else {
        fs_err::copy(target, link)?;
    }
    Ok(())
}
