//! The folders that a confined command may write in. Only the user can read them.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::base::{Result, hash, paths};

pub struct Scratch {
    folder: PathBuf,
    cache: PathBuf,
}

impl Scratch {
    pub const PREFIX: &str = "phasegate-copy-";

    /// A new folder in the system's temporary one, with the build cache of earlier runs for the project at `root`.
    pub fn for_project(root: &Path) -> Result<Self> {
        let mut scratch = Self::without_lasting_cache()?;
        if let Some(cache) = lasting_cache(root) {
            scratch.cache = cache;
        }
        Ok(scratch)
    }

    pub fn without_lasting_cache() -> Result<Self> {
        let folder = paths::resolve(&std::path::absolute(private_folder(Self::PREFIX)?.keep())?);
        let scratch = Self { cache: folder.join("cache"), folder };
        fs_err::create_dir(&scratch.cache)?;
        fs_err::create_dir(scratch.temporary_folder())?;
        Ok(scratch)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn temporary_folder(&self) -> PathBuf {
        self.folder.join("tmp")
    }

    pub(super) fn cache(&self) -> &Path {
        &self.cache
    }

    /// Removes a scratch folder, also where a test made parts of it read-only.
    pub fn remove(folder: &Path) {
        if std::fs::remove_dir_all(folder).is_err() {
            #[cfg(unix)]
            make_folders_writable(folder);
            let _ = std::fs::remove_dir_all(folder);
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        Self::remove(&self.folder);
    }
}

pub(super) fn private_folder(prefix: &str) -> Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    Ok(builder.prefix(prefix).tempdir()?)
}

/// It lies in the temporary folder, since a sandbox around us may allow no other, and the system clears that in time.
fn lasting_cache(root: &Path) -> Option<PathBuf> {
    let name = format!("phasegate-cache-{}", hash::of_parts([root.as_os_str().as_encoded_bytes()]));
    let cache = paths::resolve(&std::path::absolute(std::env::temp_dir()).ok()?).join(name);
    claim(&cache).then_some(cache)
}

/// Makes `folder` if it is not there. Its name can be guessed, so another user may have been first.
#[cfg(unix)]
fn claim(folder: &Path) -> bool {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    let _ = std::fs::DirBuilder::new().mode(0o700).create(folder);
    let Ok(found) = folder.symlink_metadata() else { return false };
    found.is_dir() && found.uid() == rustix::process::geteuid().as_raw() && found.mode() & 0o077 == 0
}

/// Nothing runs confined here.
#[cfg(not(unix))]
fn claim(_folder: &Path) -> bool {
    false
}

#[cfg(unix)]
fn make_folders_writable(top: &Path) {
    let mut pending = vec![top.to_owned()];
    while let Some(path) = pending.pop() {
        if path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            let _ = std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o700));
            pending.extend(paths::children(&path));
        }
    }
}
