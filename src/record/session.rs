//! What one session of the client has been told, and where its verification loop stands.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::store::{Store, file_safe};
use crate::base::{Result, clock};
use crate::project::spec::Lens;

const CONSENT_SECONDS: i64 = clock::HOUR;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Session {
    /// The things that are said only once.
    pub said: BTreeSet<String>,
    /// The content's fingerprint when the session last had no changes left to verify.
    pub settled_fingerprint: Option<String>,
    pub stop_loop: StopLoop,
    /// The files that its scripts made while the plan gate was shut. It may remove those again.
    pub strays: BTreeSet<String>,
    /// The content that the gates passed for a command which commits and then ships.
    pub shipped_fingerprint: Option<String>,
    /// When each reviewer was briefed that has yet to start.
    pub briefed_at: Vec<i64>,
    pub agents: BTreeMap<String, AgentState>,
    /// The plan has errors that a file written later in the turn may fix.
    pub has_untold_errors: bool,
    #[serde(rename = "told")]
    pub last_closing_line: LastClosingLine,
}

/// What the last closing line covered, so that the next one comes only when there is news.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LastClosingLine {
    pub last_run: u64,
    pub fingerprint: String,
    /// A reviewer has reported since.
    #[serde(rename = "owes_review")]
    pub has_unreported_review: bool,
}

/// Counts the held turns since the last pass or prompt. Only `gate::end_of_turn` changes it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StopLoop {
    #[serde(rename = "held")]
    pub held_turns: usize,
    /// The number of the last run before the first held Stop.
    pub last_run_before: u64,
    /// A turn that ended with a question was held once already.
    pub held_over_question: bool,
    /// The agent has had its last instruction, so the next Stop ends the turn.
    #[serde(rename = "offered_choices")]
    pub lets_next_stop_pass: bool,
    /// The content and the last run with which an earlier turn ended at the limit of held Stops.
    pub gave_up_on: Option<(String, u64)>,
    /// A later turn has been reminded of that once.
    pub was_reminded: bool,
}

/// One of our subagents, from its start.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct AgentState {
    /// The content, or for a plan checker the plan, that it started on.
    pub fingerprint: Option<String>,
    /// For a reviewer, the lenses of its brief, where those are known.
    pub lenses: Vec<Lens>,
    pub asked_to_restate: bool,
    pub reported: bool,
    /// Which of our agents it is, and what came of its report, until the main thread has been told.
    pub news: Option<(String, String)>,
}

fn name(id: &str, extension: &str) -> String {
    format!("sessions/{}.{extension}", file_safe(id))
}

pub fn read(store: &Store, id: &str) -> Result<Session> {
    store.read(&name(id, "state"))
}

pub fn update<R>(store: &Store, id: &str, change: impl FnOnce(&mut Session) -> R) -> Result<R> {
    store.update(&name(id, "state"), change)
}

/// Whether `topic` is new to the session. From now on it is not.
pub fn first_time(store: &Store, id: &str, topic: &str) -> bool {
    // Reading first spares the usual case a lock.
    if read(store, id).is_ok_and(|session| session.said.contains(topic)) {
        return false;
    }
    update(store, id, |session| session.said.insert(topic.to_owned())).unwrap_or(true)
}

/// Notes that the user is being asked about `actions`, for the command that runs if they agree.
pub fn note_question(store: &Store, id: &str, actions: &[String]) -> Result<()> {
    store.write_bytes(&name(id, "question"), format!("{}\n{}\n", clock::now(), actions.join("\n")).as_bytes())
}

/// The session has gone on to another command, so a question that is still noted was answered with no.
pub fn drop_question(store: &Store, id: &str) {
    let _ = store.remove(&name(id, "question"));
}

/// Whether the user was just asked about `action`. One question covers one use.
pub fn use_question(store: &Store, id: &str, action: &str) -> bool {
    let file = name(id, "question");
    let noted = String::from_utf8(store.read_bytes(&file).unwrap_or_default()).unwrap_or_default();
    let mut lines: Vec<&str> = noted.lines().collect();
    let Some(asked_at) = lines.first().and_then(|line| line.parse::<i64>().ok()) else { return false };
    if clock::now().saturating_sub(asked_at) >= CONSENT_SECONDS {
        return false;
    }
    let Some(index) = lines.iter().position(|line| *line == action) else { return false };
    lines.remove(index);
    store.write_bytes(&file, lines.join("\n").as_bytes()).is_ok()
}
