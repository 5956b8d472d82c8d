//! What a session did that may have changed the content. Only ever appended to, so an edit takes no lock.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file;
use super::store::{self, Store, file_safe};
use crate::base::stamp::Stamp;
use crate::base::{Error, Result, clock, paths, text};
use crate::project::repo::Repo;

pub const WRITTEN: &str = "written.state";

/// The files that sessions wrote in earlier turns, each with the hash that they left it with.
pub type WrittenFiles = BTreeMap<String, String>;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ActivityEvent {
    Wrote(String),
    /// A program whose writes can't be told, with the file system's time.
    ScriptStarted(i64),
    ScriptEnded(i64),
    /// It has ended, and the files' times say nothing of it.
    ScriptVoid,
}

#[derive(Debug, Clone, Default)]
pub struct Activity {
    pub written: BTreeSet<String>,
    pub scripts: Vec<ScriptRun>,
    /// Some of it could not be read, so anything may have happened.
    pub damaged: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum ScriptRun {
    Running {
        start: i64,
    },
    Ended {
        start: i64,
        end: i64,
    },
    /// See [`ActivityEvent::ScriptVoid`].
    Void,
}

impl Activity {
    pub fn is_empty(&self) -> bool {
        self.written.is_empty() && self.scripts.is_empty() && !self.damaged
    }

    pub fn script_ran_at(&self, stamp: Stamp) -> bool {
        self.scripts.iter().any(|script| match *script {
            ScriptRun::Running { start } => stamp.is_since(start),
            ScriptRun::Ended { start, end } => stamp.is_since(start) && stamp.changed <= end,
            ScriptRun::Void => false,
        })
    }

    fn apply(&mut self, event: ActivityEvent) {
        match event {
            ActivityEvent::Wrote(path) => {
                self.written.insert(path);
            }
            ActivityEvent::ScriptStarted(start) => self.scripts.push(ScriptRun::Running { start }),
            ActivityEvent::ScriptEnded(end) => self.end_latest_script(Some(end)),
            ActivityEvent::ScriptVoid => self.end_latest_script(None),
        }
    }

    fn end_latest_script(&mut self, end: Option<i64>) {
        for script in self.scripts.iter_mut().rev() {
            if let ScriptRun::Running { start } = *script {
                *script = end.map_or(ScriptRun::Void, |end| ScriptRun::Ended { start, end });
                return;
            }
        }
    }
}

fn name(session: &str) -> String {
    format!("sessions/{}.activity", file_safe(session))
}

pub fn note(store: &Store, session: &str, event: &ActivityEvent) -> Result<()> {
    let line = serde_json::to_string(event).map_err(Error::new)? + "\n";
    store.append(&name(session), line.as_bytes())
}

pub fn note_script_end(store: &Store, session: &str) -> Result<()> {
    note(store, session, &ActivityEvent::ScriptEnded(clock::now_nanos()))
}

pub fn read(store: &Store, session: &str) -> Activity {
    let mut activity = Activity::default();
    let bytes = store.read_bytes(&name(session)).unwrap_or_default();
    for line in bytes.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
        match serde_json::from_slice(line) {
            Ok(event) => activity.apply(event),
            Err(_) => activity.damaged = true,
        }
    }
    activity
}

/// The files that any session has written since its activity was last cleared.
pub fn written_by_anyone(store: &Store) -> BTreeSet<String> {
    let sessions = store.list("sessions");
    sessions
        .iter()
        .filter_map(|path| paths::file_name(path).strip_suffix(".activity"))
        .flat_map(|session| read(store, session).written)
        .collect()
}

pub fn clear(store: &Store, session: &str) -> Result<()> {
    store.remove(&name(session))
}

/// A session may work in a package or a worktree away from its own folder. The repository is what they share.
const PROJECT_LISTS: &str = "phasegate-sessions";

pub fn note_project(repo: &Repo, session: &str, root: &Path) -> Result<()> {
    let shared = repo.common_dir();
    if !shared.join("objects").is_dir() || projects(repo, session).iter().any(|known| known == root) {
        return Ok(());
    }
    store::remove_old(paths::children(&shared.join(PROJECT_LISTS)).into_iter());
    file::append(
        &shared,
        &Path::new(PROJECT_LISTS).join(file_safe(session)),
        format!("{}\n", root.display()).as_bytes(),
    )
}

pub fn projects(repo: &Repo, session: &str) -> Vec<PathBuf> {
    listed_in(&repo.common_dir().join(PROJECT_LISTS).join(file_safe(session)))
}

/// The latest first.
pub fn projects_of_anyone(repo: &Repo) -> Vec<PathBuf> {
    let mut lists = paths::children(&repo.common_dir().join(PROJECT_LISTS));
    lists.sort_by_cached_key(|list| std::cmp::Reverse(Stamp::of_path(list).modified));
    let mut seen = BTreeSet::new();
    lists.iter().flat_map(|list| listed_in(list)).filter(|root| seen.insert(root.clone())).collect()
}

fn listed_in(list: &Path) -> Vec<PathBuf> {
    let Ok(Some(source)) = text::read(list) else { return Vec::new() };
    source.lines().map(PathBuf::from).filter(|root| root.is_absolute()).collect()
}
