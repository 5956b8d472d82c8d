//! The commit that the work is compared with.

use crate::base::Result;
use crate::project::git;
use crate::record::evidence::Evidence;
use crate::workflow::Workspace;

pub struct Start {
    pub commit: String,
    /// The content that differs from it.
    pub changed: Vec<String>,
}

/// On a base branch with no remote nothing marks where work began, and a commit would hide what it changed.
pub fn pin(workspace: &Workspace) -> Result<()> {
    let Workspace { project, config, .. } = workspace;
    let base = config.base_branch.as_deref();
    let is_on_base = project.repo.as_ref().zip(project.branch()).is_some_and(|(repo, own)| repo.is_base(own, base));
    if !is_on_base || workspace.shipped_point().is_some() {
        return Ok(());
    }
    workspace.update_evidence(|evidence| {
        if !evidence.test_changes.last().is_some_and(|last| last.changes.iter().any(|own| own.asks_user())) {
            evidence.start = workspace.head().map(str::to_owned);
        }
    })
}

impl Start {
    pub fn of(workspace: &Workspace, evidence: &Evidence) -> Option<Self> {
        let is_behind = |commit: &&String| git::is_behind_head(&workspace.project.root, commit);
        let (commit, mut changed) =
            match evidence.start.as_ref().filter(|_| workspace.shipped_point().is_none()).filter(is_behind) {
                Some(pinned) => (pinned.clone(), workspace.changed_since(pinned).ok()?),
                None => (workspace.fork_point()?.to_owned(), workspace.changed_on_branch()?.to_vec()),
            };
        changed.retain(|path| workspace.is_content(path));
        Some(Self { commit, changed })
    }
}
