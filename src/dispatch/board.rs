//! Which tasks are ready, running, blocked or waiting, and what a report does to a task.

use std::collections::HashMap;

use super::report::{Built, TaskReport, Triage};
use crate::base::clock;
use crate::plan::{Format, Graph, Plan, Status};
use crate::record::tasks::{Assignment, Entry, Failure, Ledger, Stage};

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
        let mut places: Vec<Place> = plan
            .tasks
            .iter()
            .map(|task| own_place(plan.format, task.status, ledger.tasks.get(&task.id), now))
            .collect();
        let is_out_of_the_way =
            |at: usize| places[at] == Place::Done || (places[at] == Place::Ready && plan.tasks[at].is_parent());
        let unblocked = graph.unblocked(&(0..places.len()).map(is_out_of_the_way).collect::<Vec<_>>());
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_key(|at| plan.tasks[*at].priority.unwrap_or(u32::MAX));
        let mut writers: HashMap<&str, usize> = HashMap::new();
        for (at, task) in
            plan.tasks.iter().enumerate().filter(|(at, _)| matches!(places[*at], Place::Running | Place::Built))
        {
            let reported = ledger.tasks.get(&task.id).into_iter().flat_map(|entry| &entry.work.files_written);
            writers.extend(task.files.iter().chain(reported).map(|file| (file.as_str(), at)));
        }
        for &at in &order {
            if places[at] != Place::Ready {
                continue;
            }
            let files = &plan.tasks[at].files;
            match files.iter().find_map(|file| writers.get(file.as_str())) {
                _ if !unblocked[at] => places[at] = Place::WaitsForDependency,
                _ if plan.tasks[at].is_parent() => places[at] = Place::Done,
                Some(writer) => places[at] = Place::WaitsForFile(*writer),
                None => writers.extend(files.iter().map(|file| (file.as_str(), at))),
            }
        }
        Self { places, order }
    }

    pub fn first(&self, wanted: &[Place]) -> Option<usize> {
        wanted.iter().find_map(|place| self.order.iter().copied().find(|at| self.places[*at] == *place))
    }

    pub fn statuses(&self) -> Vec<Status> {
        let status = |place: &Place| match place {
            Place::Done => Status::Complete,
            Place::Running | Place::Built => Status::InProgress,
            Place::Blocked => Status::Blocked,
            _ => Status::Pending,
        };
        self.places.iter().map(status).collect()
    }

    /// Whether finishing `task` finished a parallel group or the whole plan, which is when the build is checked.
    pub fn closes_group(&self, graph: &Graph, task: usize) -> bool {
        let is_over = |at: &usize| matches!(self.places[*at], Place::Done | Place::Blocked);
        let has_work_in_reach =
            self.places.iter().any(|place| matches!(place, Place::Ready | Place::Running | Place::Built));
        !has_work_in_reach
            || graph
                .parallel_groups()
                .iter()
                .any(|group| group.len() > 1 && group.contains(&task) && group.iter().all(is_over))
    }
}

/// The plan has the last word on what it can say, so that a user's edit of it counts.
pub fn own_place(format: Format, status: Status, entry: Option<&Entry>, now: i64) -> Place {
    let stage = entry.map(|entry| entry.stage);
    match (status, stage) {
        _ if entry.and_then(|entry| entry.agent.as_ref()).is_some_and(|agent| agent.is_live(now)) => Place::Running,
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

fn with_cause(what: &str, why: &str) -> String {
    if why.trim().is_empty() { format!("{what}, and gave no reason") } else { format!("{what}: {}", why.trim()) }
}

impl Entry {
    /// Takes in a report, or the lack of one.
    pub fn apply(&mut self, report: Option<TaskReport>, max_retries: usize) {
        let had_built = self.stage == Stage::Implemented;
        self.agent = None;
        match report {
            Some(TaskReport::Built(built, mut work)) => {
                let (old, why) = (
                    std::mem::take(&mut self.work),
                    [work.summary.clone()].into_iter().chain(work.issues.clone()).collect::<Vec<_>>().join(" "),
                );
                // A retry reports only what it mended.
                for (earlier, list) in [
                    (old.files_written, &mut work.files_written),
                    (old.interfaces_changed, &mut work.interfaces_changed),
                ] {
                    *list =
                        earlier.iter().cloned().chain(list.drain(..).filter(|item| !earlier.contains(item))).collect();
                }
                self.work = work;
                match built {
                    Built::Complete => self.stage = Stage::Implemented,
                    Built::Blocked => self.block(with_cause("its implementor is blocked", &why)),
                    Built::Failed => self.fail(
                        Failure { status: "failed".to_owned(), fix_suggestion: why, ..Failure::default() },
                        max_retries,
                    ),
                }
            }
            Some(TaskReport::Validated) => {
                *self = Entry {
                    stage: Stage::Complete,
                    work: std::mem::take(&mut self.work),
                    failures: self.failures,
                    title: std::mem::take(&mut self.title),
                    ..Entry::default()
                }
            }
            Some(TaskReport::Rejected(triage, failure)) => {
                let why = failure.contract_violations.first().unwrap_or(&failure.fix_suggestion).clone();
                self.fail(failure, max_retries);
                match triage {
                    Triage::Localized => {}
                    Triage::SpecConflict => self.block(with_cause("its validator found a conflict in the spec", &why)),
                    Triage::Systemic => self.block(with_cause("its validator found a systemic failure", &why)),
                }
            }
            None => {
                let earlier = self.last_failure.take().unwrap_or_default();
                self.fail(Failure { status: "ended without a report".to_owned(), ..earlier }, max_retries);
                if had_built && self.stage == Stage::Pending {
                    self.stage = Stage::Implemented;
                }
            }
        }
    }

    fn fail(&mut self, failure: Failure, max_retries: usize) {
        self.failures += 1;
        self.stage = Stage::Pending;
        if self.failures > max_retries {
            let why = failure
                .contract_violations
                .first()
                .or(Some(&failure.fix_suggestion).filter(|text| !text.is_empty()))
                .unwrap_or(&failure.status);
            self.block(format!("it failed {} times, last with: {why}", self.failures));
        }
        self.last_failure = Some(failure);
    }

    /// The count starts afresh, since only a person's decision takes the task up again.
    pub fn block(&mut self, why: String) {
        (self.stage, self.agent, self.failures, self.note) = (Stage::Blocked, None, 0, Some(why));
    }
}
