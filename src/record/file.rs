//! The one way to write a file: whole or not at all, and never outside the folder that it is meant for.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::base::paths::confine;
use crate::base::{Error, Result, paths, text};

const LOCK_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq)]
enum WriteMode {
    Synced,
    Unsynced,
    /// Synced, and a new file may be run.
    Executable,
}

/// Replaces `path`, which must lie in the resolved folder `root`, keeping its permissions.
pub fn replace(root: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    swap_in(root, path, bytes, WriteMode::Synced)
}

/// Like [`replace`], without waiting for the disk: for files whose loss in a power cut does no harm.
pub fn replace_unsynced(root: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    swap_in(root, path, bytes, WriteMode::Unsynced)
}

/// Like [`replace`], for a file that is to be run.
pub fn replace_program(root: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    swap_in(root, path, bytes, WriteMode::Executable)
}

/// Rewrites a text file in the encoding and line ends that it has. `change` gets `""` for a new file.
pub fn edit(root: &Path, path: &Path, change: impl FnOnce(&str) -> Result<String>) -> Result<()> {
    let old = text::read_styled(&confine(root, path)?)?.unwrap_or_default();
    let new = change(&old.content)?;
    if new == old.content { Ok(()) } else { replace(root, path, &old.style.encode(&new)) }
}

/// Adds `bytes` in one write, so that lines from many processes don't mix.
pub fn append(root: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    let target = confine(root, path)?;
    if target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Error::in_file(path, "not a regular file"));
    }
    let write = || std::fs::OpenOptions::new().create(true).append(true).open(&target)?.write_all(bytes);
    if write().is_ok() {
        return Ok(());
    }
    make_parent(&target).and_then(|()| write()).map_err(|error| not_written(path, &error))
}

/// Removes `path` if it is there.
pub fn remove(root: &Path, path: &Path) -> Result<()> {
    let folder = confine(root, path.parent().unwrap_or(root))?;
    match std::fs::remove_file(folder.join(paths::file_name(path))) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(not_written(path, &error)),
        _ => Ok(()),
    }
}

fn swap_in(root: &Path, path: &Path, bytes: &[u8], mode: WriteMode) -> Result<()> {
    let target = confine(root, path)?;
    write_and_rename(target.parent().unwrap_or(root), &target, bytes, mode).map_err(|error| not_written(path, &error))
}

/// Writes a temporary file in `folder`, and renames it to `target`.
fn write_and_rename(folder: &Path, target: &Path, bytes: &[u8], mode: WriteMode) -> std::io::Result<()> {
    make_parent(target)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let bits = if mode == WriteMode::Executable { 0o777 } else { 0o666 };
        builder.permissions(std::fs::Permissions::from_mode(bits));
    }
    let mut draft = builder.prefix(paths::DRAFT_PREFIX).tempfile_in(folder)?;
    if let Ok(old) = target.metadata() {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    if mode != WriteMode::Unsynced {
        draft.as_file().sync_data()?;
    }
    draft.persist(target).map_err(|failure| failure.error)?;
    Ok(())
}

fn make_parent(path: &Path) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)
}

fn not_written(path: &Path, error: &std::io::Error) -> Error {
    Error::in_file(path, format!("could not be written and is unchanged: {error}"))
}

/// Holds off other writers until it is dropped. The lock is on a file of its own, since the data's file gets replaced.
pub fn lock(root: &Path, path: &Path) -> Result<std::fs::File> {
    let file = open_lock(root, path)?;
    let started = Instant::now();
    while let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
        if started.elapsed() > LOCK_TIMEOUT {
            return Err(Error::in_file(path, "is held by another phasegate process"));
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(file)
}

pub fn open_lock(root: &Path, path: &Path) -> Result<std::fs::File> {
    let target = confine(root, path)?;
    let open = || std::fs::OpenOptions::new().create(true).truncate(false).read(true).write(true).open(&target);
    make_parent(&target).and_then(|()| open()).map_err(|error| not_written(path, &error))
}
