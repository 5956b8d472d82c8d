//! `phasegate-hook`: the adapter for Claude Code. One event becomes an action, and its reply at most one JSON object.

mod answer;
mod event;
mod mcp;
mod translate;
mod versions;

use std::io::{IsTerminal, Read, Write};

use crate::action::{self, Reply};
use crate::base::{Result, paths};
use crate::client::Client;
use crate::gate::Refusal;
use crate::project::Project;
use event::{Event, EventKind};

const CLIENT: Client = Client::ClaudeCode;
const MAX_EVENT_MEGABYTES: usize = 64;
const MAX_EVENT_BYTES: usize = MAX_EVENT_MEGABYTES * 1024 * 1024;
const USUAL_EVENT_BYTES: usize = 8 * 1024;

/// Never fails: any exit code but 0 would either block blindly or let the tool run unasked.
pub fn main() {
    let argument = std::env::args_os().nth(1);
    let output = match argument {
        Some(argument) if argument == "--version" => Some(format!("phasegate-hook {}", env!("CARGO_PKG_VERSION"))),
        Some(_) if std::io::stdin().is_terminal() => Some(format!(
            "phasegate-hook is run by {} and reads one event on standard input. See `phasegate --help`.",
            CLIENT.name()
        )),
        _ => respond(&read_event()),
    };
    crate::debug_log!("answer: {}", output.as_deref().unwrap_or("none"));
    print(output);
}

/// Reads one byte past the limit, so that an event over it can be told.
fn read_event() -> Vec<u8> {
    let mut bytes = Vec::with_capacity(USUAL_EVENT_BYTES);
    let _ = std::io::stdin().lock().take(MAX_EVENT_BYTES as u64 + 1).read_to_end(&mut bytes);
    bytes
}

fn print(text: Option<String>) {
    if let Some(text) = text {
        let _ = std::io::stdout().lock().write_all((text + "\n").as_bytes());
    }
}

/// The answer to the event in `bytes`, if there is anything to say.
fn respond(bytes: &[u8]) -> Option<String> {
    if bytes.len() > MAX_EVENT_BYTES {
        return respond_to_oversized(bytes);
    }
    if let Ok(event) = Event::parse(bytes) {
        return respond_to_event(&event);
    }
    match Event::parse(event::repair_json(bytes).as_bytes()) {
        Ok(event) => respond_to_event(&event),
        Err(error) => {
            report_fault(EventKind::Other, &format!("could not read the event, so nothing was checked: {error}"))
        }
    }
}

fn respond_to_event(event: &Event) -> Option<String> {
    let kind = event.kind;
    crate::debug_log!("event {kind:?}, tool {}", event.tool_name.as_deref().unwrap_or("none"));
    std::panic::set_hook(Box::new(move |_| {
        print(report_fault(kind, "an internal error occurred; please report it"));
        std::process::exit(0);
    }));
    match handle(event) {
        Ok(reply) => answer::to_json(CLIENT, &reply, kind, answer::new_input(event, &reply)),
        Err(error) => report_fault(kind, &error.to_string()),
    }
}

fn handle(event: &Event) -> Result<Reply> {
    let caller = event.caller(CLIENT);
    let reply = match translate::action(CLIENT, event) {
        Ok(Some(action)) => action::perform(&caller, action)?,
        Ok(None) => Reply::default(),
        // Outside a project there is no gate to ask the user about.
        Err(error) if caller.main_project().is_none() => Reply::to_user(error.to_string()),
        Err(error) => return Err(error),
    };
    let mut version_warning = Reply::default();
    if event.kind == EventKind::SessionStart
        && caller.project_at(&caller.cwd).is_some()
        && let Some(mismatch) = versions::mismatch(CLIENT)
    {
        version_warning = Reply::to_user(mismatch);
    }
    Ok(version_warning.and(reply))
}

/// Before a tool call the user is asked whether it may run. After any other event they are only told.
fn report_fault(kind: EventKind, fault: &str) -> Option<String> {
    let reply = match kind {
        EventKind::PreToolUse => Reply::refusing(Refusal::cannot_tell(fault)),
        _ => Reply::to_user(fault),
    };
    answer::to_json(CLIENT, &reply, kind, None)
}

fn respond_to_oversized(bytes: &[u8]) -> Option<String> {
    // The client's write must not fail on a closed pipe.
    let _ = std::io::copy(&mut std::io::stdin().lock(), &mut std::io::sink());
    let (kind, cwd) = event::kind_and_cwd(bytes);
    // Outside a project the hook stays silent.
    Project::find(&paths::resolve(&cwd))?;
    report_fault(kind, &format!("the event is larger than the limit of {MAX_EVENT_MEGABYTES} MB"))
}
