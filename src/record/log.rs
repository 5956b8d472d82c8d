//! The audit trail: one line of JSON for each refusal, waiver, run and verdict.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::base::{clock, escape, paths};
use crate::project::config::Gate;

const FORMAT_VERSION: u32 = 1;
const CURRENT: &str = "log.jsonl";
const PREVIOUS: &str = "log.1.jsonl";
const ROTATE_AT_BYTES: u64 = 2 << 20;
const MAX_TEXT_CHARS: usize = 600;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogKind {
    Refusal,
    Question,
    Warning,
    Hold,
    Waiver,
    Acceptance,
    Run,
    Verdict,
    Task,
    Phase,
    Repair,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LogEntry {
    pub version: u32,
    pub at: i64,
    pub kind: LogKind,
    pub gate: Option<Gate>,
    pub text: String,
}

impl LogEntry {
    pub fn new(kind: LogKind, gate: Option<Gate>, text: &str) -> Self {
        Self { version: FORMAT_VERSION, at: clock::now(), kind, gate, text: escape::short(text, MAX_TEXT_CHARS) }
    }
}

/// Adds `entry` if it can: no decision depends on the log.
pub fn note(store: &Store, entry: LogEntry) {
    if let Ok(line) = serde_json::to_string(&entry) {
        // The line break comes first, so that a line torn by a full disk spoils no other.
        let _ = store.append(CURRENT, format!("\n{line}").as_bytes());
    }
}

/// The last `count` entries, oldest first.
pub fn latest(store: &Store, count: usize) -> Vec<LogEntry> {
    let files: Vec<Vec<u8>> = [CURRENT, PREVIOUS].iter().filter_map(|name| store.read_bytes(name)).collect();
    let lines = files.iter().flat_map(|bytes| bytes.rsplit(|byte| *byte == b'\n'));
    let mut entries: Vec<LogEntry> = lines.filter_map(|line| serde_json::from_slice(line).ok()).take(count).collect();
    entries.reverse();
    entries
}

pub(super) fn rotate(store: &Store) {
    if full_log(store).is_none() {
        return;
    }
    let Ok(_lock) = store.lock(CURRENT) else { return };
    // Another process may have rotated it while this one waited for the lock.
    if let Some(log) = full_log(store) {
        let _ = std::fs::rename(&log, log.with_file_name(PREVIOUS));
    }
}

fn full_log(store: &Store) -> Option<PathBuf> {
    let log = store.list("").into_iter().find(|path| paths::file_name(path) == CURRENT)?;
    (log.metadata().ok()?.len() > ROTATE_AT_BYTES).then_some(log)
}
