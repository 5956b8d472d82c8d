//! Where each dispatched task stands between "pending" and "complete", which is all that a plan itself can say.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub const TASKS: &str = "tasks.state";

/// By the path of the plan.
pub type Ledgers = BTreeMap<String, Ledger>;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    pub tasks: BTreeMap<String, TaskRecord>,
    /// The tasks that passed since the last good build check.
    pub unbuilt: Vec<String>,
    pub build_due: bool,
    /// After a failed build check: the finished tasks that it names, until each is reopened or blocked.
    pub build_suspects: Option<Vec<String>>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskRecord {
    /// By this the task is found again when its id, being only its position, has shifted.
    pub title: String,
    pub stage: Stage,
    /// The subagent that has it now.
    pub agent: Option<Assignment>,
    pub failures: usize,
    pub work: Work,
    pub last_failure: Option<TaskFailure>,
    /// Why it is blocked or was reopened.
    pub note: Option<String>,
    /// The files of the tasks that were under way at the same time.
    pub sibling_files: BTreeSet<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    #[default]
    Pending,
    /// Built, and waiting for its validator.
    Implemented,
    Complete,
    Blocked,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Worker {
    Implementor,
    Validator,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Assignment {
    pub worker: Worker,
    pub session: String,
    /// The tool call that dispatched it.
    pub call: String,
    pub agent_id: Option<String>,
    pub at: i64,
}

/// What the implementors of a task reported, and what was seen to happen.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Work {
    pub files_written: Vec<String>,
    pub interfaces_changed: Vec<String>,
    pub summary: String,
    pub issues: Vec<String>,
    pub conventions_gaps: Vec<String>,
    pub files_changed: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskFailure {
    pub status: String,
    pub contract_violations: Vec<String>,
    pub convention_violations: Vec<String>,
    pub fix_suggestion: String,
}

pub fn blocked_note(entry: Option<&TaskRecord>) -> &str {
    entry.and_then(|entry| entry.note.as_deref()).unwrap_or("its task file says so").trim_end_matches('.')
}
