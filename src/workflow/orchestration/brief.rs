//! Gathering what the brief for a task says.

use super::target::Target;
use crate::base::{Result, clock, paths};
use crate::dispatch::board::{self, TaskState};
use crate::dispatch::brief::{self, Job};
use crate::plan::{Format, Graph, Plan};
use crate::record::progress;
use crate::record::tasks::{Ledger, Work, Worker};
use crate::workflow::{Workspace, active_plan};

pub fn for_task(workspace: &Workspace, target: &Target, worker: Worker) -> Result<String> {
    let project = &workspace.project;
    let ledger = workspace.ledger(&target.feature)?;
    let job = job(workspace, target, &ledger)?;
    let entry = ledger.tasks.get(&target.id).cloned().unwrap_or_default();
    let brief = match worker {
        Worker::Implementor => brief::implementor(project, &job, &entry),
        Worker::Validator => brief::validator(project, &job, &entry),
    };
    brief.map_err(|error| error.relative_to(&project.root))
}

fn job(workspace: &Workspace, target: &Target, ledger: &Ledger) -> Result<Job> {
    let Some((plan, index)) = &target.task else {
        let text = workspace.project.read(&target.id)?.unwrap_or_default();
        return Ok(Job { id: target.id.clone(), text, ..Job::default() });
    };
    let task = &plan.tasks[*index];
    // A check of the whole phase can't pass before its last task.
    let is_mid_phase = plan.phases.iter().any(|phase| phase.tasks.contains(index) && phase.tasks.last() != Some(index));
    let (criteria, phase_checks) =
        task.criteria.iter().cloned().partition(|criterion| !is_mid_phase || task.text.contains(criterion.as_str()));
    Ok(Job {
        id: task.id.clone(),
        title: task.title.clone(),
        text: task.text.clone(),
        criteria,
        phase_checks,
        files: task.files.clone(),
        context: task.context.clone(),
        documents: if plan.format == Format::Taskfolder { Vec::new() } else { spec_and_design(workspace) },
        dependencies: finished_dependencies(workspace, target, plan, *index, ledger),
    })
}

fn spec_and_design(workspace: &Workspace) -> Vec<String> {
    active_plan::documents(workspace)
        .into_iter()
        .filter(|(name, path)| ["spec", "plan"].contains(name) && paths::is_markdown(path))
        .map(|(_, path)| path)
        .collect()
}

/// The work of each, as its agent reported it; else as `progress.md` has it; else as it was planned.
fn finished_dependencies(
    workspace: &Workspace,
    target: &Target,
    plan: &Plan,
    index: usize,
    ledger: &Ledger,
) -> Vec<(String, Work)> {
    let in_progress_file = progress::finished(&workspace.project, &target.feature);
    let mut dependencies = Vec::new();
    for prerequisite in Graph::of(plan).prerequisites(index) {
        let task = &plan.tasks[prerequisite];
        let entry = ledger.tasks.get(&task.id);
        if board::state_of_task(plan.format, task.status, entry, clock::now()) != TaskState::Done {
            continue;
        }
        let reported = entry.map(|entry| &entry.work).filter(|work| !work.files_written.is_empty());
        let work = match reported.or(in_progress_file.get(&task.id)) {
            Some(work) => work.clone(),
            None => Work { files_written: task.files.clone(), ..Work::default() },
        };
        dependencies.push((task.id.clone(), work));
    }
    dependencies
}
