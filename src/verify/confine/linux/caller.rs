//! What `/proc` shows of a thread that waits for the supervisor: its memory, its working folder and its open files.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::base::paths;

const MAX_PATH_BYTES: usize = 4096;

/// Finds threads in `/proc`. In Claude Code's sandbox that numbers them differently than the kernel does for us.
pub struct Callers {
    /// How many process namespaces lie between that of `/proc` and ours.
    depth: usize,
    found: HashMap<u32, PathBuf>,
}

impl Callers {
    pub fn new() -> Self {
        let depth = ids_by_namespace("/proc/self".as_ref()).len().saturating_sub(1);
        Self { depth, found: HashMap::new() }
    }

    pub fn find(&mut self, thread: u32) -> Caller {
        if self.depth == 0 {
            return Caller { folder: Some(format!("/proc/{thread}").into()) };
        }
        if !self.found.get(&thread).is_some_and(|folder| folder.exists()) {
            self.list_threads();
        }
        Caller { folder: self.found.get(&thread).cloned() }
    }

    fn list_threads(&mut self) {
        let namespace_of = |process: &Path| std::fs::read_link(process.join("ns/pid")).ok();
        let our_namespace = namespace_of("/proc/self".as_ref());
        self.found.clear();
        for process in paths::children("/proc".as_ref()) {
            if paths::file_name(&process).parse::<u32>().is_err() || namespace_of(&process) != our_namespace {
                continue;
            }
            for thread in paths::children(&process.join("task")) {
                if let Some(id) = ids_by_namespace(&thread).get(self.depth) {
                    self.found.insert(*id, thread);
                }
            }
        }
    }
}

/// The ids of a thread, from the namespace of `/proc` inward.
fn ids_by_namespace(thread: &Path) -> Vec<u32> {
    let status = std::fs::read(thread.join("status")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let ids = status.lines().find_map(|line| line.strip_prefix("NSpid:")).unwrap_or_default();
    ids.split_whitespace().filter_map(|id| id.parse().ok()).collect()
}

/// Each of its methods gives `None` where the thread is gone or can't be read.
pub struct Caller {
    folder: Option<PathBuf>,
}

impl Caller {
    /// Up to `length` bytes of its memory.
    pub fn bytes_at(&self, address: u64, length: usize) -> Option<Vec<u8>> {
        let memory = File::open(self.folder.as_ref()?.join("mem")).ok()?;
        let mut bytes = vec![0; length];
        let read = memory.read_at(&mut bytes, address).ok()?;
        bytes.truncate(read);
        Some(bytes)
    }

    pub fn path_at(&self, address: u64) -> Option<PathBuf> {
        let mut bytes = self.bytes_at(address, MAX_PATH_BYTES)?;
        bytes.truncate(memchr::memchr(0, &bytes)?);
        Some(OsString::from_vec(bytes).into())
    }

    /// What a descriptor leads to: a path, or words such as `socket:[1234]`. `AT_FDCWD` is the working folder.
    pub fn open_file(&self, descriptor: i32) -> Option<PathBuf> {
        let link = if descriptor == libc::AT_FDCWD { "cwd".to_owned() } else { format!("fd/{descriptor}") };
        std::fs::read_link(self.folder.as_ref()?.join(link)).ok()
    }

    /// `path` from the folder `descriptor`, so that it means to us what it means to the caller.
    pub fn absolute(&self, descriptor: i32, path: &Path) -> Option<PathBuf> {
        if let Ok(rest) = path.strip_prefix("/proc/self") {
            return Some(self.folder.as_ref()?.join(rest));
        }
        if path.is_absolute() {
            return Some(path.to_owned());
        }
        let folder = self.open_file(descriptor)?;
        Some(if path.as_os_str().is_empty() { folder } else { folder.join(path) })
    }
}
