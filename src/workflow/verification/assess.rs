//! Step 3 of `verify`: work out what the runs prove, and for which content. The evidence is not written yet.

use super::run::SuiteRuns;
use super::select::Selection;
use super::{baseline, suites};
use crate::base::{Result, abridged};
use crate::gate::GateStatus;
use crate::gate::verification::SuiteStatuses;
use crate::record::evidence::{CheckOutcome, CheckResult, Evidence, Outcome, READING, SuiteResult, TestMeasure};
use crate::record::test_changes::{TestChange, TestChanges};
use crate::testdiff;
use crate::verify::inputs::Inputs;
use crate::verify::suite::Suite;
use crate::verify::weakening;
use crate::workflow::changes::DuringRun;
use crate::workflow::workspace::{Content, Workspace};

const NAMED_WEAKENED_TESTS: usize = 3;

pub struct Assessment {
    /// The content as the runs left it.
    pub content: Content,
    pub during_run: DuringRun,
    /// The results to record, each tied to its inputs.
    pub to_record: Vec<SuiteResult>,
    pub checks_to_record: Vec<CheckResult>,
    /// The results of the suites that ran, whether or not they count.
    pub just_run: Vec<SuiteResult>,
    pub test_changes: TestChanges,
    /// What later runs of this work are held against.
    pub baseline: TestMeasure,
    pub outcome: Outcome,
    pub statuses: SuiteStatuses,
    pub gate: GateStatus,
}

pub fn assess(workspace: &Workspace, selection: &Selection, runs: &SuiteRuns) -> Result<Assessment> {
    let content = workspace.content_now()?;
    let inputs = Inputs::of(&selection.detected.suites);
    let is_for_other_suite = |path: &str| {
        running_at_write(selection, runs, &content, path).is_some_and(|suite| !inputs.includes(suite, path))
    };
    let during_run = DuringRun::between(workspace, selection.content, &content, &is_for_other_suite)?;
    crate::debug_log!("edited during the run: {:?}; written by it: {:?}", during_run.edits, during_run.outputs);
    let mut results = tie_to_inputs(selection, &runs.results, &content, &during_run);
    let check_results = tie_checks_to_inputs(selection, &runs.check_results, &content, &during_run);

    // The evidence as it will be once this run is recorded.
    let mut evidence = Evidence::clone(&selection.evidence);
    during_run.remember(&mut evidence.here, &content);
    for result in &results {
        evidence.add_result(result.clone());
    }
    for result in &check_results {
        evidence.add_check_result(result.clone());
    }
    let mut statuses = suites::statuses_on(workspace, &selection.detected, &content, &evidence)?;

    // Which suites are due was worked out from the changes before the run.
    for status in &mut statuses.suites {
        status.is_due |= during_run.edits.iter().any(|path| inputs.includes(&status.suite, path));
    }

    let compared = if during_run.edits.is_empty() { &content } else { selection.content };
    let test_changes = TestChanges {
        fingerprint: compared.fingerprint().to_owned(),
        commit: selection.clean_commit.clone(),
        ..runs.test_comparison.changes().clone()
    };
    let (weakenings, baseline) = find_weakenings(workspace, selection, runs, &statuses, &content);
    mark_weakened(&mut statuses, &mut results, &weakenings);

    // The failure of a stale run is still worth showing.
    for (index, result) in selection.chosen.iter().zip(&runs.results) {
        if result.outcome.is_failure() {
            statuses.suites[*index].result.get_or_insert_with(|| result.clone());
        }
    }
    Ok(Assessment {
        outcome: statuses.outcome_of_run(&runs.results),
        gate: statuses.gate_status(selection.depth),
        just_run: runs.results.clone(),
        content,
        during_run,
        to_record: results,
        checks_to_record: check_results,
        test_changes,
        baseline,
        statuses,
    })
}

/// The suite that was running when `path` was last written.
fn running_at_write<'a>(
    selection: &'a Selection,
    runs: &SuiteRuns,
    content: &Content,
    path: &str,
) -> Option<&'a Suite> {
    let stamp = content.snapshot.get(path)?.stamp;
    if runs.checks_start.is_some_and(|start| stamp.is_since(start)) {
        return None;
    }
    let position = runs.start_times.iter().rposition(|start| stamp.is_since(*start))?;
    selection.detected.suites.get(*selection.chosen.get(position)?)
}

/// Gives each result the fingerprint of its suite's inputs in `content`, or none if those were edited meanwhile.
fn tie_to_inputs(
    selection: &Selection,
    fresh: &[SuiteResult],
    content: &Content,
    during_run: &DuringRun,
) -> Vec<SuiteResult> {
    let suites = &selection.detected.suites;
    let inputs = Inputs::of(suites);
    let mut tied = Vec::new();
    for (before, fingerprints) in selection.statuses.suites.iter().zip(suites::input_fingerprints(suites, content)) {
        let suite = &before.suite;
        let is_edited = during_run.edits.iter().any(|path| inputs.includes(suite, path));
        let fingerprint = if is_edited { String::new() } else { fingerprints.first().cloned().unwrap_or_default() };
        if let Some(result) = fresh.iter().find(|result| result.is_of_suite(&suite.dir, suite.index_in_dir)) {
            tied.push(SuiteResult { inputs_fingerprint: fingerprint, ..result.clone() });
        } else if let Some(earlier) = &before.result
            && !is_edited
            && !fingerprints.contains(&earlier.inputs_fingerprint)
        {
            // It did not run, and only another suite's reports have landed among its inputs.
            tied.push(SuiteResult { inputs_fingerprint: fingerprint, ..earlier.clone() });
        }
    }
    tied
}

/// The same for the checks.
fn tie_checks_to_inputs(
    selection: &Selection,
    fresh: &[CheckResult],
    content: &Content,
    during_run: &DuringRun,
) -> Vec<CheckResult> {
    if selection.statuses.checks.is_empty() {
        return Vec::new();
    }
    let jobs = suites::all_jobs(&selection.detected);
    let inputs = Inputs::of(&jobs);
    let of_checks = suites::input_fingerprints(&jobs, content).split_off(selection.detected.suites.len());
    let mut tied = Vec::new();
    for (before, fingerprints) in selection.statuses.checks.iter().zip(of_checks) {
        let job = &before.check.job;
        let is_edited = during_run.edits.iter().any(|path| inputs.includes(job, path));
        let moved_by_outputs =
            before.result.as_ref().filter(|earlier| !is_edited && !fingerprints.contains(&earlier.inputs));
        let result = fresh.iter().find(|result| result.is_of(&job.dir, &job.command)).or(moved_by_outputs);
        let Some(result) = result else { continue };
        // That it can't be run here is as true after an edit.
        let holds_now = !is_edited || matches!(result.outcome, CheckOutcome::NotChecked(_));
        let inputs = fingerprints.first().filter(|_| holds_now).cloned().unwrap_or_default();
        tied.push(CheckResult { inputs, ..result.clone() });
    }
    tied
}

/// The ways in which the tests are weaker than before this work, in words, and the baseline from now on.
fn find_weakenings(
    workspace: &Workspace,
    selection: &Selection,
    runs: &SuiteRuns,
    statuses: &SuiteStatuses,
    content: &Content,
) -> (Vec<String>, TestMeasure) {
    let now = baseline::measure(workspace, statuses, content);
    let at_fork_point = || baseline::at_fork_point(workspace, selection.content, runs.test_comparison.earlier.as_ref());
    let baseline = match selection.evidence.here.baselines.get(&baseline::key(workspace)) {
        Some(stored) if stored.reading == READING => stored.clone(),
        Some(stored) => baseline::upgraded(stored.clone(), at_fork_point(), &now),
        None => at_fork_point(),
    };
    let changes = &runs.test_comparison.changes().changes;
    let files_with_changed_tests: Vec<&str> =
        changes.iter().map(|change| change.file.as_str()).filter(|file| testdiff::is_parsed(file)).collect();
    let weakened_tests: Vec<String> =
        changes.iter().filter(|change| change.asks_user()).map(TestChange::sentence).collect();

    let mut weakenings: Vec<String> = abridged(&weakened_tests, NAMED_WEAKENED_TESTS).collect();
    weakenings.extend(weakening::weakenings(&baseline, &now, &files_with_changed_tests));
    (weakenings, weakening::next_baseline(baseline, &now, &files_with_changed_tests))
}

/// Puts `weakenings` on every result that counts for this content. An earlier one that this alters joins `results`.
fn mark_weakened(statuses: &mut SuiteStatuses, results: &mut Vec<SuiteResult>, weakenings: &[String]) {
    for result in statuses.suites.iter_mut().filter_map(|status| status.result.as_mut()) {
        if result.weakened != weakenings {
            result.weakened = weakenings.to_vec();
            results.retain(|other| !other.is_of_suite(&result.dir, result.index_in_dir));
            results.push(result.clone());
        }
    }
}
