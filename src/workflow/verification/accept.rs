//! `phasegate accept tests`: the tests as they are become the baseline, and their failures known ones.

use std::collections::BTreeSet;

use super::{baseline, suites};
use crate::base::Result;
use crate::gate::State;
use crate::gate::verification::SuiteStatuses;
use crate::record::evidence::{CheckResult, FailureAge, FailureScope, Outcome, SuiteResult};
use crate::record::test_changes::TestChanges;
use crate::workflow::workspace::Workspace;

/// The evidence as it would be once the user accepts it.
struct Acceptance {
    /// Each thing that is accepted, in words.
    lines: Vec<String>,
    results: Vec<SuiteResult>,
    check_results: Vec<CheckResult>,
    test_changes: Option<TestChanges>,
    change_ids: Vec<String>,
}

impl Acceptance {
    fn of(workspace: &Workspace, statuses: &SuiteStatuses) -> Result<Self> {
        let mut lines: Vec<String> = statuses.removed_suites.clone();
        let mut test_changes = workspace.evidence()?.test_changes_for(&workspace.content()?.fingerprints).cloned();
        let change_ids = test_changes.as_mut().map(|changes| accept_changes(changes, &mut lines)).unwrap_or_default();
        let mut results: Vec<SuiteResult> = statuses.results().cloned().collect();
        for result in &mut results {
            accept_result(result, &mut lines);
        }
        let mut check_results = Vec::new();
        for status in statuses.due_checks().filter(|status| status.state() == State::Unconfirmed) {
            lines.extend(status.finding());
            check_results.extend(status.result.clone().map(|result| CheckResult { is_accepted: true, ..result }));
        }
        let mut named = BTreeSet::new();
        lines.retain(|line| named.insert(line.clone()));
        Ok(Self { lines, results, check_results, test_changes, change_ids })
    }
}

/// Each thing that [`accept`] would accept, in words.
pub fn preview(workspace: &Workspace) -> Result<Vec<String>> {
    Ok(Acceptance::of(workspace, &suites::statuses(workspace)?)?.lines)
}

/// Returns each thing that was accepted, in words.
pub fn accept(workspace: &Workspace) -> Result<Vec<String>> {
    let statuses = suites::statuses(workspace)?;
    let baseline = baseline::measure(workspace, &statuses, workspace.content()?);
    let Acceptance { lines, results, check_results, test_changes, change_ids } = Acceptance::of(workspace, &statuses)?;
    let branch = workspace.project.branch().map(str::to_owned);
    // The results may be another checkout's. What is accepted here is recorded here.
    workspace.update_evidence(|evidence| {
        for result in results {
            evidence.add_result(SuiteResult { branch: branch.clone(), ..result });
        }
        for result in check_results {
            evidence.here.accepted_checks.insert((result.dir.clone(), result.command.clone()));
            evidence.add_check_result(result);
        }
        if let Some(test_changes) = test_changes {
            evidence.add_test_changes(test_changes);
        }
        evidence.here.accepted_changes.extend(change_ids);
        evidence.here.baselines.insert(baseline::key(workspace), baseline);
    })?;
    Ok(lines)
}

/// Returns the ids of the changes that were waiting for the user.
fn accept_changes(test_changes: &mut TestChanges, accepted: &mut Vec<String>) -> Vec<String> {
    let mut ids = Vec::new();
    for change in test_changes.changes.iter_mut().filter(|change| change.asks_user()) {
        accepted.push(change.sentence());
        change.is_accepted = true;
        ids.push(change.id.clone());
    }
    ids
}

fn accept_result(result: &mut SuiteResult, accepted: &mut Vec<String>) {
    accepted.append(&mut result.weakened);
    if result.outcome != Outcome::Fail {
        return;
    }
    for failure in result.failing.iter_mut().filter(|failure| failure.scope != FailureScope::Run) {
        match failure.age {
            FailureAge::New => accepted.push(format!("{} fails", failure.id)),
            FailureAge::Flaky => accepted.push(format!("{} is flaky", failure.id)),
            FailureAge::Old => accepted.push(format!("{} fails, as it did before this work", failure.id)),
            FailureAge::Known => {}
        }
        failure.age = FailureAge::Known;
        result.known.add(failure);
    }
    if std::mem::take(&mut result.stopped_early) {
        accepted.push(format!("`{}` may have stopped before other tests", result.command));
    }
}
