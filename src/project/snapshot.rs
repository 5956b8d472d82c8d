//! The content of a project: a hash of each source file, and the fingerprint over them.
//!
//! Git only lists the files. Hashing them here keeps the index, its flags and the repository's filters out of it,
//! and gives the same fingerprint without git.

use std::cmp::Ordering;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::config::Config;
use super::file_hash::Folder;
use super::layout::{self, Role};
use super::listing::Files;
use super::{Project, listing};
use crate::base::stamp::Stamp;
use crate::base::{Result, both, clock, paths};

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

impl Snapshot {
    /// Reads only the files whose stamp differs from that in `earlier`, which is loaded while git lists them.
    pub fn take<'a>(project: &Project, config: &Config, earlier: &(dyn Fn() -> &'a Snapshot + Sync)) -> Result<Self> {
        let (started, root) = (clock::file_time(), project.root.as_path());
        let scan = |files: Files| scan(root, config, files, earlier(), started);
        let in_parallel = |files: Files| {
            if files.len() <= FILES_PER_THREAD {
                return scan(files);
            }
            let threads = std::thread::available_parallelism().map_or(1, usize::from);
            std::thread::scope(|scope| {
                let parts = files.chunks(files.len().div_ceil(threads).max(FILES_PER_THREAD));
                let parts: Vec<_> = parts.map(|part| scope.spawn(|| scan(part))).collect();
                let parts =
                    parts.into_iter().map(|part| part.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
                let joined = parts.reduce(|(mut entries, folders), (mut more, others)| {
                    entries.append(&mut more);
                    (entries, [folders, others].concat())
                });
                joined.unwrap_or_default()
            })
        };
        let mut entries = both(|| listing::map(project, &in_parallel), earlier).0?;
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
        self.place_of(path).map(|at| &self.0[at])
    }

    fn place_of(&self, path: &str) -> Option<usize> {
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
        let (mut now, mut before, mut changes) = (self.0.as_slice(), earlier.0.as_slice(), Vec::new());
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
            changes.extend((with_markdown || !entry.is_markdown).then_some((entry.path, change)));
        }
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
        let (body, checksum) = bytes.leak().split_last_chunk()?;
        let mut rest =
            body.strip_prefix(MAGIC).filter(|_| xxhash_rust::xxh3::xxh3_64(body) == u64::from_le_bytes(*checksum))?;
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
    let (mut hasher, mut batch) = (Xxh3::new(), Vec::new());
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

/// The entries for `files` and the folders among them. In `files`, those of one folder mostly stand together and in order.
fn scan(
    root: &Path,
    config: &Config,
    files: Files,
    earlier: &Snapshot,
    started: i64,
) -> (Vec<Entry>, Vec<&'static Path>) {
    let (mut entries, mut chunk, mut next_known) = (Vec::with_capacity(files.len()), Vec::new(), 0);
    let mut folders = Vec::new();
    let mut current: Option<(&str, Option<Folder>, bool)> = None;
    for file in files {
        let exact = file.to_str().filter(|path| !cfg!(windows) || !path.contains('\\'));
        let path: &'static str = exact.unwrap_or_else(|| paths::relative("".as_ref(), file).leak());
        let (dir, name) =
            memchr::memrchr(b'/', path.as_bytes()).map_or(("", path), |at| (&path[..at], &path[at + 1..]));
        let is_exact = exact.is_some();
        if !is_exact || current.as_ref().is_none_or(|(own, ..)| *own != dir) {
            let folder = Folder::open(root.join(file.parent().unwrap_or(root)));
            current = Some((dir, folder, layout::holds_plain_source(root, config, dir)));
        }
        let Some((_, Some(folder), is_plain)) = &current else { continue };
        let role =
            if *is_plain && layout::is_plain_name(name) { Role::Source } else { layout::role(root, config, path) };
        let is_content = matches!(role, Role::Source | Role::Config | Role::Markdown);
        let name = if is_exact { name.as_ref() } else { file.file_name().unwrap_or_default() };
        let known = match earlier.0.get(next_known) {
            Some(old) if old.path == path => Some(next_known),
            _ => earlier.place_of(path),
        };
        next_known = known.map_or(next_known, |at| at + 1);
        let Some(about) = folder.about(name, is_content && known.is_none()) else { continue };
        if about.is_folder || !is_content {
            folders.extend(about.is_folder.then_some(*file));
            continue;
        }
        let mut stamp = Stamp { modified: 0, ..about.stamp };
        let known = known.map(|at| &earlier.0[at]).filter(|old| old.stamp.id == stamp.id).map(|old| old.hash);
        // A file that can't be read still changes the fingerprint when it changes.
        let hash = known.or_else(|| folder.hash(name, about, &mut chunk).ok()).unwrap_or(u128::from(stamp.id));
        if stamp.is_since(started) {
            stamp.id = 0;
        }
        entries.push(Entry { path, hash, stamp, is_markdown: role == Role::Markdown });
    }
    (entries, folders)
}
