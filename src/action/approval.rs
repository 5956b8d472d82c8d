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

fn inherited(session: &str) -> String {
    format!("sessions/{}.plan", file_safe(session))
}

pub fn propose(caller: &Caller, proposal: Proposal) -> Result<Reply> {
    caller.home().map(|opened| opened.store.update(PROPOSED, |own| *own = proposal)).transpose()?;
    Ok(Reply::default())
}

pub fn approve(caller: &Caller, plan: &str) -> Result<Reply> {
    let Some(opened) = caller.home().filter(|_| !plan.trim().is_empty()) else { return Ok(Reply::default()) };
    withdraw(&opened.store, caller.session);
    let path = phases::adopt_plan(&Workspace::open(opened.project.clone())?, plan)?;
    Ok(Reply::to_agent(format!("The approved plan is saved as {path} and opens the plan gate.")))
}

/// The user has spoken, so what was proposed has had its answer.
pub fn withdraw(store: &Store, session: &str) {
    [PROPOSED, &inherited(session)].into_iter().for_each(|name| drop(store.remove(name)));
}

/// Hands a plan that is still unanswered to the session that follows a clear.
pub fn hand_over(store: &Store, session: &str) -> Result<()> {
    store.read_bytes(PROPOSED).map_or(Ok(()), |own| store.write_bytes(&inherited(session), &own))?;
    store.remove(PROPOSED)
}

/// Called when the agent acts.
pub fn take_inherited(caller: &Caller) -> Result<Reply> {
    let name = inherited(caller.session);
    let opened = caller.project_at(&caller.cwd).filter(|own| own.store.root().join(Store::path(&name)).exists());
    let Some(Proposal { text, file }) = opened.map(|opened| opened.store.read(&name)).transpose()? else {
        return Ok(Reply::default());
    };
    approve(caller, &file.and_then(|file| text::read(&file).ok()?).unwrap_or(text))
}
