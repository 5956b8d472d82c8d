//! One check's part of step 2: its run, and which of its complaints this work caused.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::select::{Scope, Selection};
use crate::base::{Error, Result, abridged, escape};
use crate::project::file_kind::FileKind;
use crate::record::evidence::{CheckKind, CheckOutcome, CheckResult};
use crate::record::run_log;
use crate::verify::checks::Check;
use crate::verify::checks::complaints::{Complaint, Earlier};
use crate::verify::checks::run::{self as running, Objections, Verdict};
use crate::verify::confine::Fallback;
use crate::verify::interrupt;
use crate::verify::rerun::Rerun;
use crate::workflow::changes::{ChangeSet, FileClass, FileVersions};
use crate::workflow::workspace::{Content, Workspace};

const CHECK_HISTORY: &str = "check-history.state";
const SHOWN_COMPLAINTS: usize = 10;
const KEPT_FORK_POINT_RUNS: usize = 20;
const NAMED_FILES: usize = 3;
const FAILS_OTHERWISE: &str = "it fails at the fork point too, in another way";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct CheckHistory {
    fork_point_runs: Vec<ForkPointCheck>,
    /// By folder and command: the tracked files that a build changed.
    rewriting_builds: BTreeMap<String, String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct ForkPointCheck {
    commit: String,
    check: String,
    keys: Vec<u64>,
}

/// With what it runs, so that a script which was mended is tried again.
fn name_in_history(check: &Check) -> String {
    format!("{}: {}: {}", check.job.dir, check.job.command, check.job.script)
}

/// The result is not tied to any content yet.
pub fn run(workspace: &Workspace, selection: &Selection, check: &Check, shows_output: bool) -> Result<CheckResult> {
    let mut result =
        CheckResult { dir: check.job.dir.clone(), command: check.job.command.clone(), ..CheckResult::default() };
    let is_build = check.kind == CheckKind::Build;
    if is_build
        && selection.scope != Scope::All
        && let Some(files) =
            workspace.store.read::<CheckHistory>(CHECK_HISTORY)?.rewriting_builds.get(&name_in_history(check))
    {
        return Ok(CheckResult { outcome: not_run_again(files), ..result });
    }
    let before = if is_build { Some(workspace.content_now()?) } else { None };
    let (finished, verdict) = running::here(&selection.tree, check, workspace.config.time_limit(), shows_output)?;
    if let Some(before) = before
        && let Some(files) = note_rewritten_files(workspace, check, &before)?
        && !matches!(verdict, Verdict::Fail(_))
    {
        return Ok(CheckResult { outcome: not_run_again(&files), ..result });
    }
    match verdict {
        Verdict::Pass => result.outcome = CheckOutcome::Pass,
        Verdict::NotChecked(why) => result.outcome = CheckOutcome::NotChecked(why),
        Verdict::Fail(objections) => {
            result.log = run_log::keep(&workspace.store, &finished.output, &[]);
            if !check.may_fail {
                (result.outcome, result.complaints) = blame(workspace, selection, check, &objections, &finished.output);
            }
        }
    }
    let accepted = &selection.evidence.here.accepted_checks;
    result.is_accepted =
        result.outcome == CheckOutcome::Old && accepted.contains(&(result.dir.clone(), result.command.clone()));
    // An interrupted run at the fork point would leave old complaints looking new.
    interrupt::check()?;
    Ok(result)
}

fn not_run_again(files: &str) -> CheckOutcome {
    CheckOutcome::NotChecked(format!("it changed {files}, which git tracks, so only `verify --all` runs it again"))
}

/// The tracked files that changed since `before`, in words.
fn note_rewritten_files(workspace: &Workspace, check: &Check, before: &Content) -> Result<Option<String>> {
    let after = workspace.content_now()?;
    let changed = after.snapshot.changes_since(&before.snapshot, true).into_iter().map(|(path, _)| path);
    let is_rewritten = |path: &&str| workspace.is_tracked(path) && FileKind::of(path) != FileKind::Lockfile;
    let rewritten: Vec<String> = changed.filter(is_rewritten).map(|path| escape::short(path, 80)).collect();
    let files = (!rewritten.is_empty()).then(|| abridged(&rewritten, NAMED_FILES).collect::<Vec<_>>().join(", "));
    workspace.store.update(CHECK_HISTORY, |history: &mut CheckHistory| match &files {
        Some(files) => _ = history.rewriting_builds.insert(name_in_history(check), files.clone()),
        None => _ = history.rewriting_builds.remove(&name_in_history(check)),
    })?;
    Ok(files)
}

/// The outcome of a check that failed with `output`, and what the agent is shown of it.
fn blame(
    workspace: &Workspace,
    selection: &Selection,
    check: &Check,
    objections: &Objections,
    output: &str,
) -> (CheckOutcome, Vec<String>) {
    let failing_with = |new: Vec<&Complaint>| {
        let sentences: Vec<String> = new.iter().map(|complaint| complaint.sentence()).collect();
        let shown = if new.is_empty() {
            objections.last_lines.clone()
        } else {
            abridged(&sentences, SHOWN_COMPLAINTS).collect()
        };
        (CheckOutcome::Fail, shown)
    };
    let all = &objections.complaints;
    let Some(changes) = &selection.changes else { return failing_with(all.iter().collect()) };
    let why_not_compared = match keys_at_fork_point(workspace, selection, changes, check, objections) {
        Ok(keys) if keys.is_empty() => return failing_with(all.iter().collect()),
        Ok(keys) if all.is_empty() => {
            let mut earlier = Earlier::of(&keys);
            if objections.keys.iter().all(|key| earlier.take(*key)) {
                return (CheckOutcome::Old, Vec::new());
            }
            FAILS_OTHERWISE.to_owned()
        }
        Ok(keys) => {
            let mut removed = changes.work_paths();
            removed.retain(|path| !selection.tree.has(path));
            match Earlier::of(&keys).new_among(all, &removed, changed_line_test(workspace, selection, changes, all)) {
                new if new.is_empty() => return (CheckOutcome::Old, Vec::new()),
                new if new.len() < all.len() => return failing_with(new),
                _ => FAILS_OTHERWISE.to_owned(),
            }
        }
        Err(error) => error.to_string(),
    };
    let is_changed = |path: &str| changes.files.iter().any(|file| file.path == path);
    let in_changed_files: Vec<&Complaint> = all.iter().filter(|complaint| is_changed(&complaint.file)).collect();
    let names_changed_file = all.is_empty() && changes.work().any(|file| output.contains(&file.path));
    if in_changed_files.is_empty() && !names_changed_file {
        return (CheckOutcome::Undecided(why_not_compared), Vec::new());
    }
    failing_with(in_changed_files)
}

/// Tells whether a complaint is about a line that the work added or changed.
fn changed_line_test(
    workspace: &Workspace,
    selection: &Selection,
    changes: &ChangeSet,
    all: &[Complaint],
) -> impl Fn(&Complaint) -> bool {
    let mut paths = changes.work_paths();
    paths.retain(|path| all.iter().any(|complaint| complaint.file == *path));
    let versions = FileVersions::read(workspace, &changes.commit, &paths).unwrap_or_default();
    let lines_of = |path: &str| versions.changed_lines(path, &selection.tree.text(path).unwrap_or_default());
    let changed: BTreeMap<String, _> = paths.into_iter().map(|path| (path.to_owned(), lines_of(path))).collect();
    move |complaint| {
        let ranges = changed.get(&complaint.file).zip(complaint.line);
        ranges.is_some_and(|(ranges, line)| ranges.iter().any(|range| range.contains(&line)))
    }
}

/// What the check objects to at the fork point. The answer is kept for that commit.
fn keys_at_fork_point(
    workspace: &Workspace,
    selection: &Selection,
    changes: &ChangeSet,
    check: &Check,
    objections: &Objections,
) -> Result<Vec<u64>> {
    let name = name_in_history(check);
    let is_this = |run: &ForkPointCheck| run.commit == changes.commit && run.check == name;
    let config = &workspace.config;
    let keys = if changes.files.iter().all(|file| !matches!(file.class, FileClass::Work | FileClass::Document)) {
        // The run that just ended was one at the fork point.
        objections.keys.clone()
    } else if let Some(run) =
        workspace.store.read::<CheckHistory>(CHECK_HISTORY)?.fork_point_runs.into_iter().find(is_this)
    {
        return Ok(run.keys);
    } else if config.reruns_at_fork_point {
        let request = Rerun {
            tree: &selection.tree,
            suite: &check.job,
            commit: &changes.commit,
            changed: &changes.work_paths(),
            failing: &[],
            fallback: if config.requires_confinement { Fallback::DoNotRun } else { Fallback::RunUnconfined },
        };
        running::at_commit(&request, check, &workspace.store, config.time_limit())?
    } else {
        return Err(Error::new("`verify.compare` is off"));
    };
    workspace.store.update(CHECK_HISTORY, |history: &mut CheckHistory| {
        history.fork_point_runs.retain(|run| !is_this(run));
        history.fork_point_runs.push(ForkPointCheck {
            commit: changes.commit.clone(),
            check: name.clone(),
            keys: keys.clone(),
        });
        history.fork_point_runs.drain(..history.fork_point_runs.len().saturating_sub(KEPT_FORK_POINT_RUNS));
    })?;
    Ok(keys)
}
