//! What an agent or its user does, in no client's terms. Each action finds its projects, has `gate` judge it, and is noted.

mod agent_report;
mod approval;
mod caller;
mod command;
mod dispatch;
mod end_of_turn;
mod plan_edit;
mod post_tool;
mod prompt;
mod reply;
mod session;
mod subagent;
mod write;

use std::path::PathBuf;

pub use approval::Proposal;
pub use caller::Caller;
pub use command::Command;
pub use dispatch::{AgentCall, AgentCallResult};
pub use reply::Reply;

use crate::base::Result;

/// What an edit makes of a file's text. Few rules ask, so it is worked out only then.
pub type Edit<'a> = Box<dyn Fn(&str) -> String + 'a>;

/// A tool call comes twice: as `Write` before it runs, say, and as `Wrote` afterwards.
pub enum Action<'a> {
    Write(PathBuf, Edit<'a>),
    Wrote(PathBuf),
    Command(Command<'a>),
    /// With what it printed, unless it failed.
    Ran(Command<'a>, Box<dyn Fn() -> Option<String> + 'a>),
    PlanProposed(Proposal),
    PlanApproved(String),
    Dispatch(AgentCall),
    Dispatched(AgentCall, AgentCallResult),
    AgentStart,
    /// A subagent's report. It can be refused only while it has yet to be delivered.
    Report {
        text: String,
        can_be_refused: bool,
    },
    /// An agent in the background has ended.
    AgentGone {
        id: String,
        was_stopped: bool,
    },
    EndOfTurn {
        last_message: &'a str,
        running_agents: Vec<&'a str>,
    },
    Prompt,
    /// One of our skills, typed by the user. An agent can't cause this, so it may waive a gate.
    Typed {
        skill: &'a str,
        arguments: &'a str,
    },
    SessionStart {
        follows_compaction: bool,
        follows_clear: bool,
    },
    SessionEnd,
}

pub fn perform(caller: &Caller, action: Action) -> Result<Reply> {
    let plan_notice = match action {
        Action::Write(..) | Action::Command(_) | Action::Dispatch(_) => approval::approve_inherited(caller)?,
        Action::EndOfTurn { .. } => {
            // The notice is dropped, since a message to the agent would make it continue.
            approval::approve_inherited(caller)?;
            Reply::default()
        }
        _ => Reply::default(),
    };
    Ok(plan_notice.and(handle(caller, action)?))
}

fn handle(caller: &Caller, action: Action) -> Result<Reply> {
    match action {
        Action::Write(path, edit) => Ok(write::before(caller, &path, &edit)),
        Action::Wrote(path) => post_tool::after_write(caller, &path),
        Action::Command(command) => Ok(command::before(caller, &command)),
        Action::Ran(command, output) => post_tool::after_command(caller, &command, &output),
        Action::PlanProposed(proposal) => approval::propose(caller, proposal),
        Action::PlanApproved(plan) => approval::approve(caller, &plan),
        Action::Dispatch(call) => dispatch::before(caller, &call),
        Action::Dispatched(call, result) => dispatch::after(caller, &call, &result),
        Action::AgentStart => subagent::start(caller),
        Action::Report { text, can_be_refused } => agent_report::receive(caller, &text, can_be_refused),
        Action::AgentGone { id, was_stopped } => dispatch::agent_gone(caller, &id, was_stopped),
        Action::EndOfTurn { last_message, running_agents } => end_of_turn::judge(caller, last_message, &running_agents),
        Action::Prompt => prompt::submitted(caller),
        Action::Typed { skill, arguments } => Ok(prompt::typed(caller, skill, arguments)),
        Action::SessionStart { follows_compaction, follows_clear } => {
            session::start(caller, follows_compaction, follows_clear)
        }
        Action::SessionEnd => session::end(caller),
    }
}
