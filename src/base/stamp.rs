//! Tells whether a file changed without reading it.

use std::fs::Metadata;
use std::path::Path;

use super::clock::NANOS_PER_SECOND;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    /// Differs after any change. Zero stands for a file that is not there.
    pub id: u64,
    /// When it last changed, in nanoseconds since 1970.
    pub changed: i64,
    /// Its modification time, which programs can set at will.
    pub modified: i64,
}

impl Stamp {
    pub fn of_path(path: &Path) -> Self {
        std::fs::metadata(path).map_or_else(|_| Self::default(), |metadata| Self::of(&metadata))
    }

    pub fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().map_or(0, super::clock::nanos);
        let (changed, inode) = change_time_and_inode(metadata).unwrap_or((modified, 0));
        Self::of_fields(modified, changed, inode, metadata.len())
    }

    pub fn of_fields(modified: i64, changed: i64, inode: u64, length: u64) -> Self {
        let fields = [modified.to_le_bytes(), changed.to_le_bytes(), inode.to_le_bytes(), length.to_le_bytes()];
        Self { id: xxhash_rust::xxh3::xxh3_64(fields.as_flattened()) | 1, changed, modified }
    }

    /// Whether the file changed at or after `time`, allowing for file systems that count whole seconds.
    pub fn is_since(self, time: i64) -> bool {
        let slack = if self.changed % NANOS_PER_SECOND == 0 { 2 * NANOS_PER_SECOND } else { 0 };
        self.changed.saturating_add(slack) >= time
    }
}

#[cfg(unix)]
fn change_time_and_inode(metadata: &Metadata) -> Option<(i64, u64)> {
    use std::os::unix::fs::MetadataExt;
    let changed = metadata.ctime().saturating_mul(NANOS_PER_SECOND).saturating_add(metadata.ctime_nsec());
    Some((changed, metadata.ino()))
}

#[cfg(not(unix))]
fn change_time_and_inode(_metadata: &Metadata) -> Option<(i64, u64)> {
    None
}
