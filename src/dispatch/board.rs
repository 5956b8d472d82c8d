//! Which tasks are ready, running, blocked or waiting.

use std::collections::HashMap;

use crate::base::clock;
use crate::plan::{Format, Graph, Plan, Status};
use crate::record::tasks::{Assignment, Ledger, Stage, TaskRecord};

/// After this long, an agent that was never heard from is taken to be gone.
const ABANDONED_AFTER_SECONDS: i64 = 2 * clock::HOUR;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TaskState {
    Done,
    Ready,
    Running,
    /// Built; its validator comes next.
    Built,
    Blocked,
    WaitsForDependency,
    /// For this task, which writes one of the same files.
    WaitsForFile(usize),
}

impl TaskState {
    fn is_in_progress(self) -> bool {
        matches!(self, TaskState::Running | TaskState::Built)
    }

    fn status(self) -> Status {
        match self {
            TaskState::Done => Status::Complete,
            TaskState::Running | TaskState::Built => Status::InProgress,
            TaskState::Blocked => Status::Blocked,
            TaskState::Ready | TaskState::WaitsForDependency | TaskState::WaitsForFile(_) => Status::Pending,
        }
    }
}

impl Assignment {
    pub fn is_live(&self, now: i64) -> bool {
        now - self.at < ABANDONED_AFTER_SECONDS
    }
}

pub struct Board {
    /// One for each task of the plan.
    pub states: Vec<TaskState>,
    /// By priority, then plan order.
    pub order: Vec<usize>,
}

impl Board {
    pub fn of(plan: &Plan, graph: &Graph, ledger: &Ledger, now: i64) -> Self {
        let mut states = Vec::new();
        let mut holds_up_nothing = Vec::new();
        for task in &plan.tasks {
            let state = state_of_task(plan.format, task.status, ledger.tasks.get(&task.id), now);
            states.push(state);
            holds_up_nothing.push(state == TaskState::Done || (state == TaskState::Ready && task.is_parent()));
        }
        let unblocked = graph.unblocked(&holds_up_nothing);
        let mut order: Vec<usize> = (0..states.len()).collect();
        order.sort_by_key(|index| plan.tasks[*index].priority.unwrap_or(u32::MAX));

        let mut writers = files_in_progress(plan, ledger, &states);
        for &index in &order {
            if states[index] != TaskState::Ready {
                continue;
            }
            let task = &plan.tasks[index];
            if !unblocked[index] {
                states[index] = TaskState::WaitsForDependency;
            } else if task.is_parent() {
                states[index] = TaskState::Done;
            } else if let Some(writer) = task.files.iter().find_map(|file| writers.get(file.as_str())) {
                states[index] = TaskState::WaitsForFile(*writer);
            } else {
                writers.extend(task.files.iter().map(|file| (file.as_str(), index)));
            }
        }
        Self { states, order }
    }

    pub fn first(&self, wanted: &[TaskState]) -> Option<usize> {
        wanted.iter().find_map(|state| self.order.iter().copied().find(|at| self.states[*at] == *state))
    }

    pub fn statuses(&self) -> Vec<Status> {
        self.states.iter().map(|state| state.status()).collect()
    }

    /// Whether finishing `task` finished a parallel group or the whole plan, which is when the build is checked.
    pub fn closes_group(&self, graph: &Graph, task: usize) -> bool {
        let has_work_left = self.states.iter().any(|state| *state == TaskState::Ready || state.is_in_progress());
        if !has_work_left {
            return true;
        }
        let is_over = |index: &usize| matches!(self.states[*index], TaskState::Done | TaskState::Blocked);
        graph
            .parallel_groups()
            .iter()
            .any(|group| group.len() > 1 && group.contains(&task) && group.iter().all(is_over))
    }
}

/// The files that tasks in progress plan to write or have written, each with the index of its task.
fn files_in_progress<'a>(plan: &'a Plan, ledger: &'a Ledger, states: &[TaskState]) -> HashMap<&'a str, usize> {
    let mut writers = HashMap::new();
    for (index, task) in plan.tasks.iter().enumerate() {
        if !states[index].is_in_progress() {
            continue;
        }
        writers.extend(task.files.iter().map(|file| (file.as_str(), index)));
        if let Some(entry) = ledger.tasks.get(&task.id) {
            writers.extend(entry.work.files_written.iter().map(|file| (file.as_str(), index)));
        }
    }
    writers
}

/// Where a task stands, leaving the other tasks aside. The plan's `status` comes before the ledger's `entry`, so that
/// a user's edit of the plan counts.
pub fn state_of_task(format: Format, status: Status, entry: Option<&TaskRecord>, now: i64) -> TaskState {
    let agent = entry.and_then(|entry| entry.agent.as_ref());
    if agent.is_some_and(|agent| agent.is_live(now)) {
        return TaskState::Running;
    }
    match (status, entry.map(|entry| entry.stage)) {
        // An implementor may tick its own box; that is no validation.
        (Status::Complete, Some(Stage::Implemented)) if format != Format::Taskfolder => TaskState::Built,
        (Status::Complete, _) | (_, Some(Stage::Complete)) => TaskState::Done,
        (Status::Blocked, _) => TaskState::Blocked,
        (_, Some(Stage::Blocked)) if format != Format::Taskfolder => TaskState::Blocked,
        (_, Some(Stage::Implemented)) => TaskState::Built,
        (Status::InProgress, None) if format == Format::Taskfolder => TaskState::Running,
        _ => TaskState::Ready,
    }
}
