//! Reads the files that the work changed, as they were and as they are, within limits. What is left out has a reason.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use similar::DiffTag;
use similar::algorithms::{Capture, myers};

use crate::base::{Result, escape, paths, text};
use crate::project::blobs::{self, Blob};
use crate::project::file_kind;
use crate::testdiff::MAX_FILE_BYTES;
use crate::verify::tree::EarlierFiles;
use crate::workflow::workspace::Workspace;

/// After that a diff is only rougher: it takes more lines for changed.
const DIFF_TIME: Duration = Duration::from_millis(200);
/// For the files that may hold tests, and as much again for all others, so that neither kind crowds out the other.
const MAX_TOTAL_BYTES: u64 = 32 << 20;

/// Why a file was left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Skip {
    TooLarge,
    WasTooLarge,
    BeyondTotal,
    NameNotUtf8,
    NotText,
    WasNotText,
    Unreadable,
    NotInGit,
}

impl Skip {
    pub fn sentence(self, path: &str) -> String {
        let path = escape::one_line(path);
        let file_limit = MAX_FILE_BYTES >> 20;
        match self {
            Self::TooLarge => format!("{path} is larger than the limit of {file_limit} MB"),
            Self::WasTooLarge => format!("{path} was larger than the limit of {file_limit} MB before"),
            Self::BeyondTotal => format!("{path} is beyond the limit of {} MB of changed files", MAX_TOTAL_BYTES >> 20),
            Self::NameNotUtf8 => format!("{path} has a name that is not UTF-8"),
            Self::NotText => format!("{path} holds NUL bytes"),
            Self::WasNotText => format!("{path} held NUL bytes before"),
            Self::Unreadable => format!("{path} could not be read"),
            Self::NotInGit => format!("{path} has an earlier version that this clone lacks"),
        }
    }
}

pub struct Skipped {
    pub why: Skip,
    pub is_new: bool,
    pub is_deleted: bool,
}

/// Each changed file is in one of the two.
#[derive(Default)]
pub struct FileVersions {
    /// What the commit holds.
    pub earlier: EarlierFiles,
    pub skipped: BTreeMap<String, Skipped>,
}

/// A changed file, before it is read.
struct Candidate<'a> {
    path: &'a str,
    old: Option<&'a Blob>,
    present_size: Option<u64>,
}

impl Candidate<'_> {
    fn size(&self) -> u64 {
        self.present_size.max(self.old.and_then(|blob| blob.size)).unwrap_or_default()
    }

    fn obstacle(&self, room: u64) -> Option<Skip> {
        // Git's listings are decoded with replacement characters, and such a name then leads nowhere.
        if self.present_size.is_none() && self.path.contains(char::REPLACEMENT_CHARACTER) {
            Some(Skip::NameNotUtf8)
        } else if self.present_size > Some(MAX_FILE_BYTES) {
            Some(Skip::TooLarge)
        } else if self.size() > MAX_FILE_BYTES {
            Some(Skip::WasTooLarge)
        } else if self.old.is_some_and(|blob| blob.size.is_none()) {
            Some(Skip::NotInGit)
        } else if self.size() > room {
            Some(Skip::BeyondTotal)
        } else {
            None
        }
    }
}

impl FileVersions {
    pub fn read(workspace: &Workspace, commit: &str, paths: &[&str]) -> Result<Self> {
        let root = &workspace.project.root;
        let old_blobs = blobs::find(root, commit, paths)?;
        let mut candidates = Vec::new();
        for &path in paths {
            let present_size = root.join(path).metadata().ok().map(|file| file.len());
            candidates.push(Candidate { path, old: old_blobs.get(path), present_size });
        }
        candidates.sort_by_cached_key(|file| (!file_kind::is_for_tests(file.path), file.size()));
        let (tests, others): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|file| file_kind::may_hold_tests(file.path));
        let mut files = Self::default();
        files.add(&tests)?;
        files.add(&others)?;
        Ok(files)
    }

    /// What `path` held at the commit; nothing for a new file or one that was no text.
    pub fn earlier_text(&self, path: &str) -> String {
        let bytes = self.earlier.get(path).cloned().flatten().unwrap_or_default();
        text::decode(bytes).map(|text| text.content).unwrap_or_default()
    }

    /// The lines of `now`, the present text of `path`, that were added or changed. They count from 1.
    pub fn changed_lines(&self, path: &str, now: &str) -> Vec<Range<usize>> {
        let before = self.earlier_text(path);
        let before: Vec<&str> = before.lines().collect();
        let now: Vec<&str> = now.lines().collect();
        // `TextDiff` would link every algorithm of the crate into the hook.
        let mut diff = Capture::new();
        let deadline = Some(Instant::now() + DIFF_TIME);
        let Ok(()) = myers::diff_deadline_raw(&mut diff, &before, 0..before.len(), &now, 0..now.len(), deadline);
        let changed = diff.ops().iter().filter(|op| op.tag() != DiffTag::Equal).map(|op| op.new_range());
        changed.filter(|lines| !lines.is_empty()).map(|lines| lines.start + 1..lines.end + 1).collect()
    }

    /// Reads as many of `candidates` as fit in the total.
    fn add(&mut self, candidates: &[Candidate]) -> Result<()> {
        let mut room = MAX_TOTAL_BYTES;
        let mut old_paths = Vec::new();
        let mut old_blobs = Vec::new();
        for file in candidates {
            if let Some(why) = file.obstacle(room) {
                let is_known = why != Skip::NameNotUtf8;
                let is_new = is_known && file.old.is_none();
                let is_deleted = is_known && file.present_size.is_none();
                self.skipped.insert(file.path.to_owned(), Skipped { why, is_new, is_deleted });
                continue;
            }
            room -= file.size();
            if let Some(blob) = file.old {
                old_paths.push(file.path.to_owned());
                old_blobs.push(blob);
            } else {
                self.earlier.insert(file.path.to_owned(), None);
            }
        }
        self.earlier.extend(old_paths.into_iter().zip(blobs::read(&old_blobs)?));
        Ok(())
    }
}

/// What `path` holds now. A folder in its place, or a link that leaves the project, counts as no file.
pub fn present_bytes(workspace: &Workspace, path: &str) -> std::result::Result<Option<Vec<u8>>, Skip> {
    let Some(full) = paths::inside(&workspace.project.root, path.as_ref()) else { return Ok(None) };
    match full.metadata() {
        Ok(file) if !file.is_file() => Ok(None),
        Ok(file) if file.len() > MAX_FILE_BYTES => Err(Skip::TooLarge),
        _ => text::read_bytes(&full, MAX_FILE_BYTES).map_err(|_| Skip::Unreadable),
    }
}

/// Whether people would want to hear that this code was left out. SQL too large to read is a dump.
pub fn is_written_code(path: &str) -> bool {
    file_kind::is_code(path) && !paths::has_extension(path, &["sql"])
}
