//! What the tests amounted to before this work, against which weakening shows.

use super::changed_files::ChangedFiles;
use super::old_failures;
use super::start::Start;
use crate::base::Result;
use crate::gate::verification::SuiteStatuses;
use crate::record::evidence::{Evidence, Measure, Outcome, SuiteMeasure, SuiteResult};
use crate::testdiff;
use crate::verify::suite::Suite;
use crate::verify::tree::{Earlier, Tree};
use crate::verify::{detect, weakening};
use crate::workflow::{Content, Workspace};

pub(super) fn key(workspace: &Workspace) -> String {
    let by_branch = || branch_key(workspace.project.branch_or_head());
    workspace.feature.as_ref().map_or_else(by_branch, |feature| feature.path.clone())
}

pub(super) fn branch_key(branch: &str) -> String {
    format!("branch {branch}")
}

fn unrun(suites: &[Suite]) -> Vec<SuiteMeasure> {
    let measure = |own: &Suite| SuiteMeasure {
        dir: own.dir.clone(),
        command: own.command.clone(),
        script: own.script.clone(),
        ..Default::default()
    };
    suites.iter().map(measure).collect()
}

pub(super) fn now(workspace: &Workspace, survey: &SuiteStatuses, content: &Content) -> Measure {
    let suites = survey.suites.iter().map(|own| SuiteMeasure {
        dir: own.suite.dir.clone(),
        command: own.suite.command.clone(),
        script: own.suite.script.clone(),
        tests: own.result.as_ref().and_then(|result| result.tests),
        outcome: own.result.as_ref().map(SuiteResult::counts_as),
    });
    let tree = Tree::of(&workspace.project, content.snapshot.paths());
    weakening::measure(&tree, suites.collect(), parsing(workspace), testdiff::MAX_FILE_BYTES)
}

/// With no commit to compare with, a parser has nothing to say.
fn parsing(workspace: &Workspace) -> weakening::IsParsed {
    if workspace.head().is_some() { testdiff::is_parsed } else { |_| false }
}

/// Configured suites have no past: the user was asked about the change that named them.
fn suites_in(workspace: &Workspace, tree: &Tree) -> Vec<SuiteMeasure> {
    let is_detected = workspace.config.suites.is_empty();
    if is_detected { unrun(&detect::suites(tree, &workspace.config).suites) } else { Vec::new() }
}

pub(super) fn at_fork_point(workspace: &Workspace, content: &Content, earlier: Option<&Earlier>) -> Measure {
    let Some(earlier) = earlier else { return Measure::default() };
    let tree = Tree::of(&workspace.project, content.snapshot.paths()).rewound(earlier);
    weakening::measure(&tree, suites_in(workspace, &tree), parsing(workspace), testdiff::MAX_FILE_BYTES)
}

/// The suites that are gone, which no run would show.
pub(super) fn lost(workspace: &Workspace, suites: &[Suite], content: &Content, evidence: &Evidence) -> Vec<String> {
    let at_fork_point = || {
        if !suites.is_empty() {
            return None;
        }
        let earlier = ChangedFiles::read(workspace, &Start::of(workspace, evidence)?).ok()?.earlier;
        Some(suites_in(workspace, &Tree::of(&workspace.project, content.snapshot.paths()).rewound(&earlier)))
    };
    let before = evidence.baselines.get(&key(workspace)).map(|own| own.suites.clone()).or_else(at_fork_point);
    weakening::lost(&before.unwrap_or_default(), &unrun(suites))
}

/// Makes the tests as they are the baseline, and their failures known ones.
pub fn accept(workspace: &Workspace) -> Result<()> {
    let survey = super::survey(workspace)?;
    let (measure, fingerprints) = (now(workspace, &survey, workspace.content()?), &workspace.content()?.fingerprints);
    workspace.update_evidence(|evidence| {
        set_weakened(evidence, &survey, &[]);
        let failed = |own: &&mut SuiteResult| own.outcome == Outcome::Fail && is_current(&survey, own);
        evidence.results.iter_mut().filter(failed).for_each(old_failures::accept);
        let found = evidence.test_changes.iter_mut().filter(|own| fingerprints.contains(&own.fingerprint));
        for change in found.flat_map(|own| &mut own.changes).filter(|own| own.asks_user()) {
            change.is_accepted = true;
            evidence.accepted_changes.insert(change.id.clone());
        }
        evidence.baselines.insert(key(workspace), measure);
    })
}

fn is_current(survey: &SuiteStatuses, result: &SuiteResult) -> bool {
    survey.suites.iter().any(|own| own.inputs.contains(&result.inputs))
}

/// Puts `how` on every result that speaks for the present content.
pub(super) fn set_weakened(evidence: &mut Evidence, survey: &SuiteStatuses, how: &[String]) {
    for result in evidence.results.iter_mut().filter(|result| is_current(survey, result)) {
        (result.weakened, result.changed) = (how.to_vec(), crate::base::clock::exact());
    }
}
