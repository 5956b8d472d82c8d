//! The content of a project: a hash of each source file, and the fingerprint over them.
//!
//! Git only lists the files. Hashing them here keeps the index, its flags and the repository's filters out of it,
//! and gives the same fingerprint without git.

use std::io::Read;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::Xxh3;

use super::config::Config;
use super::ignore::Rules;
use super::layout::{self, Role};
use super::repo::Repo;
use super::{Project, git};
use crate::base::stamp::Stamp;
use crate::base::{Error, Result, both, clock, paths};

const MAX_FILES: usize = 1_000_000;
const FILES_PER_THREAD: usize = 2_000;
const MAGIC: &[u8] = b"phasegate snapshot 1\n";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub path: String,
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
    /// Reads only the files whose stamp differs from that in `earlier`.
    pub fn take(project: &Project, config: &Config, earlier: &Snapshot) -> Result<Self> {
        let (started, files) = (clock::file_time(), list(project)?);
        let root = project.root.as_path();
        let scan = |files: &[PathBuf]| {
            files.iter().filter_map(|file| entry(root, config, file, earlier, started)).collect::<Vec<Entry>>()
        };
        let mut entries = if files.len() <= FILES_PER_THREAD {
            scan(&files)
        } else {
            let threads = std::thread::available_parallelism().map_or(1, usize::from);
            std::thread::scope(|scope| {
                let parts: Vec<_> = files
                    .chunks(files.len().div_ceil(threads).max(FILES_PER_THREAD))
                    .map(|part| scope.spawn(|| scan(part)))
                    .collect();
                parts
                    .into_iter()
                    .flat_map(|part| part.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                    .collect()
            })
        };
        entries.sort_by(|a, b| a.path.cmp(&b.path));
        entries.dedup_by(|a, b| a.path == b.path);
        Ok(Self(entries))
    }

    pub fn entries(&self, with_markdown: bool) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter(move |entry| with_markdown || !entry.is_markdown)
    }

    pub fn get(&self, path: &str) -> Option<&Entry> {
        self.0.binary_search_by(|entry| entry.path.as_str().cmp(path)).ok().map(|at| &self.0[at])
    }

    /// Empty for a file that is not there.
    pub fn hash_of(&self, path: &str) -> String {
        self.get(path).map(|entry| format!("{:032x}", entry.hash)).unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn under(&self, dir: &str, with_markdown: bool) -> impl Iterator<Item = &Entry> {
        let entries = paths::range_under(&self.0, dir, |entry| &entry.path);
        entries.iter().filter(move |entry| with_markdown || !entry.is_markdown)
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|entry| entry.path.as_str())
    }

    pub fn fingerprint(&self, with_markdown: bool) -> String {
        fingerprint(self.entries(with_markdown))
    }

    /// What differs from `earlier`, in path order.
    pub fn changes_since<'a>(&'a self, earlier: &'a Snapshot, with_markdown: bool) -> Vec<(&'a str, Change)> {
        let written = self.entries(with_markdown).filter_map(|entry| match earlier.get(&entry.path) {
            None => Some((entry.path.as_str(), Change::Added)),
            Some(old) => (old.hash != entry.hash).then_some((entry.path.as_str(), Change::Modified)),
        });
        let removed = earlier.entries(with_markdown).filter(|old| self.get(&old.path).is_none());
        let mut changes: Vec<_> = written.chain(removed.map(|old| (old.path.as_str(), Change::Removed))).collect();
        changes.sort_unstable_by_key(|(path, _)| *path);
        changes
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        for entry in &self.0 {
            bytes.extend(entry.hash.to_le_bytes());
            bytes.extend(entry.stamp.id.to_le_bytes());
            bytes.extend(entry.stamp.changed.to_le_bytes());
            bytes.push(u8::from(entry.is_markdown));
            bytes.extend(entry.path.as_bytes());
            bytes.push(0);
        }
        bytes.extend(xxhash_rust::xxh3::xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// `None` if `bytes` are damaged or from another version.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (body, checksum) = bytes.split_last_chunk()?;
        let mut rest =
            body.strip_prefix(MAGIC).filter(|_| xxhash_rust::xxh3::xxh3_64(body) == u64::from_le_bytes(*checksum))?;
        let mut entries = Vec::new();
        while !rest.is_empty() {
            let (hash, tail) = rest.split_first_chunk()?;
            let (id, tail) = tail.split_first_chunk()?;
            let (changed, tail) = tail.split_first_chunk()?;
            let (is_markdown, tail) = tail.split_first()?;
            let path = std::ffi::CStr::from_bytes_until_nul(tail).ok()?.to_str().ok()?;
            rest = &tail[path.len() + 1..];
            let stamp = Stamp { id: u64::from_le_bytes(*id), changed: i64::from_le_bytes(*changed), modified: 0 };
            entries.push(Entry {
                path: path.to_owned(),
                hash: u128::from_le_bytes(*hash),
                stamp,
                is_markdown: *is_markdown == 1,
            });
        }
        Some(Self(entries))
    }
}

pub fn fingerprint<'a>(entries: impl Iterator<Item = &'a Entry>) -> String {
    let mut hasher = Xxh3::new();
    for entry in entries {
        hasher.update(entry.path.as_bytes());
        hasher.update(&[0]);
        hasher.update(&entry.hash.to_le_bytes());
    }
    format!("{:032x}", hasher.digest128())
}

/// The files that git does not ignore, from the project's root. Some may be gone.
pub fn list(project: &Project) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    match &project.repo {
        Some(_) if which::which("git").is_ok() => list_with_git(&project.root, Path::new(""), &mut files)?,
        _ => list_by_walking(&project.root, &project.root, &mut Rules::default(), &mut files),
    }
    if files.len() > MAX_FILES {
        return Err(Error::in_file(&project.root, format!("holds more than the limit of {MAX_FILES} source files")));
    }
    Ok(files)
}

fn entry(root: &Path, config: &Config, file: &Path, earlier: &Snapshot, started: i64) -> Option<Entry> {
    let path = paths::relative(root, file);
    let is_markdown = match layout::role(root, config, &path) {
        Role::Source | Role::Config => false,
        Role::Markdown => true,
        _ => return None,
    };
    let full = root.join(file);
    let metadata = full.symlink_metadata().ok().filter(|metadata| metadata.is_file() || metadata.is_symlink())?;
    let mut stamp = Stamp { modified: 0, ..Stamp::of(&metadata) };
    let known = earlier.get(&path).filter(|old| old.stamp.id == stamp.id).map(|old| old.hash);
    // A file that can't be read still changes the fingerprint when it changes.
    let hash = known.or_else(|| content_hash(&full, &metadata).ok()).unwrap_or(u128::from(stamp.id));
    if stamp.is_since(started) {
        stamp.id = 0;
    }
    Some(Entry { path, hash, stamp, is_markdown })
}

/// Line ends don't count in a text file: git rewrites them between checkouts.
fn content_hash(file: &Path, metadata: &std::fs::Metadata) -> std::io::Result<u128> {
    const CHUNK_BYTES: u64 = 64 << 10;
    let mut hasher = Xxh3::new();
    if metadata.is_symlink() {
        hasher.update(b"link:");
        hasher.update(std::fs::read_link(file)?.as_os_str().as_encoded_bytes());
        return Ok(hasher.digest128());
    }
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(metadata) & 0o100 != 0 {
        hasher.update(b"executable:");
    }
    let (file, mut is_text) = (std::fs::File::open(file)?, None);
    let mut chunk = Vec::with_capacity(metadata.len().min(CHUNK_BYTES) as usize + 1);
    while (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)? > 0 {
        if *is_text.get_or_insert_with(|| !chunk.contains(&0)) && chunk.contains(&b'\r') {
            chunk.retain(|byte| *byte != b'\r');
        }
        hasher.update(&chunk);
        chunk.clear();
    }
    Ok(hasher.digest128())
}

/// Lists the files under `root/prefix`, those of submodules too.
fn list_with_git(root: &Path, prefix: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let list = |options: &[&str]| git::bytes(&root.join(prefix), &[&["ls-files", "-z", "-t"], options].concat());
    let (tracked, new) = both(|| list(&["--stage"]), || list(&["--others", "--exclude-standard"]));
    for line in [tracked?, new?].iter().flat_map(|listing| listing.split(|byte| *byte == 0)) {
        let (name, is_submodule) = match line {
            // Git lists a repository inside its own as one folder.
            [b'?', b' ', name @ ..] => (name.strip_suffix(b"/").unwrap_or(name), name.ends_with(b"/")),
            [_, b' ', staged @ ..] => {
                (staged.splitn(2, |byte| *byte == b'\t').nth(1).unwrap_or_default(), staged.starts_with(b"160000"))
            }
            _ => continue,
        };
        #[cfg(unix)]
        let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
        #[cfg(not(unix))]
        let name = String::from_utf8_lossy(name).into_owned();
        let path = if prefix.as_os_str().is_empty() { PathBuf::from(name) } else { prefix.join(name) };
        if !is_submodule {
            files.push(path);
        } else if !root.join(&path).is_symlink()
            && root.join(&path).join(".git").exists()
            && Repo::around(&root.join(&path)).is_some_and(|inner| inner.main_checkout().is_none())
            && !path.starts_with(".claude")
        {
            list_with_git(root, &path, files)?;
        }
    }
    Ok(())
}

fn list_by_walking(root: &Path, folder: &Path, rules: &mut Rules, files: &mut Vec<PathBuf>) {
    const NEVER_SOURCE: [&str; 4] = [".git", ".phasegate", "node_modules", ".venv"];
    rules.enter(folder);
    for child in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, is_folder) = (child.path(), child.file_type().is_ok_and(|kind| kind.is_dir()));
        if files.len() > MAX_FILES || NEVER_SOURCE.contains(&paths::file_name(&path)) || rules.ignores(&path, is_folder)
        {
            continue;
        }
        if !is_folder {
            files.extend(path.strip_prefix(root).map(Path::to_owned));
        } else if !path.join("CACHEDIR.TAG").exists() {
            list_by_walking(root, &path, rules, files);
        }
    }
    rules.leave();
}
