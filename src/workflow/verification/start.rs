//! A base branch with no remote has no fork point. HEAD is saved as a session starts, so that its commits still count as work.

use crate::base::Result;
use crate::workflow::workspace::Workspace;

/// Takes HEAD for the start of the work, unless a weakened test still waits for the user.
pub fn pin(workspace: &Workspace) -> Result<()> {
    let Workspace { project, config, .. } = workspace;
    let Some((repo, branch)) = project.repo.as_ref().zip(project.branch()) else { return Ok(()) };
    if !repo.is_base(branch, config.base_branch.as_deref()) || workspace.fork_point().is_some() {
        return Ok(());
    }
    workspace.update_evidence(|evidence| {
        let last = evidence.here.test_changes.last();
        let awaits_user = last.is_some_and(|last| last.changes.iter().any(|change| change.asks_user()));
        if !awaits_user {
            evidence.here.session_start_commit = workspace.head().map(str::to_owned);
        }
    })
}
