//! The project's suites: which there are, which are due, and what is known of each on some content.

use std::cell::LazyCell;

use super::{baseline, known_commands};
use crate::base::paths::ROOT;
use crate::base::{Result, hash};
use crate::gate::State;
use crate::gate::checks::CheckStatus;
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::project::snapshot::Change;
use crate::record::cache;
use crate::record::evidence::{Evidence, Outcome};
use crate::verify::checks::Check;
use crate::verify::detect::{self, Detected};
use crate::verify::inputs::Inputs;
use crate::verify::suite::Suite;
use crate::verify::tree::Tree;
use crate::workflow::changes::ChangeSet;
use crate::workflow::workspace::{Content, Workspace};

/// The suites as they were found for these files before. A hook can't afford to read every manifest each time.
pub fn detected(workspace: &Workspace) -> Result<Detected> {
    let Workspace { project, config, store, .. } = workspace;
    let snapshot = if detect::needs_no_tree(config) { None } else { Some(&workspace.content()?.snapshot) };
    let paths = || snapshot.iter().flat_map(|snapshot| snapshot.paths());
    let settings = format!("{:?} {:?} {:?}", config.suites, config.checks, config.source);
    let key = hash::of_parts(paths().chain([settings.as_str()]));
    cache::get(store, "suites", &key, |_| {
        let tree = Tree::of(project, paths());
        let detected = detect::suites(&tree, config);
        known_commands::remember(store, detected.suites.iter().chain(detected.checks.iter().map(|check| &check.job)));
        Ok((detected, tree.into_inputs()))
    })
}

/// What is known of each suite on the present content.
pub fn statuses(workspace: &Workspace) -> Result<SuiteStatuses> {
    statuses_on(workspace, &detected(workspace)?, workspace.content()?, &*workspace.evidence()?)
}

pub(super) fn statuses_on(
    workspace: &Workspace,
    detected: &Detected,
    content: &Content,
    evidence: &Evidence,
) -> Result<SuiteStatuses> {
    let suites = &detected.suites;
    let inputs = Inputs::of(suites);
    let changed_work = work_that_decides_due(workspace, suites)?;
    let changes_since_last_run = LazyCell::new(|| changes_since_last_run(workspace, content));
    let mut statuses = Vec::new();
    for (suite, fingerprints) in suites.iter().zip(input_fingerprints(suites, content)) {
        let is_input = |path: &String| inputs.includes(suite, path);
        let last_here = evidence.here.results_of(&suite.dir, suite.index_in_dir).next_back();
        let mut status = SuiteStatus {
            suite: suite.clone(),
            is_due: changed_work.as_ref().is_none_or(|paths| paths.iter().any(is_input)),
            result: evidence.result_for(&suite.dir, suite.index_in_dir, &fingerprints).cloned(),
            has_run_here: last_here.is_some(),
            changed_since_run: Vec::new(),
            edited_during_run: Vec::new(),
        };
        // Only a stale suite needs to say why it is stale.
        if let (None, Some(last)) = (&status.result, last_here) {
            status.changed_since_run =
                changes_since_last_run.iter().filter(|(path, _)| is_input(path)).cloned().collect();
            if last.inputs_fingerprint.is_empty() {
                status.edited_during_run =
                    evidence.here.edited_during_last_run.iter().filter(|path| is_input(path)).cloned().collect();
            }
        }
        statuses.push(status);
    }
    let build = evidence.build_for(&content.fingerprints);
    Ok(SuiteStatuses {
        suites: statuses,
        checks: check_statuses(workspace, detected, content, evidence)?,
        checks_left_out: detected.not_checked.clone(),
        detection_errors: detected.detection_errors.clone(),
        removed_suites: baseline::lost_suites(workspace, suites, content, evidence),
        failed_build: build.filter(|build| matches!(build.outcome, Outcome::Fail | Outcome::Timeout)).cloned(),
    })
}

/// The suites and then the checks. Together they decide which files a check depends on.
pub(super) fn all_jobs(detected: &Detected) -> Vec<Suite> {
    detected.suites.iter().chain(detected.checks.iter().map(|check| &check.job)).cloned().collect()
}

fn check_statuses(
    workspace: &Workspace,
    detected: &Detected,
    content: &Content,
    evidence: &Evidence,
) -> Result<Vec<CheckStatus>> {
    if detected.checks.is_empty() {
        return Ok(Vec::new());
    }
    let jobs = all_jobs(detected);
    let inputs = Inputs::of(&jobs);
    let changed_work = work_that_decides_due(workspace, &jobs)?;
    let of_checks = input_fingerprints(&jobs, content).split_off(detected.suites.len());
    let status = |(check, fingerprints): (&Check, Vec<String>)| CheckStatus {
        check: check.clone(),
        is_due: changed_work.as_ref().is_none_or(|paths| paths.iter().any(|path| inputs.includes(&check.job, path))),
        result: evidence.check_result_for(&check.job.dir, &check.job.command, &fingerprints).cloned(),
    };
    Ok(detected.checks.iter().zip(of_checks).map(status).collect())
}

fn changes_since_last_run(workspace: &Workspace, content: &Content) -> Vec<(String, Change)> {
    let Some(tested) = cache::snapshot(&workspace.store, cache::TESTED_SNAPSHOT) else { return Vec::new() };
    let changes = content.snapshot.changes_since(&tested, content.with_markdown);
    changes.into_iter().map(|(path, change)| (path.to_owned(), change)).collect()
}

/// For each suite, the fingerprints of its inputs: without Markdown and with it, as in `Content::fingerprints`.
pub(super) fn input_fingerprints(suites: &[Suite], content: &Content) -> Vec<Vec<String>> {
    let inputs = Inputs::of(suites);
    let mut by_suite = vec![Vec::new(); suites.len()];
    for (with_markdown, whole) in [content.with_markdown, true].into_iter().zip(&content.fingerprints) {
        let fingerprints = inputs.fingerprints(suites, &content.snapshot, with_markdown, whole);
        for (of_suite, fingerprint) in by_suite.iter_mut().zip(fingerprints) {
            of_suite.push(fingerprint);
        }
    }
    by_suite
}

/// A suite is due if one of these paths is among its inputs. `None` where they can't tell, so that every suite is due.
fn work_that_decides_due(workspace: &Workspace, suites: &[Suite]) -> Result<Option<Vec<String>>> {
    let share_all_inputs = suites.len() < 2 || suites.iter().all(|suite| suite.dir == ROOT);
    if share_all_inputs || workspace.fork_point().is_none() {
        return Ok(None);
    }
    let changes = ChangeSet::of_work(workspace)?.filter(ChangeSet::has_work);
    Ok(changes.map(|changes| changes.work().map(|file| file.path.clone()).collect()))
}

/// Why the suites that keep the gate shut can't start here, if none of them can. Holding a turn is then useless.
pub fn why_tests_cannot_start(workspace: &Workspace) -> Result<Option<String>> {
    let statuses = statuses(workspace)?;
    let has_failed_check = statuses.due_checks().any(|status| status.state() == State::Fail);
    if !statuses.detection_errors.is_empty() || statuses.failed_build.is_some() || has_failed_check {
        return Ok(None);
    }
    let evidence = workspace.evidence()?;
    let is_shut = |status: &&SuiteStatus| status.result.as_ref().is_none_or(|result| result.counts_as().is_failure());
    let causes: Option<Vec<String>> =
        statuses.due().filter(is_shut).map(|status| why_cannot_start(workspace, &evidence, status)).collect();
    Ok(causes.and_then(|causes| causes.into_iter().next()))
}

fn why_cannot_start(workspace: &Workspace, evidence: &Evidence, status: &SuiteStatus) -> Option<String> {
    let suite = &status.suite;
    if let Some(cause) = status.result.as_ref().and_then(|result| result.cannot_start.as_ref()) {
        return Some(format!("`{}` can't start here ({cause})", suite.command));
    }
    let lacks_runner = match &status.result {
        Some(result) => result.outcome == Outcome::SetupError && !result.is_cached && result.foreign_code.is_none(),
        None => {
            // The agent's shell may have a longer PATH than we do, so a command that last ran is taken to be there.
            let last = evidence.all_results_of(&suite.dir, suite.index_in_dir).max_by_key(|result| result.sequence);
            last.is_none_or(|last| last.outcome == Outcome::SetupError) && suite.lacks_runner(&workspace.project.root)
        }
    };
    lacks_runner.then(|| format!("the runner of `{}` is missing", suite.command))
}

/// The root's build check, else those of the due suites' folders.
pub fn build_command(workspace: &Workspace) -> Result<Option<String>> {
    let statuses = statuses(workspace)?;
    let dirs: Vec<&str> = statuses.due().map(|status| status.suite.dir.as_str()).collect();
    let tree = Tree::of(&workspace.project, workspace.content()?.snapshot.paths());
    detect::build_command(&tree, &workspace.config, &dirs)
}
