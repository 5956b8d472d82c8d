//! Step 1 of `verify`: find the suites, and choose those to run.

use std::rc::Rc;

use super::suites;
use crate::base::Result;
use crate::gate::State;
use crate::gate::verification::{SuiteStatus, SuiteStatuses};
use crate::record::evidence::Evidence;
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
}

pub fn select(workspace: &Workspace, scope: Scope) -> Result<Selection<'_>> {
    workspace.load_content_during(|| workspace.changed_on_branch());
    let content = workspace.content()?;
    let evidence = workspace.evidence()?;
    let tree = Tree::of(&workspace.project, content.snapshot.paths());
    let detected = detect::suites(&tree, &workspace.config);
    let statuses = suites::statuses_on(workspace, &detected, content, &evidence)?;
    let chosen = choose(&statuses, scope);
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
        changes: ChangeSet::of_work(workspace)?,
        clean_commit: clean_commit(workspace)?,
        content,
        tree,
        evidence,
        detected,
        statuses,
    })
}

/// The due suites that have no pass on their inputs, or all that are due if each has.
fn choose(statuses: &SuiteStatuses, scope: Scope) -> Vec<usize> {
    let indices_where = |fits: fn(&SuiteStatus) -> bool| -> Vec<usize> {
        (0..statuses.suites.len()).filter(|index| fits(&statuses.suites[*index])).collect()
    };
    if scope == Scope::All {
        return indices_where(|_| true);
    }
    let unproven = indices_where(|status| status.is_due && !matches!(status.state(), State::Pass | State::Skipped));
    if unproven.is_empty() { indices_where(|status| status.is_due) } else { unproven }
}

fn clean_commit(workspace: &Workspace) -> Result<Option<String>> {
    let classifier = Classifier::new(workspace)?;
    let Ok(uncommitted) = workspace.uncommitted() else { return Ok(None) };
    if uncommitted.paths().any(|path| classifier.is_work(path)) {
        return Ok(None);
    }
    Ok(workspace.head().map(str::to_owned))
}
