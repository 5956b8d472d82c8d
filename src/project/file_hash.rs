//! Stamps and hashes the files of one folder. On Unix that goes through the folder's handle, which spares the kernel a
//! walk of the whole path for each file.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::base::stamp::Stamp;

const CHUNK_BYTES: usize = 64 << 10;

pub struct Folder {
    path: PathBuf,
    #[cfg(unix)]
    handle: rustix::fd::OwnedFd,
}

pub struct About {
    pub stamp: Stamp,
    pub is_folder: bool,
    is_link: bool,
    is_executable: bool,
    length: u64,
    opened: Option<File>,
}

#[cfg(unix)]
impl Folder {
    pub fn open(path: PathBuf) -> Option<Self> {
        use rustix::fs::{Mode, OFlags};
        let handle = rustix::fs::open(&path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        Some(Self { path, handle })
    }

    /// `None` for what is no file, link or folder. One that `will_be_read` is opened at once, to look it up only once.
    #[allow(
        clippy::useless_conversion,
        clippy::unnecessary_fallible_conversions,
        reason = "the fields' types differ by system"
    )]
    pub fn about(&self, name: &OsStr, will_be_read: bool) -> Option<About> {
        use rustix::fs::{AtFlags, FileType};
        let opened = will_be_read.then(|| self.file(name).ok()).flatten();
        let by_name = || rustix::fs::statat(&self.handle, name, AtFlags::SYMLINK_NOFOLLOW);
        let stat = opened.as_ref().map_or_else(by_name, rustix::fs::fstat).ok()?;
        let kind = FileType::from_raw_mode(stat.st_mode);
        let nanos = |seconds: i64, rest| {
            seconds
                .saturating_mul(crate::base::clock::NANOS_PER_SECOND)
                .saturating_add(i64::try_from(rest).unwrap_or(0))
        };
        let (modified, changed) =
            (nanos(stat.st_mtime.into(), stat.st_mtime_nsec), nanos(stat.st_ctime.into(), stat.st_ctime_nsec));
        let length = u64::try_from(stat.st_size).ok()?;
        matches!(kind, FileType::RegularFile | FileType::Symlink | FileType::Directory).then(|| About {
            stamp: Stamp::of_fields(modified, changed, stat.st_ino.into(), length),
            is_folder: kind == FileType::Directory,
            is_link: kind == FileType::Symlink,
            is_executable: stat.st_mode & 0o100 != 0,
            length,
            opened,
        })
    }

    fn file(&self, name: &OsStr) -> std::io::Result<File> {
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

#[cfg(not(unix))]
impl Folder {
    pub fn open(path: PathBuf) -> Option<Self> {
        Some(Self { path })
    }

    pub fn about(&self, name: &OsStr, _: bool) -> Option<About> {
        let own = self.path.join(name).symlink_metadata().ok()?;
        Some(About {
            stamp: Stamp::of(&own),
            is_folder: own.is_dir(),
            is_link: own.is_symlink(),
            is_executable: false,
            length: own.len(),
            opened: None,
        })
    }

    fn file(&self, name: &OsStr) -> std::io::Result<File> {
        File::open(self.path.join(name))
    }
}

impl Folder {
    /// Line ends don't count in a text file: git rewrites them between checkouts. `chunk` is only room to read into.
    pub fn hash(&self, name: &OsStr, about: About, chunk: &mut Vec<u8>) -> std::io::Result<u128> {
        if about.is_link {
            let target = std::fs::read_link(self.path.join(name))?;
            return Ok(xxh3_128(&[b"link:", target.as_os_str().as_encoded_bytes()].concat()));
        }
        let (file, mut is_text) = (about.opened.map_or_else(|| self.file(name), Ok)?, None);
        // Most files are small and plain, and one call reads them whole.
        #[cfg(unix)]
        if !about.is_executable && about.length < CHUNK_BYTES as u64 {
            chunk.resize(CHUNK_BYTES, 0);
            let length = rustix::io::pread(&file, chunk.as_mut_slice(), 0)?;
            if length as u64 == about.length && memchr::memchr(b'\r', &chunk[..length]).is_none() {
                return Ok(xxh3_128(&chunk[..length]));
            }
        }
        let mut hasher = Xxh3::new();
        hasher.update(if about.is_executable { b"executable:" } else { b"" });
        chunk.clear();
        chunk.reserve(about.length.min(CHUNK_BYTES as u64) as usize + 1);
        while (&file).take(CHUNK_BYTES as u64).read_to_end(chunk)? > 0 {
            if *is_text.get_or_insert_with(|| !chunk.contains(&0)) && chunk.contains(&b'\r') {
                chunk.retain(|byte| *byte != b'\r');
            }
            hasher.update(chunk);
            chunk.clear();
        }
        Ok(hasher.digest128())
    }
}
