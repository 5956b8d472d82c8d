//! `phasegate-hook`: the adapter for Claude Code. One event becomes an action, and its reply at most one JSON object.

mod answer;
mod event;
mod mcp;
mod translate;
mod versions;

use std::io::{IsTerminal, Read, Write};

use crate::action::{self, Reply};
use crate::base::Result;
use crate::gate::Refusal;
use event::{Event, Kind};

const MAX_EVENT_BYTES: usize = 64 << 20;

/// Never fails: any exit code but 0 would either block blindly or let the tool run unasked.
pub fn main() {
    let printed = if std::env::args_os().nth(1).is_some_and(|argument| argument == "--version") {
        Some(format!("phasegate-hook {}", env!("CARGO_PKG_VERSION")))
    } else if std::env::args_os().len() > 1 && std::io::stdin().is_terminal() {
        Some(
            "phasegate-hook is run by Claude Code and reads one event on standard input. See `phasegate --help`."
                .to_owned(),
        )
    } else {
        let mut bytes = Vec::with_capacity(8 << 10);
        let _ = std::io::stdin().lock().take(MAX_EVENT_BYTES as u64 + 1).read_to_end(&mut bytes);
        respond(&bytes)
    };
    print(printed);
}

fn print(text: Option<String>) {
    if let Some(text) = text {
        let _ = std::io::stdout().lock().write_all((text + "\n").as_bytes());
    }
}

/// The answer to the event in `bytes`, if there is anything to say.
fn respond(bytes: &[u8]) -> Option<String> {
    if bytes.len() > MAX_EVENT_BYTES {
        return oversized(bytes);
    }
    let mended;
    let event = match Event::parse(bytes) {
        Ok(event) => event,
        Err(_) => {
            mended = event::mended(bytes);
            match Event::parse(mended.as_bytes()) {
                Ok(event) => event,
                Err(error) => {
                    return undecided(
                        Kind::Other,
                        &format!("could not read the event, so nothing was checked: {error}"),
                    );
                }
            }
        }
    };
    let kind = event.kind;
    std::panic::set_hook(Box::new(move |_| {
        print(undecided(kind, "an internal error occurred; please report it"));
        std::process::exit(0);
    }));
    match handle(&event) {
        Ok(reply) => answer::to_wire(&reply, kind, answer::new_input(&event, &reply)),
        Err(error) => undecided(kind, &error.to_string()),
    }
}

fn handle(event: &Event) -> Result<Reply> {
    let caller = event.caller();
    let reply = match translate::action(event) {
        Err(error) if caller.home().is_none() => Reply::to_user(error.to_string()),
        action => action?.map_or(Ok(Reply::default()), |action| action::perform(&caller, action))?,
    };
    let is_opening = event.kind == Kind::SessionStart && caller.project_at(&caller.cwd).is_some();
    Ok(is_opening.then(versions::mismatch).flatten().map(Reply::to_user).unwrap_or_default().and(reply))
}

fn undecided(kind: Kind, fault: &str) -> Option<String> {
    let reply = if kind == Kind::PreToolUse { Some(Refusal::cannot_tell(fault)).into() } else { Reply::to_user(fault) };
    answer::to_wire(&reply, kind, None)
}

fn oversized(bytes: &[u8]) -> Option<String> {
    let _ = std::io::copy(&mut std::io::stdin().lock(), &mut std::io::sink());
    let (kind, cwd) = event::glimpse(bytes);
    crate::project::Project::find(&crate::base::paths::resolve(&cwd))?;
    undecided(kind, &format!("the event is larger than the limit of {} MB", MAX_EVENT_BYTES >> 20))
}
