//! The namespace layer: a read-only view of all files but the scratch folder, and a loopback with nobody else on it.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::mount::{MountFlags, MountPropagationFlags};
use rustix::thread::UnshareFlags;

use super::syscalls;
use crate::base::{Error, Result};

const SHARED_MEMORY: &str = "/dev/shm";
const TMP: &str = "/tmp";

/// Moves this process into new namespaces. Returns the folders, besides `writable`, that are now its own to write in.
pub fn enter(writable: &[PathBuf]) -> Result<Vec<PathBuf>> {
    unshare().map_err(|error| Error::new(format!("they may not be made: {error}")))?;
    syscalls::bring_up_loopback().map_err(|error| Error::new(format!("loopback stays down: {error}")))?;
    mount_private_view(writable).map_err(|error| Error::new(format!("the files can't be made read-only: {error}")))
}

fn unshare() -> io::Result<()> {
    let namespaces = UnshareFlags::NEWNS | UnshareFlags::NEWNET | UnshareFlags::NEWIPC;
    // Root needs no user namespace, and in one it could no longer read other users' files.
    if syscalls::unshare(namespaces).is_ok() {
        return Ok(());
    }
    let user = rustix::process::geteuid().as_raw();
    let group = rustix::process::getegid().as_raw();
    syscalls::unshare(namespaces | UnshareFlags::NEWUSER)?;
    std::fs::write("/proc/self/setgroups", "deny")?;
    std::fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
    std::fs::write("/proc/self/gid_map", format!("{group} {group} 1"))
}

fn mount_private_view(writable: &[PathBuf]) -> io::Result<Vec<PathBuf>> {
    rustix::mount::mount_change("/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC)?;
    syscalls::set_read_only("/".as_ref(), true)?;
    // Opened first, since the mounts below may come to lie over them.
    let handles = writable.iter().map(File::open).collect::<io::Result<Vec<File>>>()?;

    // Tests do without these two, so a failure only leaves them read-only.
    let mut private = Vec::new();
    let is_in_shared_memory = writable.iter().any(|folder| folder.starts_with(SHARED_MEMORY));
    if !is_in_shared_memory && mount_shared_memory().is_ok() {
        private.push(PathBuf::from(SHARED_MEMORY));
        if mount_copy_on_write_tmp().is_ok() {
            private.push(PathBuf::from(TMP));
        }
    }

    for (folder, handle) in writable.iter().zip(handles) {
        rustix::mount::mount_bind(format!("/proc/self/fd/{}", handle.as_raw_fd()), folder)?;
        syscalls::set_read_only(folder, false)?;
    }
    Ok(private)
}

fn mount_shared_memory() -> io::Result<()> {
    Ok(rustix::mount::mount("tmpfs", SHARED_MEMORY, "tmpfs", MountFlags::NOSUID | MountFlags::NODEV, None)?)
}

/// Some tests write to `/tmp` by name. An empty one would hide a project or a tool that lies there.
fn mount_copy_on_write_tmp() -> io::Result<()> {
    // An overlay would hide those.
    if std::fs::read_to_string("/proc/self/mountinfo")?.contains(&format!(" {TMP}/")) {
        return Err(io::Error::other("something is mounted in /tmp"));
    }
    let changes = Path::new(SHARED_MEMORY).join(".tmp-changes");
    let work = Path::new(SHARED_MEMORY).join(".tmp-work");
    std::fs::create_dir(&changes)?;
    std::fs::create_dir(&work)?;
    std::fs::set_permissions(&changes, PermissionsExt::from_mode(0o1777))?;
    let options = format!("lowerdir={TMP},upperdir={},workdir={},userxattr", changes.display(), work.display());
    Ok(rustix::mount::mount("overlay", TMP, "overlay", MountFlags::empty(), CString::new(options)?.as_c_str())?)
}
