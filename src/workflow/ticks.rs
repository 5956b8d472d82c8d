//! Ticked tasks, held against the files that they name.

use serde::Serialize;

use super::changes::ChangeSet;
use super::workspace::Workspace;
use crate::base::{Result, escape, paths};
use crate::plan::{Plan, Status, Task};

/// A task as the evidence names it.
#[derive(Debug, Clone, Serialize)]
pub struct TaskSummary {
    pub id: String,
    pub title: String,
    pub files: Vec<String>,
}

impl TaskSummary {
    pub fn of(task: &Task) -> Self {
        Self { id: task.id.clone(), title: escape::short(&task.title, 100), files: task.files.clone() }
    }
}

/// The ticked tasks whose files neither exist nor were changed on this branch.
pub fn empty_ticks(workspace: &Workspace, plan: &Plan) -> Result<Vec<TaskSummary>> {
    let project = &workspace.project;
    let plan_folder = paths::split(&plan.file).0;
    let may_exist = |file: &String| {
        let is_pattern = file.contains(['*', '{', '<']);
        is_pattern || project.has(file) || project.has(&format!("{plan_folder}/{file}"))
    };
    let ticked = plan.tasks.iter().filter(|task| task.status == Status::Complete && !task.files.is_empty());
    let mut doubtful: Vec<&Task> = ticked.filter(|task| !task.files.iter().any(may_exist)).collect();
    if doubtful.is_empty() {
        return Ok(Vec::new());
    }
    // Plans often name a file from its package, not from the root, so any run of whole names in a path counts.
    let changed = ChangeSet::of_work(workspace)?.map(|changes| changes.files).unwrap_or_default();
    let known = workspace.content()?.snapshot.paths().chain(changed.iter().map(|file| file.path.as_str()));
    let known: Vec<String> = known.map(between_slashes).collect();
    let is_known = |file: &String| {
        let named = between_slashes(file.trim_start_matches("./").trim_matches('/'));
        known.iter().any(|path| path.contains(&named))
    };
    doubtful.retain(|task| !task.files.iter().any(is_known));
    Ok(doubtful.into_iter().map(TaskSummary::of).collect())
}

fn between_slashes(path: &str) -> String {
    format!("/{}/", path.to_lowercase())
}
