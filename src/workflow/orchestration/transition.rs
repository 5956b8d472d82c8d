//! Changing a task's entry in the ledger, and bringing its plan, the other tasks and `progress.md` in line.

use super::ledger::{save_ledger, write_progress};
use super::target::Target;
use crate::base::{Result, clock};
use crate::client::Client;
use crate::dispatch::Agent;
use crate::dispatch::board::{Board, TaskState};
use crate::plan::{self, Graph, Plan, Status, Task};
use crate::record::tasks::{Ledger, Stage, TaskFailure, TaskRecord, blocked_note};
use crate::record::{file, log};
use crate::workflow::{Workspace, active_plan, state_steps};

/// Returns the entry as `change` left it. The caller holds the lock.
pub fn change_task(workspace: &Workspace, target: &Target, change: impl FnOnce(&mut TaskRecord)) -> Result<TaskRecord> {
    let mut ledger = workspace.ledger(&target.feature)?;
    let mut entry = ledger.tasks.remove(&target.id).unwrap_or_default();
    let had_broken_build = entry.last_failure.as_ref().is_some_and(TaskFailure::is_broken_build);
    change(&mut entry);
    let changed = entry.clone();
    let Some((plan, index)) = &target.task else {
        save_sprint(workspace, target, ledger, entry)?;
        return Ok(changed);
    };

    let task = &plan.tasks[*index];
    entry.title.clone_from(&task.title);
    clear_build_suspect(&mut ledger, &target.id);
    exchange_sibling_files(plan, task, &mut entry, &mut ledger);
    let status = status_for_plan(&entry);
    let is_in_plan = write_status(workspace, task, status)?;
    if is_in_plan && status == Status::Complete {
        // The plan says so now, and if the user takes that back, nothing here should hold on to it.
        entry.stage = Stage::Pending;
    }
    ledger.tasks.insert(target.id.clone(), entry);

    let updated_plan = active_plan::load(workspace, &target.feature)?;
    if status == Status::Complete {
        ledger.unbuilt.push(target.id.clone());
        let graph = Graph::of(&updated_plan);
        let board = Board::of(&updated_plan, &graph, &ledger, clock::now());
        ledger.build_due |= had_broken_build || board.closes_group(&graph, *index);
        tick_finished_parents(workspace, &updated_plan, &board)?;
    }
    save_ledger(workspace, &target.feature, ledger)?;
    write_progress(workspace, &target.feature, &updated_plan)?;
    state_steps::sync_with_plan(workspace, &target.feature)?;
    Ok(changed)
}

/// A sprint document is one task, so completing it ticks every box in it.
fn save_sprint(workspace: &Workspace, target: &Target, mut ledger: Ledger, entry: TaskRecord) -> Result<()> {
    if entry.stage == Stage::Complete {
        for task in &active_plan::load(workspace, &target.feature)?.tasks {
            write_status(workspace, task, Status::Complete)?;
        }
        ledger.build_due = true;
    }
    ledger.tasks.insert(target.id.clone(), entry);
    save_ledger(workspace, &target.feature, ledger)
}

/// Once every task that a failed build named has been dealt with, that failure no longer holds up the others.
fn clear_build_suspect(ledger: &mut Ledger, id: &str) {
    let Some(suspects) = &mut ledger.build_suspects else { return };
    if !suspects.iter().any(|suspect| suspect == id) {
        return;
    }
    suspects.retain(|suspect| suspect != id);
    if suspects.is_empty() {
        ledger.build_suspects = None;
        ledger.build_due = false;
    }
}

/// Tells `task` and each task of `others` that is under way about each other's files.
fn exchange_sibling_files(plan: &Plan, task: &Task, entry: &mut TaskRecord, others: &mut Ledger) {
    for (id, sibling) in &mut others.tasks {
        let is_under_way = sibling.agent.is_some() || sibling.stage == Stage::Implemented;
        if !is_under_way {
            continue;
        }
        if let Some(index) = plan.find(id) {
            entry.sibling_files.extend(plan.tasks[index].files.iter().cloned());
        }
        entry.sibling_files.extend(sibling.work.files_written.iter().cloned());
        sibling.sibling_files.extend(task.files.iter().chain(&entry.work.files_written).cloned());
    }
}

fn status_for_plan(entry: &TaskRecord) -> Status {
    match entry.stage {
        Stage::Blocked => Status::Blocked,
        Stage::Complete if entry.agent.is_none() => Status::Complete,
        Stage::Pending if entry.agent.is_none() => Status::Pending,
        _ => Status::InProgress,
    }
}

fn tick_finished_parents(workspace: &Workspace, plan: &Plan, board: &Board) -> Result<()> {
    for (task, state) in plan.tasks.iter().zip(&board.states) {
        if *state == TaskState::Done && task.is_parent() && !task.is_done() {
            write_status(workspace, task, Status::Complete)?;
        }
    }
    Ok(())
}

/// False where the plan's format has no place for a status.
fn write_status(workspace: &Workspace, task: &Task, status: Status) -> Result<bool> {
    let mut is_written = false;
    file::edit(&workspace.project.root, task.file.as_ref(), |source| {
        let edited = plan::with_status(source, task, status);
        is_written = edited.is_some();
        Ok(edited.unwrap_or_else(|| source.to_owned()))
    })?;
    Ok(is_written)
}

/// Where the task `id` stands, as a sentence.
pub fn describe(client: Client, id: &str, entry: &TaskRecord) -> String {
    match entry.stage {
        Stage::Complete => format!("{id} is complete."),
        Stage::Implemented => format!("{id} is built, and needs {}.", client.agent(Agent::Validator.name())),
        Stage::Blocked => format!("{id} is blocked: {}. The user decides how it goes on.", blocked_note(Some(entry))),
        Stage::Pending if entry.failures > 0 => format!("{id} is ready for retry {}.", entry.failures),
        Stage::Pending => format!("{id} is pending."),
    }
}

/// Logs where the task `id` stands, and returns that sentence.
pub fn announce(workspace: &Workspace, id: &str, entry: &TaskRecord) -> String {
    let outcome = describe(workspace.client, id, entry);
    workspace.log(log::LogKind::Task, None, &outcome);
    outcome
}
