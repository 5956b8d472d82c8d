//! What the tests amounted to before this work, against which weakening shows.

use crate::base::Result;
use crate::gate::verification::Survey;
use crate::project::git;
use crate::record::evidence::{Evidence, Measure, SuiteMeasure};
use crate::verify::suite::Suite;
use crate::verify::tree::{Earlier, Tree};
use crate::verify::{detect, weakening};
use crate::workflow::{Content, Workspace};

/// Larger files are neither manifests nor tests.
const MAX_FILE_BYTES: u64 = 2 << 20;

pub(super) fn key(workspace: &Workspace) -> String {
    let by_branch = || format!("branch {}", workspace.project.branch_or_head());
    workspace.feature.as_ref().map_or_else(by_branch, |feature| feature.path.clone())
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

pub(super) fn now(workspace: &Workspace, survey: &Survey, content: &Content) -> Measure {
    let suites = survey.suites.iter().map(|own| SuiteMeasure {
        dir: own.suite.dir.clone(),
        command: own.suite.command.clone(),
        script: own.suite.script.clone(),
        tests: own.result.as_ref().and_then(|result| result.tests),
        outcome: own.result.as_ref().map(|result| result.outcome),
    });
    weakening::measure(&Tree::of(&workspace.project, content.snapshot.paths()), suites.collect())
}

/// The files that this branch changed, as they were before it.
fn earlier(workspace: &Workspace) -> Option<Earlier> {
    let root = &workspace.project.root;
    let is_small = |path: &&String| !root.join(path).metadata().is_ok_and(|file| file.len() > MAX_FILE_BYTES);
    let files = workspace.changed_on_branch()?.iter().filter(|path| workspace.is_content(path)).filter(is_small);
    let files: Vec<String> = files.cloned().collect();
    let contents = git::contents(root, workspace.fork_point()?, &files).ok()?;
    Some(files.into_iter().zip(contents).collect())
}

/// Configured suites have no past: the user was asked about the change that named them.
fn suites_in(workspace: &Workspace, tree: &Tree) -> Vec<SuiteMeasure> {
    let is_detected = workspace.config.suites.is_empty();
    if is_detected { unrun(&detect::suites(tree, &workspace.config).suites) } else { Vec::new() }
}

pub(super) fn at_fork_point(workspace: &Workspace, content: &Content) -> Measure {
    let Some(earlier) = earlier(workspace) else { return Measure::default() };
    let tree = Tree::of(&workspace.project, content.snapshot.paths()).rewound(&earlier);
    weakening::measure(&tree, suites_in(workspace, &tree))
}

/// The suites that are gone, which no run would show.
pub(super) fn lost(workspace: &Workspace, suites: &[Suite], content: &Content, evidence: &Evidence) -> Vec<String> {
    let at_fork_point = || {
        let earlier = suites.is_empty().then(|| earlier(workspace))??;
        Some(suites_in(workspace, &Tree::of(&workspace.project, content.snapshot.paths()).rewound(&earlier)))
    };
    let before = evidence.baselines.get(&key(workspace)).map(|own| own.suites.clone()).or_else(at_fork_point);
    weakening::lost(&before.unwrap_or_default(), &unrun(suites))
}

/// Makes the tests as they are the baseline.
pub fn accept(workspace: &Workspace) -> Result<()> {
    let survey = super::survey(workspace)?;
    let measure = now(workspace, &survey, workspace.content()?);
    workspace.update_evidence(|evidence| {
        set_weakened(evidence, &survey, &[]);
        evidence.baselines.insert(key(workspace), measure);
    })
}

/// Puts `how` on every result that speaks for the present content.
pub(super) fn set_weakened(evidence: &mut Evidence, survey: &Survey, how: &[String]) {
    let is_current = |inputs: &String| survey.suites.iter().any(|own| own.inputs.contains(inputs));
    for result in evidence.results.iter_mut().filter(|result| is_current(&result.inputs)) {
        (result.weakened, result.changed) = (how.to_vec(), crate::base::clock::exact());
    }
}
