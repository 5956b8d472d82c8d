//! Gathers the facts of the evidence page.

use crate::base::Result;
use crate::gate::shipping::ShipVerdict;
use crate::gate::verification::SuiteStatuses;
use crate::gate::{GateStatus, State};
use crate::plan::{Plan, Status};
use crate::record::evidence::{Failure, FailureAge, Outcome, SuiteResult};
use crate::record::test_changes::TestChange;
use crate::workflow::shipping::{self, Commits};
use crate::workflow::silenced::{self, Silenced};
use crate::workflow::stubs::{self, Stub};
use crate::workflow::ticks::{self, TaskSummary};
use crate::workflow::workspace::Workspace;
use crate::workflow::{active_plan, gate_status, ignored_sources, review, verification};

pub struct Summary {
    pub feature: Option<String>,
    pub fingerprint: String,
    /// In the order of `Gate::ALL`.
    pub gates: [GateStatus; 4],
    pub shipping: ShipVerdict,
    /// The gates are open, but by passes of work that is over.
    pub(super) is_earlier_work: bool,
    pub suites: SuiteStatuses,
    pub changed_tests: Vec<TestChange>,
    /// How many are done, and how many there are.
    pub tasks: Option<(usize, usize)>,
    pub open_tasks: Vec<TaskSummary>,
    pub empty_ticks: Vec<TaskSummary>,
    pub stubs: Vec<Stub>,
    pub silenced: Vec<Silenced>,
    /// Source that sessions wrote and git ignores.
    pub ignored_sources: Vec<String>,
    pub not_checked: Vec<String>,
}

impl Summary {
    pub fn of(workspace: &Workspace, commits: Commits) -> Result<Self> {
        let gates = gate_status::all(workspace)?;
        let [_, _, tests, review] = &gates;
        let suites = verification::statuses(workspace)?;
        let content = workspace.content()?;
        let test_changes = workspace.evidence()?.test_changes_for(&content.fingerprints).cloned();
        let stubs = stubs::added_by_work(workspace)?;
        let plan = match &workspace.feature {
            Some(feature) => active_plan::load(workspace, feature)?,
            None => Plan::default(),
        };
        let tasks = workspace.readable_plan().and_then(|facts| facts.count());
        let mut open_tasks = Vec::new();
        if tasks.is_some_and(|(done, total)| done < total) {
            open_tasks.extend(plan.tasks.iter().filter(|task| task.status != Status::Complete).map(TaskSummary::of));
        }

        let mut not_checked = unproven(&gates, &suites);
        match &test_changes {
            Some(found) => not_checked.extend(found.not_checked.iter().cloned()),
            None => not_checked.push("changed tests: `phasegate verify` has not run on this content".to_owned()),
        }
        not_checked.extend(tracked_run_outputs(workspace)?);
        not_checked.extend(stubs.not_checked);
        Ok(Self {
            feature: workspace.feature.as_ref().map(|feature| feature.id.clone()),
            fingerprint: content.fingerprint().to_owned(),
            shipping: shipping::may_work_ship(workspace, commits, [tests.clone(), review.clone()])?,
            is_earlier_work: review::is_of_earlier_work(workspace, review)?,
            changed_tests: test_changes.unwrap_or_default().changes,
            empty_ticks: ticks::empty_ticks(workspace, &plan)?,
            stubs: stubs.added,
            silenced: silenced::by_work(workspace)?,
            ignored_sources: ignored_sources::of_work(workspace)?,
            gates,
            suites,
            tasks,
            open_tasks,
            not_checked,
        })
    }

    pub fn failures(&self, age: FailureAge) -> impl Iterator<Item = &Failure> {
        self.suites.results().flat_map(move |result| result.failing_as(age))
    }

    pub fn flaky(&self) -> impl Iterator<Item = &String> {
        self.suites.results().flat_map(|result| &result.flaky)
    }

    pub fn skipped(&self) -> usize {
        self.suites.results().map(|result| result.skipped).sum()
    }

    pub fn waivers(&self) -> impl Iterator<Item = &GateStatus> {
        self.gates.iter().filter(|gate| gate.is_waived)
    }
}

/// An edit of such a file during a run can't be told from the run's own writing.
fn tracked_run_outputs(workspace: &Workspace) -> Result<Vec<String>> {
    let evidence = workspace.evidence()?;
    let changed = workspace.changed_on_branch().unwrap_or_default().iter();
    let outputs = changed.filter(|path| evidence.here.run_outputs.contains(*path) && workspace.is_tracked(path));
    Ok(outputs.map(|path| format!("`{path}` changes while the tests run, so it is taken for their output")).collect())
}

/// The gates and suites that prove nothing, though they hold nothing either.
fn unproven(gates: &[GateStatus], suites: &SuiteStatuses) -> Vec<String> {
    let mut lines = Vec::new();
    for status in gates {
        if status.state == State::Off || (status.state == State::Skipped && !status.is_waived) {
            lines.push(format!("the {} gate: {}", status.gate.name(), status.reason));
        }
    }
    lines.extend(suites.detection_errors.iter().cloned());
    lines.extend(suites.unchecked());
    lines.extend(suites.results().filter_map(SuiteResult::why_not_compared));
    for result in suites.results().filter(|result| result.outcome == Outcome::Pass && result.tests.is_none()) {
        lines.push(format!("how many tests `{}` ran: only its exit code was read", result.command));
    }
    lines
}
