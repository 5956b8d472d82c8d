//! Stamps and hashes the files of one folder. On Unix that goes through the folder's handle, which spares the kernel a
//! walk of the whole path for each file.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::base::stamp::Stamp;

const CHUNK_BYTES: usize = 64 << 10;

pub struct OpenFolder {
    path: PathBuf,
    #[cfg(unix)]
    handle: rustix::fd::OwnedFd,
}

/// What `stat` says of a name in a folder.
pub struct FileStatus {
    pub stamp: Stamp,
    pub is_folder: bool,
    is_link: bool,
    is_executable: bool,
    length: u64,
    opened: Option<File>,
}

#[cfg(unix)]
impl OpenFolder {
    pub fn open(path: PathBuf) -> Option<Self> {
        use rustix::fs::{Mode, OFlags};
        let handle = rustix::fs::open(&path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        Some(Self { path, handle })
    }

    /// `None` for what is no file, link or folder. One that `will_be_read` is opened at once, to look it up only once.
    #[allow(clippy::useless_conversion, reason = "the fields' types differ by system")]
    pub fn stat(&self, name: &OsStr, will_be_read: bool) -> Option<FileStatus> {
        use rustix::fs::{AtFlags, FileType};
        let opened = if will_be_read { self.open_file(name).ok() } else { None };
        let stat = match &opened {
            Some(file) => rustix::fs::fstat(file).ok()?,
            None => rustix::fs::statat(&self.handle, name, AtFlags::SYMLINK_NOFOLLOW).ok()?,
        };
        let file_type = FileType::from_raw_mode(stat.st_mode);
        if !matches!(file_type, FileType::RegularFile | FileType::Symlink | FileType::Directory) {
            return None;
        }
        let modified = total_nanos(stat.st_mtime.into(), stat.st_mtime_nsec);
        let changed = total_nanos(stat.st_ctime.into(), stat.st_ctime_nsec);
        let length = u64::try_from(stat.st_size).ok()?;
        Some(FileStatus {
            stamp: Stamp::of_fields(modified, changed, stat.st_ino.into(), length),
            is_folder: file_type == FileType::Directory,
            is_link: file_type == FileType::Symlink,
            is_executable: stat.st_mode & 0o100 != 0,
            length,
            opened,
        })
    }

    fn open_file(&self, name: &OsStr) -> std::io::Result<File> {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY;
        let open = |flags| rustix::fs::openat(&self.handle, name, flags, Mode::empty());
        // The first read after a checkout would also write each file's time of access. Only its owner may skip that.
        #[cfg(target_os = "linux")]
        if let Ok(file) = open(flags | OFlags::NOATIME) {
            return Ok(file.into());
        }
        Ok(open(flags)?.into())
    }
}

#[cfg(unix)]
fn total_nanos(seconds: i64, nanos: impl TryInto<i64>) -> i64 {
    seconds.saturating_mul(crate::base::clock::NANOS_PER_SECOND).saturating_add(nanos.try_into().unwrap_or(0))
}

#[cfg(not(unix))]
impl Folder {
    pub fn open(path: PathBuf) -> Option<Self> {
        Some(Self { path })
    }

    pub fn about(&self, name: &OsStr, _will_be_read: bool) -> Option<FileStatus> {
        let metadata = self.path.join(name).symlink_metadata().ok()?;
        Some(FileStatus {
            stamp: Stamp::of(&metadata),
            is_folder: metadata.is_dir(),
            is_link: metadata.is_symlink(),
            is_executable: false,
            length: metadata.len(),
            opened: None,
        })
    }

    fn open_file(&self, name: &OsStr) -> std::io::Result<File> {
        File::open(self.path.join(name))
    }
}

impl OpenFolder {
    /// Line ends don't count in a text file: git rewrites them between checkouts. `chunk` is a reusable buffer.
    pub fn hash(&self, name: &OsStr, status: FileStatus, chunk: &mut Vec<u8>) -> std::io::Result<u128> {
        if status.is_link {
            let target = std::fs::read_link(self.path.join(name))?;
            return Ok(xxh3_128(&[b"link:", target.as_os_str().as_encoded_bytes()].concat()));
        }
        let file = match status.opened {
            Some(file) => file,
            None => self.open_file(name)?,
        };
        #[cfg(unix)]
        if !status.is_executable
            && let Some(hash) = hash_in_one_read(&file, status.length, chunk)?
        {
            return Ok(hash);
        }
        hash_in_chunks(&file, status.length, status.is_executable, chunk)
    }
}

/// Most files are small and have no carriage return, and one call reads them whole. `None` for any other.
#[cfg(unix)]
fn hash_in_one_read(file: &File, length: u64, chunk: &mut Vec<u8>) -> std::io::Result<Option<u128>> {
    if length >= CHUNK_BYTES as u64 {
        return Ok(None);
    }
    chunk.resize(CHUNK_BYTES, 0);
    let bytes_read = rustix::io::pread(file, chunk.as_mut_slice(), 0)?;
    let content = &chunk[..bytes_read];
    if bytes_read as u64 != length || memchr::memchr(b'\r', content).is_some() {
        return Ok(None);
    }
    Ok(Some(xxh3_128(content)))
}

fn hash_in_chunks(file: &File, length: u64, is_executable: bool, chunk: &mut Vec<u8>) -> std::io::Result<u128> {
    let mut hasher = Xxh3::new();
    if is_executable {
        hasher.update(b"executable:");
    }
    chunk.clear();
    chunk.reserve(length.min(CHUNK_BYTES as u64) as usize + 1);
    // A file counts as text if its first chunk has no NUL byte.
    let mut starts_as_text = None;
    while file.take(CHUNK_BYTES as u64).read_to_end(chunk)? > 0 {
        let is_text = *starts_as_text.get_or_insert_with(|| !chunk.contains(&0));
        if is_text && chunk.contains(&b'\r') {
            chunk.retain(|byte| *byte != b'\r');
        }
        hasher.update(chunk);
        chunk.clear();
    }
    Ok(hasher.digest128())
}
