//! The content of a project: a hash of each source file, and the fingerprint over them.
//!
//! Git only lists the files. Hashing them here keeps the index, its flags and the repository's filters out of it,
//! and gives the same fingerprint without git.

use std::cmp::Ordering;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::config::Config;
use super::file_hash::OpenFolder;
use super::layout::{self, Role};
use super::listing::Files;
use super::{Project, file_kind, listing};
use crate::base::stamp::Stamp;
use crate::base::{Result, clock, in_parallel, paths};

const FILES_PER_THREAD: usize = 2_000;
const MAGIC: &[u8] = b"phasegate snapshot 1\n";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub path: &'static str,
    hash: u128,
    /// Its `id` is zero when the file was so fresh that another change might not show in it.
    pub stamp: Stamp,
    pub is_markdown: bool,
}

/// In path order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Snapshot(Vec<Entry>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Added,
    Modified,
    Removed,
}

impl Change {
    /// Whether it makes `path` as a new file that is not code, as a saved log or a report is.
    pub fn adds_data(self, path: &str) -> bool {
        self == Self::Added && !file_kind::is_code(path)
    }
}

impl Snapshot {
    /// Reads only the files whose stamp differs from that in `earlier`, which is loaded while git lists them.
    pub fn take<'a>(project: &Project, config: &Config, earlier: &(dyn Fn() -> &'a Snapshot + Sync)) -> Result<Self> {
        let started = clock::file_time();
        let root = project.root.as_path();
        let scan = |files: Files| scan_in_parallel(root, config, files, earlier(), started);
        let (entries, _) = in_parallel(|| listing::map(project, &scan), earlier);
        let mut entries = entries?;
        if !entries.is_sorted_by(|a, b| a.path < b.path) {
            entries.sort_by(|a, b| a.path.cmp(b.path));
            entries.dedup_by(|a, b| a.path == b.path);
        }
        Ok(Self(entries))
    }

    pub fn entries(&self, with_markdown: bool) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter(move |entry| with_markdown || !entry.is_markdown)
    }

    pub fn get(&self, path: &str) -> Option<&Entry> {
        self.index_of(path).map(|index| &self.0[index])
    }

    fn index_of(&self, path: &str) -> Option<usize> {
        self.0.binary_search_by(|entry| entry.path.cmp(path)).ok()
    }

    /// Empty for a file that is not there.
    pub fn hash_of(&self, path: &str) -> String {
        self.get(path).map(|entry| format!("{:032x}", entry.hash)).unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn under(&self, dir: &str, with_markdown: bool) -> impl Iterator<Item = &Entry> {
        let entries = paths::range_under(&self.0, dir, |entry| entry.path);
        entries.iter().filter(move |entry| with_markdown || !entry.is_markdown)
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|entry| entry.path)
    }

    pub fn fingerprint(&self, with_markdown: bool) -> String {
        fingerprint(self.entries(with_markdown))
    }

    /// What differs from `earlier`, in path order.
    pub fn changes_since<'a>(&'a self, earlier: &'a Snapshot, with_markdown: bool) -> Vec<(&'a str, Change)> {
        let mut now = self.0.as_slice();
        let mut before = earlier.0.as_slice();
        let mut changes = Vec::new();
        loop {
            let order = match (now.first(), before.first()) {
                (None, None) => return changes,
                (Some(new), Some(old)) => new.path.cmp(old.path),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
            };
            let new = if order.is_le() { now.split_off_first() } else { None };
            let old = if order.is_ge() { before.split_off_first() } else { None };
            let (entry, change) = match (new, old) {
                (Some(new), Some(old)) if new.hash != old.hash => (new, Change::Modified),
                (Some(new), None) => (new, Change::Added),
                (None, Some(old)) => (old, Change::Removed),
                _ => continue,
            };
            if with_markdown || !entry.is_markdown {
                changes.push((entry.path, change));
            }
        }
    }

    /// The files that were written since `earlier`, but hold the same again.
    pub fn touched_since<'a>(&'a self, earlier: &Snapshot, with_markdown: bool) -> Vec<&'a str> {
        let is_touched = |entry: &&Entry| {
            earlier
                .get(entry.path)
                .is_some_and(|old| old.hash == entry.hash && old.stamp.changed != entry.stamp.changed)
        };
        self.entries(with_markdown).filter(is_touched).map(|entry| entry.path).collect()
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.0.iter().map(|entry| entry.path.len() + 34).sum::<usize>() + 64);
        bytes.extend_from_slice(MAGIC);
        for entry in &self.0 {
            bytes.extend_from_slice(&entry.hash.to_le_bytes());
            bytes.extend_from_slice(&entry.stamp.id.to_le_bytes());
            bytes.extend_from_slice(&entry.stamp.changed.to_le_bytes());
            bytes.push(u8::from(entry.is_markdown));
            bytes.extend_from_slice(entry.path.as_bytes());
            bytes.push(0);
        }
        bytes.extend(xxhash_rust::xxh3::xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// `None` if `bytes` are damaged or from another version.
    pub fn decode(bytes: Vec<u8>) -> Option<Self> {
        // The entries borrow their paths from the bytes for as long as the process runs.
        let (body, checksum) = bytes.leak().split_last_chunk()?;
        if xxhash_rust::xxh3::xxh3_64(body) != u64::from_le_bytes(*checksum) {
            return None;
        }
        let mut rest = body.strip_prefix(MAGIC)?;
        let mut entries = Vec::with_capacity(rest.len() / 48);
        while !rest.is_empty() {
            let (hash, tail) = rest.split_first_chunk()?;
            let (id, tail) = tail.split_first_chunk()?;
            let (changed, tail) = tail.split_first_chunk()?;
            let (is_markdown, tail) = tail.split_first()?;
            let path = std::ffi::CStr::from_bytes_until_nul(tail).ok()?.to_str().ok()?;
            rest = &tail[path.len() + 1..];
            let stamp = Stamp { id: u64::from_le_bytes(*id), changed: i64::from_le_bytes(*changed), modified: 0 };
            entries.push(Entry { path, hash: u128::from_le_bytes(*hash), stamp, is_markdown: *is_markdown == 1 });
        }
        Some(Self(entries))
    }
}

pub fn fingerprint<'a>(entries: impl Iterator<Item = &'a Entry>) -> String {
    const BATCH_BYTES: usize = 16 << 10;
    let mut hasher = Xxh3::new();
    let mut batch = Vec::new();
    for entry in entries {
        batch.extend_from_slice(entry.path.as_bytes());
        batch.push(0);
        batch.extend_from_slice(&entry.hash.to_le_bytes());
        // The hasher is slow on many small pieces.
        if batch.len() > BATCH_BYTES {
            hasher.update(&batch);
            batch.clear();
        }
    }
    hasher.update(&batch);
    format!("{:032x}", hasher.digest128())
}

/// The entries for some files, and the folders that were listed among them.
type Scanned = (Vec<Entry>, Vec<&'static Path>);

fn scan_in_parallel(root: &Path, config: &Config, files: Files, earlier: &Snapshot, started: i64) -> Scanned {
    let scan = |files: Files| Scanner::new(root, config, earlier, started).scan(files);
    if files.len() <= FILES_PER_THREAD {
        return scan(files);
    }
    let thread_count = std::thread::available_parallelism().map_or(1, usize::from);
    let files_per_thread = files.len().div_ceil(thread_count).max(FILES_PER_THREAD);
    std::thread::scope(|scope| {
        let threads: Vec<_> = files.chunks(files_per_thread).map(|part| scope.spawn(|| scan(part))).collect();
        let mut entries = Vec::with_capacity(files.len());
        let mut folders = Vec::new();
        for thread in threads {
            let (more_entries, more_folders) = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            entries.extend(more_entries);
            folders.extend(more_folders);
        }
        (entries, folders)
    })
}

/// Goes through a list of files, in which those of one folder mostly stand together and in order.
struct Scanner<'a> {
    root: &'a Path,
    config: &'a Config,
    earlier: &'a Snapshot,
    /// When the snapshot was begun, in the file system's time.
    started: i64,
    /// Where in `earlier` the next file most likely is.
    next_index: usize,
    read_buffer: Vec<u8>,
}

/// The folder of the last file, kept open for the next.
struct CurrentFolder {
    dir: &'static str,
    opened: Option<OpenFolder>,
    holds_plain_source: bool,
}

impl<'a> Scanner<'a> {
    fn new(root: &'a Path, config: &'a Config, earlier: &'a Snapshot, started: i64) -> Self {
        Self { root, config, earlier, started, next_index: 0, read_buffer: Vec::new() }
    }

    fn scan(mut self, files: Files) -> Scanned {
        let mut entries = Vec::with_capacity(files.len());
        let mut folders = Vec::new();
        let mut current: Option<CurrentFolder> = None;
        for file in files {
            let exact_path = file.to_str().filter(|path| !cfg!(windows) || !path.contains('\\'));
            let path: &'static str = exact_path.unwrap_or_else(|| paths::relative("".as_ref(), file).leak());
            let (dir, name) = split_dir_and_name(path);
            if exact_path.is_none() || current.as_ref().is_none_or(|folder| folder.dir != dir) {
                current = Some(CurrentFolder {
                    dir,
                    opened: OpenFolder::open(self.root.join(file.parent().unwrap_or(self.root))),
                    holds_plain_source: layout::holds_plain_source(self.root, self.config, dir),
                });
            }
            let Some(CurrentFolder { opened: Some(folder), holds_plain_source, .. }) = &current else { continue };
            let role = if *holds_plain_source && layout::is_plain_name(name) {
                Role::Source
            } else {
                layout::role(self.root, self.config, path)
            };
            let is_content = matches!(role, Role::Source | Role::Config | Role::Markdown);
            let name = if exact_path.is_some() { name.as_ref() } else { file.file_name().unwrap_or_default() };
            let old = self.earlier_entry(path);
            let Some(status) = folder.stat(name, is_content && old.is_none()) else { continue };
            if status.is_folder {
                folders.push(*file);
                continue;
            }
            if !is_content {
                continue;
            }
            let mut stamp = Stamp { modified: 0, ..status.stamp };
            let hash = match old {
                Some(old) if old.stamp.id == stamp.id => old.hash,
                // A file that can't be read still changes the fingerprint when it changes.
                _ => folder.hash(name, status, &mut self.read_buffer).unwrap_or(u128::from(stamp.id)),
            };
            if stamp.is_since(self.started) {
                stamp.id = 0;
            }
            entries.push(Entry { path, hash, stamp, is_markdown: role == Role::Markdown });
        }
        (entries, folders)
    }

    fn earlier_entry(&mut self, path: &str) -> Option<&'a Entry> {
        let index = match self.earlier.0.get(self.next_index) {
            Some(entry) if entry.path == path => self.next_index,
            _ => self.earlier.index_of(path)?,
        };
        self.next_index = index + 1;
        self.earlier.0.get(index)
    }
}

fn split_dir_and_name(path: &str) -> (&str, &str) {
    match memchr::memrchr(b'/', path.as_bytes()) {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => ("", path),
    }
}
