//! The start and the end of a session.

use super::Reply;
use super::caller::Caller;
use crate::base::Result;
use crate::record::{activity, checkpoint};
use crate::workflow::verification::start;
use crate::workflow::{active_feature, briefing, orchestration, session_changes};

pub fn start(caller: &Caller, follows_compaction: bool) -> Result<Reply> {
    let Some(opened) = caller.project_at(&caller.cwd) else { return Ok(Reply::default()) };
    active_feature::look_again(&opened.project);
    let workspace = match opened.workspace() {
        Ok(workspace) => workspace,
        Err(error) => return Ok(Reply::to_both(error.to_string())),
    };
    if workspace.is_idle() && checkpoint::read(&opened.project).is_ok_and(|checkpoint| checkpoint.is_none()) {
        return Ok(Reply::default());
    }
    opened.store.prune();
    let summary = briefing::summary(workspace).map_or_else(|error| Reply::to_both(error.to_string()), Reply::to_agent);
    // After a compaction or a resume, the session still answers for what it did before.
    let is_fresh =
        activity::read(&opened.store, caller.session).is_empty() && !workspace.is_idle() && !follows_compaction;
    let fault = is_fresh
        .then(|| session_changes::settle(workspace, caller.session).and_then(|()| start::pin(workspace)).err())
        .flatten();
    Ok(summary.and(fault.map(|error| Reply::to_user(error.to_string())).unwrap_or_default()))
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
