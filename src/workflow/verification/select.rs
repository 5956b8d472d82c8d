//! Step 1 of `verify`: find the suites, and choose those to run.

use std::rc::Rc;

use super::suites;
use crate::base::Result;
use crate::gate::State;
use crate::gate::checks::{CheckStatus, Depth};
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::record::evidence::{Evidence, Run};
use crate::verify::detect::{self, Detected};
use crate::verify::tree::Tree;
use crate::workflow::changes::{ChangeSet, Classifier};
use crate::workflow::workspace::{Content, Workspace};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Due,
    All,
}

/// The project as it is before anything runs.
pub struct Selection<'a> {
    pub content: &'a Content,
    pub tree: Tree<'a>,
    pub evidence: Rc<Evidence>,
    pub changes: Option<ChangeSet>,
    /// HEAD, if no work is uncommitted.
    pub clean_commit: Option<String>,
    pub detected: Detected,
    /// What is known of each detected suite so far.
    pub statuses: SuiteStatuses,
    /// The indices of the suites to run.
    pub chosen: Vec<usize>,
    /// The indices of the checks to run once the tests are green.
    pub chosen_checks: Vec<usize>,
    pub scope: Scope,
    pub depth: Depth,
}

pub fn select(workspace: &Workspace, scope: Scope, depth: Depth) -> Result<Selection<'_>> {
    workspace.load_content_during(|| workspace.changed_on_branch());
    let content = workspace.content()?;
    let evidence = workspace.evidence()?;
    let tree = Tree::of(&workspace.project, content.snapshot.paths());
    let detected = detect::suites(&tree, &workspace.config);
    let statuses = suites::statuses_on(workspace, &detected, content, &evidence)?;
    let is_quick_on_this_content = |run: &Run| run.is_quick && run.fingerprint == content.fingerprint();
    let completes_quick_run = depth == Depth::Full && evidence.here.runs.last().is_some_and(is_quick_on_this_content);
    let chosen = choose(&statuses, scope, depth, completes_quick_run);
    for (index, status) in statuses.suites.iter().enumerate() {
        let SuiteStatus { suite, is_due, .. } = status;
        let is_chosen = chosen.contains(&index);
        crate::debug_log!(
            "`{}` in {}: due {is_due}, {}, chosen {is_chosen}",
            suite.command,
            suite.dir,
            status.state().name()
        );
    }
    Ok(Selection {
        chosen,
        chosen_checks: choose_checks(&statuses, scope, depth),
        scope,
        depth,
        changes: ChangeSet::of_work(workspace)?,
        clean_commit: clean_commit(workspace)?,
        content,
        tree,
        evidence,
        detected,
        statuses,
    })
}

/// The due suites that have no pass on their inputs. If nothing at all is left to do, every due suite runs again.
fn choose(statuses: &SuiteStatuses, scope: Scope, depth: Depth, completes_quick_run: bool) -> Vec<usize> {
    let indices_where = |fits: fn(&SuiteStatus) -> bool| -> Vec<usize> {
        let is_chosen = |status: &SuiteStatus| fits(status) && depth.includes(status.suite.is_slow);
        (0..statuses.suites.len()).filter(|index| is_chosen(&statuses.suites[*index])).collect()
    };
    if scope == Scope::All {
        return indices_where(|_| true);
    }
    let unproven = indices_where(|status| status.is_due && !matches!(status.state(), State::Pass | State::Skipped));
    let has_check_to_do =
        statuses.due_checks().any(|status| depth.includes(status.check.job.is_slow) && !status.state().is_open());
    if unproven.is_empty() && !has_check_to_do && !completes_quick_run {
        indices_where(|status| status.is_due)
    } else {
        unproven
    }
}

/// A check's pass is kept for its content.
fn choose_checks(statuses: &SuiteStatuses, scope: Scope, depth: Depth) -> Vec<usize> {
    let is_chosen = |status: &CheckStatus| {
        let is_settled = status.has_passed() || status.result.as_ref().is_some_and(|result| result.is_accepted);
        depth.includes(status.check.job.is_slow) && (scope == Scope::All || (status.is_due && !is_settled))
    };
    (0..statuses.checks.len()).filter(|index| is_chosen(&statuses.checks[*index])).collect()
}

fn clean_commit(workspace: &Workspace) -> Result<Option<String>> {
    let classifier = Classifier::new(workspace)?;
    let Ok(uncommitted) = workspace.uncommitted() else { return Ok(None) };
    if uncommitted.paths().any(|path| classifier.is_work(path)) {
        return Ok(None);
    }
    Ok(workspace.head().map(str::to_owned))
}
