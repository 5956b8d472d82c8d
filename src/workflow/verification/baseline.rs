//! What the tests amounted to before this work. Weakening shows against that.

use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::record::evidence::{Evidence, READING, SuiteMeasure, SuiteResult, TestMeasure};
use crate::testdiff;
use crate::verify::suite::Suite;
use crate::verify::tree::{EarlierFiles, Tree};
use crate::verify::{detect, weakening};
use crate::workflow::changes::{ChangeSet, FileVersions};
use crate::workflow::workspace::{Content, Workspace};

/// Names this work in what is stored: by its feature, else by its branch.
pub fn key(workspace: &Workspace) -> String {
    match &workspace.feature {
        Some(feature) => feature.path.clone(),
        None => branch_key(workspace.project.branch_or_head()),
    }
}

pub fn branch_key(branch: &str) -> String {
    format!("branch {branch}")
}

/// The tests as they are in `content`.
pub fn measure(workspace: &Workspace, statuses: &SuiteStatuses, content: &Content) -> TestMeasure {
    let with_result = |status: &SuiteStatus| SuiteMeasure {
        tests: status.result.as_ref().and_then(|result| result.tests),
        outcome: status.result.as_ref().map(SuiteResult::counts_as),
        ..without_result(&status.suite)
    };
    let tree = Tree::of(&workspace.project, content.snapshot.paths());
    measure_tree(workspace, &tree, statuses.suites.iter().map(with_result).collect())
}

/// The tests as they were, by the `earlier` versions of the changed files.
pub fn at_fork_point(workspace: &Workspace, content: &Content, earlier: Option<&EarlierFiles>) -> TestMeasure {
    let Some(earlier) = earlier else { return TestMeasure::default() };
    let tree = Tree::of(&workspace.project, content.snapshot.paths()).rewound(earlier);
    measure_tree(workspace, &tree, suites_in(workspace, &tree))
}

/// A baseline that an earlier release stored, which knew fewer skip markers and chose some suites differently. What the
/// fork point has too, as it is read now, is no weakening.
pub fn upgraded(mut stored: TestMeasure, at_fork_point: TestMeasure, now: &TestMeasure) -> TestMeasure {
    let is_among = |suite: &SuiteMeasure, others: &[SuiteMeasure]| {
        others.iter().any(|other| other.dir == suite.dir && other.script == suite.script)
    };
    // Configured suites are not looked for at the fork point.
    if !at_fork_point.suites.is_empty() {
        stored.suites.retain(|suite| is_among(suite, &now.suites) || is_among(suite, &at_fork_point.suites));
    }
    for (path, skips) in at_fork_point.skips {
        let known = stored.skips.entry(path).or_default();
        *known = skips.max(*known);
    }
    for suite in at_fork_point.suites {
        if !stored.suites.iter().any(|kept| kept.dir == suite.dir) {
            stored.suites.push(suite);
        }
    }
    TestMeasure { reading: READING, ..stored }
}

/// The suites that are gone, in words. No run would show that.
pub fn lost_suites(workspace: &Workspace, suites: &[Suite], content: &Content, evidence: &Evidence) -> Vec<String> {
    let before = match evidence.here.baselines.get(&key(workspace)) {
        Some(baseline) => baseline.suites.clone(),
        // With any suite left, the first run finds this out.
        None if suites.is_empty() => suites_at_fork_point(workspace, content).unwrap_or_default(),
        None => Vec::new(),
    };
    let now: Vec<SuiteMeasure> = suites.iter().map(without_result).collect();
    weakening::lost(&before, &now)
}

fn measure_tree(workspace: &Workspace, tree: &Tree, suites: Vec<SuiteMeasure>) -> TestMeasure {
    // With no commit to compare with, a parser has nothing to say.
    let is_parsed: weakening::IsParsed = if workspace.head().is_some() { testdiff::is_parsed } else { |_| false };
    TestMeasure { reading: READING, ..weakening::measure(tree, suites, is_parsed, testdiff::MAX_FILE_BYTES) }
}

fn without_result(suite: &Suite) -> SuiteMeasure {
    SuiteMeasure {
        dir: suite.dir.clone(),
        command: suite.command.clone(),
        script: suite.script.clone(),
        ..SuiteMeasure::default()
    }
}

fn suites_at_fork_point(workspace: &Workspace, content: &Content) -> Option<Vec<SuiteMeasure>> {
    let changes = ChangeSet::of_work(workspace).ok()??;
    let earlier = FileVersions::read(workspace, &changes.commit, &changes.work_paths()).ok()?.earlier;
    Some(suites_in(workspace, &Tree::of(&workspace.project, content.snapshot.paths()).rewound(&earlier)))
}

/// Configured suites are not compared with the fork point: the user was asked about each edit of the configuration.
fn suites_in(workspace: &Workspace, tree: &Tree) -> Vec<SuiteMeasure> {
    if !workspace.config.suites.is_empty() {
        return Vec::new();
    }
    detect::suites(tree, &workspace.config).suites.iter().map(without_result).collect()
}
