//! The start and the end of a session.

use super::caller::Caller;
use super::{Reply, approval};
use crate::base::Result;
use crate::record::{activity, checkpoint, session};
use crate::workflow::verification::start;
use crate::workflow::{Workspace, active_feature, briefing, orchestration, session_changes, setup};

pub fn start(caller: &Caller, follows_compaction: bool, follows_clear: bool) -> Result<Reply> {
    let Some(opened) = caller.project_at(&caller.cwd) else { return Ok(Reply::default()) };
    if follows_clear {
        approval::hand_over(&opened.store, caller.session)?;
    }
    active_feature::look_again(&opened.project);
    let workspace = match opened.workspace() {
        Ok(workspace) => workspace,
        Err(error) => return Ok(Reply::to_both(error.to_string())),
    };
    if workspace.is_idle() && checkpoint::read(&opened.project).is_ok_and(|checkpoint| checkpoint.is_none()) {
        return Ok(Reply::default());
    }
    opened.store.prune();
    workspace.gather(|| workspace.plan_facts());
    let summary = briefing::summary(workspace).map_or_else(|error| Reply::to_both(error.to_string()), Reply::to_agent);
    // After a compaction or a resume, the session still answers for what it did before.
    let is_fresh =
        activity::read(&opened.store, caller.session).is_empty() && !workspace.is_idle() && !follows_compaction;
    let fault = is_fresh.then(|| begin(workspace, caller.session).err()).flatten();
    let is_hinted = !workspace.is_idle() && !setup::is_done(workspace) && briefing::is_first_offer(workspace, "setup");
    let hint = if is_hinted { Reply::to_user(setup::HINT) } else { Reply::default() };
    Ok(summary.and(hint).and(fault.map(|error| Reply::to_user(error.to_string())).unwrap_or_default()))
}

/// What was there before the session is not its doing.
fn begin(workspace: &Workspace, id: &str) -> Result<()> {
    let last_run = workspace.evidence().unwrap_or_default().last_run_number();
    session::update(&workspace.store, id, |session| session.told.last_run = last_run)?;
    session_changes::settle(workspace, id)?;
    start::pin(workspace)
}

pub fn end(caller: &Caller) -> Result<Reply> {
    for opened in caller.projects() {
        let Ok(workspace) = opened.workspace() else { continue };
        for held in orchestration::held_tasks(workspace, caller.session)? {
            orchestration::release(workspace, &held, false)?;
        }
    }
    Ok(Reply::default())
}
