//! Writing a plan's ledger of tasks, and the `progress.md` that shows it.

use crate::base::{Result, clock};
use crate::dispatch::board::Board;
use crate::plan::{Graph, Plan};
use crate::project::feature::Feature;
use crate::record::progress;
use crate::record::tasks::{Ledger, Ledgers, TASKS, TaskFailure, Work};
use crate::workflow::Workspace;

/// Held over a whole change of ledger, plan and `progress.md`, so that simultaneous reports lose nothing.
pub const LOCK: &str = "orchestrate";

impl TaskFailure {
    /// Ledgers store this status, so its words must not change.
    const BROKEN_BUILD_STATUS: &str = "broke the build";

    /// The failure of a task that a failed build check names.
    pub fn of_broken_build(excerpt: &str) -> Self {
        Self {
            status: Self::BROKEN_BUILD_STATUS.to_owned(),
            fix_suggestion: format!("Fix what the build reports:\n{excerpt}"),
            ..Self::default()
        }
    }

    pub fn is_broken_build(&self) -> bool {
        self.status == Self::BROKEN_BUILD_STATUS
    }
}

pub fn save_ledger(workspace: &Workspace, feature: &Feature, ledger: Ledger) -> Result<()> {
    workspace.store.update(TASKS, |ledgers: &mut Ledgers| {
        ledgers.insert(feature.path.clone(), ledger);
    })
}

pub fn write_progress(workspace: &Workspace, feature: &Feature, plan: &Plan) -> Result<()> {
    let ledger = workspace.ledger(feature)?;
    let statuses = Board::of(plan, &Graph::of(plan), &ledger, clock::now()).statuses();
    let mut work_by_task = progress::finished(&workspace.project, feature);
    for (id, entry) in ledger.tasks {
        if entry.work != Work::default() {
            work_by_task.insert(id, entry.work);
        }
    }
    progress::write(&workspace.project, feature, plan, &statuses, &work_by_task)
}
