//! Which tasks are ready, running, blocked or waiting.

use std::collections::HashMap;

use crate::base::clock;
use crate::plan::{Format, Graph, Plan, Status};
use crate::record::tasks::{Assignment, Entry, Ledger, Stage};

/// After this long, an agent that was never heard from is taken to be gone.
const ABANDONED_AFTER_SECONDS: i64 = 2 * clock::HOUR;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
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

impl Place {
    fn is_in_progress(self) -> bool {
        matches!(self, Place::Running | Place::Built)
    }

    fn status(self) -> Status {
        match self {
            Place::Done => Status::Complete,
            Place::Running | Place::Built => Status::InProgress,
            Place::Blocked => Status::Blocked,
            Place::Ready | Place::WaitsForDependency | Place::WaitsForFile(_) => Status::Pending,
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
    pub places: Vec<Place>,
    /// By priority, then plan order.
    pub order: Vec<usize>,
}

impl Board {
    pub fn of(plan: &Plan, graph: &Graph, ledger: &Ledger, now: i64) -> Self {
        let mut places = Vec::new();
        let mut holds_up_nothing = Vec::new();
        for task in &plan.tasks {
            let place = own_place(plan.format, task.status, ledger.tasks.get(&task.id), now);
            places.push(place);
            holds_up_nothing.push(place == Place::Done || (place == Place::Ready && task.is_parent()));
        }
        let unblocked = graph.unblocked(&holds_up_nothing);
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_key(|index| plan.tasks[*index].priority.unwrap_or(u32::MAX));

        let mut writers = files_in_progress(plan, ledger, &places);
        for &index in &order {
            if places[index] != Place::Ready {
                continue;
            }
            let task = &plan.tasks[index];
            if !unblocked[index] {
                places[index] = Place::WaitsForDependency;
            } else if task.is_parent() {
                places[index] = Place::Done;
            } else if let Some(writer) = task.files.iter().find_map(|file| writers.get(file.as_str())) {
                places[index] = Place::WaitsForFile(*writer);
            } else {
                writers.extend(task.files.iter().map(|file| (file.as_str(), index)));
            }
        }
        Self { places, order }
    }

    pub fn first(&self, wanted: &[Place]) -> Option<usize> {
        wanted.iter().find_map(|place| self.order.iter().copied().find(|at| self.places[*at] == *place))
    }

    pub fn statuses(&self) -> Vec<Status> {
        self.places.iter().map(|place| place.status()).collect()
    }

    /// Whether finishing `task` finished a parallel group or the whole plan, which is when the build is checked.
    pub fn closes_group(&self, graph: &Graph, task: usize) -> bool {
        let has_work_left = self.places.iter().any(|place| *place == Place::Ready || place.is_in_progress());
        if !has_work_left {
            return true;
        }
        let is_over = |index: &usize| matches!(self.places[*index], Place::Done | Place::Blocked);
        graph
            .parallel_groups()
            .iter()
            .any(|group| group.len() > 1 && group.contains(&task) && group.iter().all(is_over))
    }
}

/// The files that tasks in progress plan to write or have written, each with the index of its task.
fn files_in_progress<'a>(plan: &'a Plan, ledger: &'a Ledger, places: &[Place]) -> HashMap<&'a str, usize> {
    let mut writers = HashMap::new();
    for (index, task) in plan.tasks.iter().enumerate() {
        if !places[index].is_in_progress() {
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
pub fn own_place(format: Format, status: Status, entry: Option<&Entry>, now: i64) -> Place {
    let agent = entry.and_then(|entry| entry.agent.as_ref());
    if agent.is_some_and(|agent| agent.is_live(now)) {
        return Place::Running;
    }
    match (status, entry.map(|entry| entry.stage)) {
        // An implementor may tick its own box; that is no validation.
        (Status::Complete, Some(Stage::Implemented)) if format != Format::Taskfolder => Place::Built,
        (Status::Complete, _) | (_, Some(Stage::Complete)) => Place::Done,
        (Status::Blocked, _) => Place::Blocked,
        (_, Some(Stage::Blocked)) if format != Format::Taskfolder => Place::Blocked,
        (_, Some(Stage::Implemented)) => Place::Built,
        (Status::InProgress, None) if format == Format::Taskfolder => Place::Running,
        _ => Place::Ready,
    }
}
