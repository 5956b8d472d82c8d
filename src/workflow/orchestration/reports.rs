//! Recording an agent's report on its task.

use std::path::Path;

use super::ledger::{LOCK, save_ledger};
use super::target::{self, Target};
use super::transition;
use crate::base::{Result, paths};
use crate::dispatch::report::TaskReport;
use crate::project::file_kind::FileKind;
use crate::record::cache;
use crate::workflow::Workspace;
use crate::workflow::changes::{Classifier, FileClass};

const MAX_CHANGED_FILES: usize = 200;

/// Records a report on the task `id`, and says where that leaves it.
pub fn record_report(workspace: &Workspace, id: &str, mut report: TaskReport) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let target = follow_renumbering(workspace, target::named(workspace, id)?)?;
    if let TaskReport::Built(_, work) = &mut report {
        make_relative(&workspace.project.root, &mut work.files_written);
        work.files_changed = changed_since_dispatch(workspace, &target)?;
        workspace.store.remove(&target.snapshot_name())?;
    }
    let max_retries = workspace.config.max_retries;
    let entry = transition::change_task(workspace, &target, |entry| entry.apply(Some(report), max_retries))?;
    Ok(transition::announce(workspace, &target.id, &entry))
}

/// The task that was dispatched as `target`, which has another id if a task was put in above it since.
fn follow_renumbering(workspace: &Workspace, target: Target) -> Result<Target> {
    let mut ledger = workspace.ledger(&target.feature)?;
    let Some((plan, index)) = &target.task else { return Ok(target) };
    let Some(entry) = ledger.tasks.remove(&target.id) else { return Ok(target) };
    if entry.agent.is_none() || plan.tasks[*index].title == entry.title {
        return Ok(target);
    }
    let Some(moved) = plan.tasks.iter().find(|task| task.title == entry.title) else { return Ok(target) };
    ledger.tasks.insert(moved.id.clone(), entry);
    save_ledger(workspace, &target.feature, ledger)?;
    target::named(workspace, &moved.id)
}

/// A file outside the project keeps the name that the agent gave.
fn make_relative(root: &Path, files: &mut [String]) {
    for file in files {
        if let Some(path) = paths::inside(root, Path::new(file)) {
            *file = paths::relative(root, &path);
        }
    }
}

fn changed_since_dispatch(workspace: &Workspace, target: &Target) -> Result<Vec<String>> {
    let content = workspace.content()?;
    let Some(at_dispatch) = cache::snapshot(&workspace.store, &target.snapshot_name()) else { return Ok(Vec::new()) };
    let classifier = Classifier::new(workspace)?;
    let mut changed = Vec::new();
    for (path, _) in content.snapshot.changes_since(&at_dispatch, true) {
        // Any task that runs the tests may bring the lockfile up to date.
        if classifier.class_of(path) != FileClass::ByProduct && FileKind::of(path) != FileKind::Lockfile {
            changed.push(path.to_owned());
        }
        if changed.len() == MAX_CHANGED_FILES {
            break;
        }
    }
    Ok(changed)
}
