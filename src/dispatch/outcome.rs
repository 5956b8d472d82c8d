//! What an agent's report does to its task in the ledger.

use super::report::{BuildOutcome, TaskReport, Triage};
use crate::record::tasks::{Stage, TaskFailure, TaskRecord, Work};

impl TaskRecord {
    /// Takes in a report, or the lack of one.
    pub fn apply(&mut self, report: Option<TaskReport>, max_retries: usize) {
        self.agent = None;
        match report {
            Some(TaskReport::Built(outcome, work)) => self.apply_build(outcome, work, max_retries),
            Some(TaskReport::Validated) => self.complete(),
            Some(TaskReport::Rejected(triage, failure)) => self.apply_rejection(triage, failure, max_retries),
            None => self.apply_missing_report(max_retries),
        }
    }

    fn apply_build(&mut self, outcome: BuildOutcome, work: Work, max_retries: usize) {
        let mut explanation = vec![work.summary.as_str()];
        explanation.extend(work.issues.iter().map(String::as_str));
        let why = explanation.join(" ");
        // A retry reports only what it fixed.
        self.work = Work {
            files_written: union(&self.work.files_written, &work.files_written),
            interfaces_changed: union(&self.work.interfaces_changed, &work.interfaces_changed),
            ..work
        };
        match outcome {
            BuildOutcome::Complete => self.stage = Stage::Implemented,
            BuildOutcome::Blocked => self.block(with_cause("its implementor is blocked", &why)),
            BuildOutcome::Failed => {
                let failure =
                    TaskFailure { status: "failed".to_owned(), fix_suggestion: why, ..TaskFailure::default() };
                self.fail(failure, max_retries);
            }
        }
    }

    fn complete(&mut self) {
        let TaskRecord { title, work, failures, .. } = std::mem::take(self);
        *self = TaskRecord { stage: Stage::Complete, title, work, failures, ..TaskRecord::default() };
    }

    fn apply_rejection(&mut self, triage: Triage, failure: TaskFailure, max_retries: usize) {
        let why = failure.contract_violations.first().unwrap_or(&failure.fix_suggestion).clone();
        self.fail(failure, max_retries);
        match triage {
            Triage::Localized => {}
            Triage::SpecConflict => self.block(with_cause("its validator found a conflict in the spec", &why)),
            Triage::Systemic => self.block(with_cause("its validator found a systemic failure", &why)),
        }
    }

    fn apply_missing_report(&mut self, max_retries: usize) {
        let was_implemented = self.stage == Stage::Implemented;
        let earlier = self.last_failure.take().unwrap_or_default();
        self.fail(TaskFailure { status: "ended without a report".to_owned(), ..earlier }, max_retries);
        // It was the validator that gave no report, so the task need not be built again.
        if was_implemented && self.stage == Stage::Pending {
            self.stage = Stage::Implemented;
        }
    }

    fn fail(&mut self, failure: TaskFailure, max_retries: usize) {
        self.failures += 1;
        self.stage = Stage::Pending;
        if self.failures > max_retries {
            self.block(format!("it failed {} times, last with: {}", self.failures, main_cause(&failure)));
        }
        self.last_failure = Some(failure);
    }

    /// The count starts afresh, since only a person's decision takes the task up again.
    pub fn block(&mut self, why: String) {
        self.stage = Stage::Blocked;
        self.agent = None;
        self.failures = 0;
        self.note = Some(why);
    }
}

fn main_cause(failure: &TaskFailure) -> &str {
    match failure.contract_violations.first() {
        Some(violation) => violation,
        None if failure.fix_suggestion.is_empty() => &failure.status,
        None => &failure.fix_suggestion,
    }
}

fn with_cause(what: &str, why: &str) -> String {
    if why.trim().is_empty() { format!("{what}, and gave no reason") } else { format!("{what}: {}", why.trim()) }
}

/// `earlier`, and then the items of `later` that it lacks.
fn union(earlier: &[String], later: &[String]) -> Vec<String> {
    let new = later.iter().filter(|item| !earlier.contains(item));
    earlier.iter().chain(new).cloned().collect()
}
