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
    active_feature::expire_cache(&opened.project);
    let workspace = match opened.workspace() {
        Ok(workspace) => workspace,
        Err(error) => return Ok(Reply::to_both(error.to_string())),
    };
    if workspace.has_no_feature_or_config()
        && checkpoint::read(&opened.project).is_ok_and(|checkpoint| checkpoint.is_none())
    {
        return Ok(Reply::default());
    }
    opened.store.prune();
    workspace.load_content_during(|| workspace.plan_facts());
    let mut reply = match briefing::summary(workspace) {
        Ok(summary) => Reply::to_agent(summary),
        Err(error) => Reply::to_both(error.to_string()),
    };
    if workspace.has_no_feature_or_config() {
        return Ok(reply);
    }
    // After a compaction or a resume, the session's earlier changes still need their tests.
    let is_new_session = !follows_compaction && activity::read(&opened.store, caller.session).is_empty();
    let baseline = if is_new_session { record_baseline(workspace, caller.session) } else { Ok(()) };
    if !setup::is_done(workspace) && briefing::is_first_offer(workspace, "setup") {
        reply = reply.and(Reply::to_user(setup::hint(workspace.client)));
    }
    if let Err(error) = baseline {
        reply = reply.and(Reply::to_user(error.to_string()));
    }
    Ok(reply)
}

/// Records what is there already, so that the session is not held to it.
fn record_baseline(workspace: &Workspace, session_id: &str) -> Result<()> {
    let last_run = workspace.evidence().unwrap_or_default().here.last_run_number();
    session::update(&workspace.store, session_id, |session| session.last_closing_line.last_run = last_run)?;
    session_changes::start_afresh(workspace, session_id)?;
    start::pin(workspace)
}

/// Frees the tasks that the session's agents still hold.
pub fn end(caller: &Caller) -> Result<Reply> {
    for opened in caller.projects() {
        let Ok(workspace) = opened.workspace() else { continue };
        for task in orchestration::assigned_tasks(workspace, caller.session)? {
            orchestration::release(workspace, &task, false)?;
        }
    }
    Ok(Reply::default())
}
