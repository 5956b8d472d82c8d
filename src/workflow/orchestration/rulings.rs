//! Setting a task's status by hand.

use super::ledger::LOCK;
use super::{target, transition};
use crate::base::Result;
use crate::dispatch::report::TaskReport;
use crate::record::tasks::{Stage, TaskRecord};
use crate::workflow::Workspace;

/// `Block` and `Reopen` may have a note, which the task's next implementor reads.
#[derive(Debug, Clone)]
pub enum Ruling {
    Block(Option<String>),
    Reopen(Option<String>),
    Done,
}

/// Applies `ruling` to the task `id`, and says where that leaves it.
pub fn rule_on_task(workspace: &Workspace, id: &str, ruling: Ruling) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let target = target::named(workspace, id)?;
    let max_retries = workspace.config.max_retries;
    let entry = transition::change_task(workspace, &target, |entry| match ruling {
        Ruling::Block(note) => entry.block(note.unwrap_or_else(|| "it was set back by hand".to_owned())),
        Ruling::Reopen(note) => reopen(entry, note, max_retries),
        Ruling::Done => entry.apply(Some(TaskReport::Validated), max_retries),
    })?;
    Ok(transition::announce(workspace, &target.id, &entry))
}

fn reopen(entry: &mut TaskRecord, note: Option<String>, max_retries: usize) {
    if entry.failures > max_retries {
        entry.block("it broke the build, with no retry left".to_owned());
        return;
    }
    entry.stage = Stage::Pending;
    entry.agent = None;
    if note.is_some() {
        entry.note = note;
    }
}
