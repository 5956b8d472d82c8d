//! The project's suites: which there are, which are due, and what is known of each.

pub mod adoption;
pub mod baseline;
pub mod changed_files;
pub mod changed_tests;
mod old_failures;
pub mod run;
pub mod start;

use super::{Content, Workspace};
use crate::base::paths::ROOT;
use crate::base::{Result, hash};
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::project::file_kind;
use crate::record::cache;
use crate::record::evidence::{Evidence, Outcome};
use crate::verify::detect::{self, Detected};
use crate::verify::inputs::Inputs;
use crate::verify::suite::Suite;
use crate::verify::tree::Tree;

/// The suites as they were found for these files before. A hook can't afford to read every manifest each time.
pub fn detected(workspace: &Workspace) -> Result<Detected> {
    let Workspace { project, config, store, .. } = workspace;
    let snapshot = if detect::needs_no_tree(config) { None } else { Some(&workspace.content()?.snapshot) };
    let paths = || snapshot.iter().flat_map(|snapshot| snapshot.paths());
    let settings = format!("{:?} {:?}", config.suites, config.source);
    let key = hash::of_parts(paths().chain([settings.as_str()]));
    cache::get(store, "suites", &key, |_| {
        let tree = Tree::of(project, paths());
        let detected = detect::suites(&tree, config);
        adoption::remember(store, &detected.suites);
        Ok((detected, tree.into_inputs()))
    })
}

pub fn survey(workspace: &Workspace) -> Result<SuiteStatuses> {
    survey_of(workspace, &detected(workspace)?, workspace.content()?, &workspace.evidence()?)
}

fn survey_of(
    workspace: &Workspace,
    detected: &Detected,
    content: &Content,
    evidence: &Evidence,
) -> Result<SuiteStatuses> {
    let (suites, inputs) = (&detected.suites, Inputs::of(&detected.suites));
    let (changed, prints) = (changes_that_choose(workspace, suites, evidence), fingerprints(suites, content));
    let since_run = std::cell::LazyCell::new(|| cache::snapshot(&workspace.store, cache::TESTED_SNAPSHOT));
    let since_run = std::cell::LazyCell::new(|| {
        since_run.as_ref().map(|tested| content.snapshot.changes_since(tested, content.with_markdown))
    });
    let surveyed = |(suite, prints): (&Suite, Vec<String>)| {
        let results = || evidence.results_of(&suite.dir, suite.place);
        let (result, last) = (results().rfind(|own| prints.contains(&own.inputs)).cloned(), results().next_back());
        let is_stale = result.is_none() && last.is_some();
        let changes = is_stale.then(|| since_run.as_deref()).flatten().unwrap_or_default().iter();
        let was_edited = is_stale && last.is_some_and(|own| own.inputs.is_empty());
        let edited = evidence.runs.last().filter(|_| was_edited).into_iter().flat_map(|run| &run.edited_during_run);
        SuiteStatus {
            is_due: changed.is_empty() || changed.iter().any(|path| inputs.include(suite, path)),
            last_outcome: last.map(|own| own.outcome),
            changes: changes
                .filter(|(path, _)| inputs.include(suite, path))
                .map(|(path, how)| (path.to_string(), *how))
                .collect(),
            edited: edited.filter(|path| inputs.include(suite, path)).cloned().collect(),
            suite: suite.clone(),
            inputs: prints,
            result,
        }
    };
    let build = evidence.builds.iter().rfind(|build| content.fingerprints.contains(&build.fingerprint));
    Ok(SuiteStatuses {
        suites: suites.iter().zip(prints).map(surveyed).collect(),
        faults: detected.faults.clone(),
        lost: baseline::lost(workspace, suites, content, evidence),
        failed_build: build.filter(|build| matches!(build.outcome, Outcome::Fail | Outcome::Timeout)).cloned(),
    })
}

/// For each suite, the fingerprints of its inputs.
fn fingerprints(suites: &[Suite], content: &Content) -> Vec<Vec<String>> {
    let ways = [content.with_markdown, true].into_iter().zip(&content.fingerprints);
    let take = |(with_markdown, whole): (bool, &String)| {
        Inputs::of(suites).fingerprints(suites, &content.snapshot, with_markdown, whole)
    };
    let ways: Vec<Vec<String>> = ways.map(take).collect();
    (0..suites.len()).map(|at| ways.iter().map(|way| way[at].clone()).collect()).collect()
}

/// The source that this branch changed. None makes every suite due.
fn changes_that_choose<'a>(workspace: &'a Workspace, suites: &[Suite], evidence: &Evidence) -> Vec<&'a String> {
    if suites.len() < 2 || suites.iter().all(|suite| suite.dir == ROOT) || workspace.shipped_point().is_none() {
        return Vec::new();
    }
    let is_work = |path: &&String| {
        workspace.is_content(path) && !file_kind::is_named_as_output(path) && !evidence.run_outputs.contains(*path)
    };
    workspace.changed_on_branch().unwrap_or_default().iter().filter(is_work).collect()
}

/// The command of the suites that keep the gate shut, if none of them can start here, so that holding a turn is
/// futile. The agent's shell may have a longer PATH than we do, so a command that has ever run is taken to be there.
pub fn missing_runner(workspace: &Workspace, survey: &SuiteStatuses) -> Option<String> {
    let cannot_start = |own: &&SuiteStatus| match &own.result {
        Some(result) => result.outcome == Outcome::SetupError && !result.is_replay,
        None => {
            own.last_outcome.is_none_or(|last| last == Outcome::SetupError)
                && own.suite.lacks_runner(&workspace.project.root)
        }
    };
    let shut = || survey.due().filter(|own| own.result.as_ref().is_none_or(|result| result.outcome.is_failure()));
    let is_futile = survey.faults.is_empty() && survey.failed_build.is_none() && shut().all(|own| cannot_start(&own));
    shut().next().filter(|_| is_futile).map(|own| own.suite.command.clone())
}

/// The root's build check, else those of the due suites' folders.
pub fn build_command(workspace: &Workspace) -> Result<Option<String>> {
    let survey = survey(workspace)?;
    let dirs: Vec<&str> = survey.due().map(|own| own.suite.dir.as_str()).collect();
    detect::build_command(
        &Tree::of(&workspace.project, workspace.content()?.snapshot.paths()),
        &workspace.config,
        &dirs,
    )
}
