//! Whether a feature's plan has work left, by its ticks and by what the base branch holds.

use crate::base::Result;
use crate::plan::{self, Format, Plan, Substance, Task};
use crate::project::feature::Feature;
use crate::project::plan_history;
use crate::workflow::Workspace;

pub fn load(workspace: &Workspace, path: &str) -> Result<Plan> {
    let root = &workspace.project.root;
    plan::load(root, &root.join(path))
}

/// Of each of `features`, how far it is in words, or `None` if it has no work left.
pub fn progress(workspace: &Workspace, features: &[Feature]) -> Vec<Option<String>> {
    let plans: Vec<Plan> = features.iter().map(|feature| load(workspace, &feature.path).unwrap_or_default()).collect();
    let built = were_built(workspace, &plans.iter().collect::<Vec<_>>());
    let mut progress = Vec::new();
    for ((feature, plan), was_built) in features.iter().zip(&plans).zip(built) {
        let is_over = is_all_ticked(plan) || was_built || feature.is_retired(&workspace.project, &workspace.config);
        progress.push(if is_over { None } else { Some(describe_progress(plan)) });
    }
    progress
}

fn describe_progress(plan: &Plan) -> String {
    if plan.substance != Substance::Real {
        return "no plan yet".to_owned();
    }
    match plan.tasks.iter().filter(|task| task.is_done()).count() {
        0 => "planned".to_owned(),
        done => format!("{done} of {} done", plan.tasks.len()),
    }
}

/// Whether the work on `feature` was over before this branch began.
pub fn is_finished(workspace: &Workspace, feature: &Feature) -> bool {
    let Ok(plan) = load(workspace, &feature.path) else { return false };
    if plan.substance != Substance::Real || feature.format == Format::Taskfolder {
        return false;
    }
    let Some(fork_point) = workspace.fork_point_or_head() else { return false };
    if is_all_ticked(&plan) && plan_history::exists_in_commit(&workspace.project, fork_point, &plan.file) {
        return true;
    }
    were_built(workspace, &[&plan]) == [true]
}

/// Judges by the plan's text alone.
pub fn has_open_work(feature: &Feature, plan: &Plan) -> bool {
    plan.substance == Substance::Real && !is_all_ticked(plan) && (!plan.tasks.is_empty() || feature.is_sprint())
}

/// Of each of `plans`, whether the history up to the fork point shows that it was built.
pub fn were_built(workspace: &Workspace, plans: &[&Plan]) -> Vec<bool> {
    match workspace.fork_point_or_head() {
        Some(fork_point) => plan_history::were_built(&workspace.project, fork_point, plans),
        None => vec![false; plans.len()],
    }
}

fn is_all_ticked(plan: &Plan) -> bool {
    !plan.tasks.is_empty() && plan.tasks.iter().all(|task| task.is_done() || is_optional(task))
}

/// Kiro writes `- [ ]*` for a task that may be left undone.
fn is_optional(task: &Task) -> bool {
    task.text.lines().next().is_some_and(|line| line.contains("[ ]*"))
}
