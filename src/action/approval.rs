//! A plan that the user approves in plan mode.
//!
//! If they approve it with "clear context", no event says so: the session ends, and a new one starts to work with no
//! prompt. After a rejection and `/clear` a prompt comes first, and that tells the two apart.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Reply;
use super::caller::Caller;
use crate::base::{Result, text};
use crate::record::store::{Store, file_safe};
use crate::workflow::{Workspace, phases};

const PROPOSED: &str = "proposed.state";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Proposal {
    pub text: String,
    /// The user may still edit it there.
    pub file: Option<PathBuf>,
}

/// The file in the store that holds the plan which `session` took over from the one before it.
fn inherited_plan_file(session: &str) -> String {
    format!("sessions/{}.plan", file_safe(session))
}

pub fn propose(caller: &Caller, proposal: Proposal) -> Result<Reply> {
    if let Some(opened) = caller.main_project() {
        opened.store.update(PROPOSED, |stored| *stored = proposal)?;
    }
    Ok(Reply::default())
}

pub fn approve(caller: &Caller, plan: &str) -> Result<Reply> {
    if plan.trim().is_empty() {
        return Ok(Reply::default());
    }
    let Some(opened) = caller.main_project() else { return Ok(Reply::default()) };
    forget_proposal(&opened.store, caller.session);
    let path = phases::adopt_plan(&Workspace::open(opened.project.clone())?, plan)?;
    Ok(Reply::to_agent(format!("The approved plan is saved as {path} and opens the plan gate.")))
}

/// For when the user has answered, with an approval or with a prompt.
pub fn forget_proposal(store: &Store, session: &str) {
    let _ = store.remove(PROPOSED);
    let _ = store.remove(&inherited_plan_file(session));
}

/// Hands a plan that is still unanswered to the session that follows a clear.
pub fn hand_over(store: &Store, session: &str) -> Result<()> {
    if let Some(proposal) = store.read_bytes(PROPOSED) {
        store.write_bytes(&inherited_plan_file(session), &proposal)?;
    }
    store.remove(PROPOSED)
}

/// The user can approve a plan and clear the context in one step. The new session then inherits the plan, and the client
/// reports no approval. An agent that acts before the user has typed any prompt shows that the plan was approved.
pub fn approve_inherited(caller: &Caller) -> Result<Reply> {
    let Some(opened) = caller.project_at(&caller.cwd) else { return Ok(Reply::default()) };
    let name = inherited_plan_file(caller.session);
    if !opened.store.root().join(Store::path(&name)).exists() {
        return Ok(Reply::default());
    }
    let proposal: Proposal = opened.store.read(&name)?;
    let edited_text = proposal.file.and_then(|file| text::read(&file).ok().flatten());
    approve(caller, &edited_text.unwrap_or(proposal.text))
}
