//! Tells the failures that are older than this work, or that the user accepted, from those that it caused.

use std::collections::HashMap;

use super::select::Selection;
use crate::base::{Error, Result, escape};
use crate::project::git;
use crate::record::evidence::{Failure, FailureAge, FailureScope, KnownFailures, Outcome, READING, SuiteResult};
use crate::record::test_changes::{ForkPointRun, TEST_HISTORY, TestHistory};
use crate::verify::confine::Fallback;
use crate::verify::rerun::{self, Rerun, Undecided};
use crate::verify::suite::Suite;
use crate::workflow::workspace::Workspace;

const KEPT_FORK_POINT_RUNS: usize = 20;
/// With more, the work has most likely broken something that all tests need.
const MOST_COMPARED: usize = 1000;

/// Gives each failure of `result` its age: new, old or known.
pub fn classify_failures(workspace: &Workspace, selection: &Selection, suite: &Suite, result: &mut SuiteResult) {
    carry_known_failures(workspace, selection, result);
    let has_new_failures = result.failing_as(FailureAge::New).any(|failure| failure.scope != FailureScope::Run);
    let mut at_fork_point = None;
    if result.outcome == Outcome::Fail && has_new_failures && workspace.config.reruns_at_fork_point {
        match run_at_fork_point(workspace, selection, suite, result) {
            Ok((fork_point_run, undecided)) => {
                result.not_compared = why_undecided(&undecided);
                mark_old_failures(selection, &fork_point_run, result);
                at_fork_point = Some(fork_point_run);
            }
            Err(error) => result.not_compared = Some(error.to_string()),
        }
    }
    carry_from_other_branch(selection, at_fork_point.as_ref(), result);
}

/// Notes in `result` that the suite can't start, if it fails with the same `error` at the fork point.
pub fn compare_start(
    workspace: &Workspace,
    selection: &Selection,
    suite: &Suite,
    error: Failure,
    result: &mut SuiteResult,
) {
    if result.outcome != Outcome::Fail || !workspace.config.reruns_at_fork_point {
        return;
    }
    let with_error = SuiteResult { failing: vec![error.clone()], stopped_early: true, ..result.clone() };
    if let Ok((at_fork_point, _)) = run_at_fork_point(workspace, selection, suite, &with_error)
        && at_fork_point.has_failed_like(&error)
    {
        result.cannot_start = Some(error.message);
    }
}

/// What the user accepted on the branch that ran here last holds on this one too, unless it passes at the fork point.
fn carry_from_other_branch(selection: &Selection, at_fork_point: Option<&ForkPointRun>, result: &mut SuiteResult) {
    let last_here = selection.evidence.here.results_of(&result.dir, result.index_in_dir).next_back();
    let Some(last) = last_here.filter(|last| last.branch != result.branch) else { return };
    for failure in result.failing.iter_mut().filter(|failure| last.known.excuses(failure)) {
        if !at_fork_point.is_some_and(|run| run.has_passed(&failure.id)) {
            failure.age = FailureAge::Known;
            result.known.add(failure);
        }
    }
}

/// A failure stays known until a complete run no longer has it. It is excused only while it fails in the same way.
pub fn carry_known_failures(workspace: &Workspace, selection: &Selection, result: &mut SuiteResult) {
    let Some(previous) = previous_result(workspace, selection, result) else { return };
    result.known = previous.known.clone();
    result.known.learn_from(&result.failing);
    for failure in result.failing.iter_mut().filter(|failure| result.known.excuses(failure)) {
        failure.age = FailureAge::Known;
    }
    let is_complete = result.has_named_all_failures() && !result.stopped_early && result.tests >= previous.tests;
    if result.outcome == Outcome::Pass || is_complete {
        result.known.keep_only(&result.failing);
    }
}

/// The suite's last result that this work builds on: one on this branch, or on a branch or commit in our history.
/// So a failure that was accepted on another branch or in another worktree counts as known once that work is merged.
fn previous_result<'a>(
    workspace: &Workspace,
    selection: &'a Selection,
    result: &SuiteResult,
) -> Option<&'a SuiteResult> {
    let mut results_here =
        selection.evidence.here.results.iter().filter(|old| old.is_of_suite(&result.dir, result.index_in_dir));
    if result.failing.is_empty() {
        return results_here.next_back();
    }
    let is_ancestor = |revision: &String| git::is_ancestor_of_head(&workspace.project.root, revision);
    let is_in_our_history = |old: &&SuiteResult| old.commit.as_ref().is_some_and(is_ancestor);
    let here = results_here.rfind(|old| match &old.branch {
        Some(branch) if old.branch != result.branch => is_ancestor(branch) || is_in_our_history(old),
        _ => true,
    });
    let mut candidates = Vec::from_iter(here);
    // A result on this very content counts wherever it is from.
    candidates.extend(selection.statuses.results().find(|old| old.is_of_suite(&result.dir, result.index_in_dir)));
    for checkout in selection.evidence.elsewhere() {
        let results = checkout.results.iter().filter(|old| old.is_of_suite(&result.dir, result.index_in_dir));
        let later = results.filter(|old| !old.known.is_empty() && here.is_none_or(|here| here.sequence < old.sequence));
        candidates.extend(later.rev().find(is_in_our_history));
    }
    candidates.into_iter().max_by_key(|old| old.sequence)
}

fn mark_old_failures(selection: &Selection, fork_point_run: &ForkPointRun, result: &mut SuiteResult) {
    // An old failure belongs to the base, so the user need not accept it again in each worktree.
    let mut known_elsewhere: Vec<&KnownFailures> = Vec::new();
    for checkout in selection.evidence.elsewhere() {
        known_elsewhere
            .extend(checkout.results_of(&result.dir, result.index_in_dir).next_back().map(|last| &last.known));
    }
    for failure in result.failing.iter_mut().filter(|failure| failure.age == FailureAge::New) {
        if failure.scope == FailureScope::Run || !fork_point_run.has_failed_like(failure) {
            continue;
        }
        if known_elsewhere.iter().any(|known| known.excuses(failure)) {
            failure.age = FailureAge::Known;
            result.known.add(failure);
        } else {
            failure.age = FailureAge::Old;
        }
    }
}

/// What the failing tests of `result` do at the fork point. The answer is kept for that commit.
fn run_at_fork_point(
    workspace: &Workspace,
    selection: &Selection,
    suite: &Suite,
    result: &SuiteResult,
) -> Result<(ForkPointRun, Vec<Undecided>)> {
    let changes = selection.changes.as_ref().ok_or_else(|| Error::new("there is no commit to compare with"))?;
    let is_of_this_suite =
        |run: &ForkPointRun| run.commit == changes.commit && run.dir == suite.dir && run.command == suite.command;
    let stored = workspace.store.read::<TestHistory>(TEST_HISTORY)?.fork_point_runs.into_iter().rfind(is_of_this_suite);
    let stored = stored.filter(|run| run.reading == READING);
    let mut fork_point_run = stored.unwrap_or_else(|| ForkPointRun {
        commit: changes.commit.clone(),
        dir: suite.dir.clone(),
        command: suite.command.clone(),
        reading: READING,
        ..ForkPointRun::default()
    });
    let untried: Vec<&Failure> = result
        .failing_as(FailureAge::New)
        .filter(|failure| {
            failure.scope != FailureScope::Run && !fork_point_run.message_hashes.contains_key(&failure.id)
        })
        .collect();

    let mut undecided = Vec::new();
    if !changes.has_work() {
        // The run that just ended was one at the fork point.
        fork_point_run.message_hashes =
            result.failing.iter().map(|failure| (failure.id.clone(), Some(failure.message_hash))).collect();
        fork_point_run.ran_all_tests = result.has_named_all_failures() && !result.stopped_early;
    } else if untried.is_empty() || fork_point_run.ran_all_tests {
        return Ok((fork_point_run, undecided));
    } else if untried.len() > MOST_COMPARED {
        return Err(Error::new(format!("more than {MOST_COMPARED} tests fail")));
    } else {
        let config = &workspace.config;
        let request = Rerun {
            tree: &selection.tree,
            suite,
            commit: &changes.commit,
            changed: &changes.work_paths(),
            failing: &untried,
            fallback: if config.requires_confinement { Fallback::DoNotRun } else { Fallback::RunUnconfined },
        };
        let rerun = rerun::run(&request, &workspace.store, config.time_limit())?;
        let message_hashes: HashMap<&str, u64> =
            rerun.failing.iter().map(|failure| (failure.id.as_str(), failure.message_hash)).collect();
        undecided = rerun.undecided;
        // What the copy is denied depends on the moment, so those tests are tried again next time.
        for failure in untried.iter().filter(|failure| undecided.iter().all(|test| test.id != failure.id)) {
            fork_point_run.message_hashes.insert(failure.id.clone(), message_hashes.get(failure.id.as_str()).copied());
        }
    }
    workspace.store.update(TEST_HISTORY, |history: &mut TestHistory| {
        history.fork_point_runs.retain(|run| !is_of_this_suite(run));
        history.fork_point_runs.push(fork_point_run.clone());
        history.fork_point_runs.drain(..history.fork_point_runs.len().saturating_sub(KEPT_FORK_POINT_RUNS));
    })?;
    Ok((fork_point_run, undecided))
}

fn why_undecided(undecided: &[Undecided]) -> Option<String> {
    let (first, others) = undecided.split_first()?;
    let denied = escape::short(&first.denied, 200);
    let more =
        if others.is_empty() { String::new() } else { format!(", and {} more met with a refusal", others.len()) };
    Some(format!("{} fails in the copy too, but there it is not allowed to {denied}{more}", first.id))
}
