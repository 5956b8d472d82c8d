//! `phasegate-hook`: one event in, nothing or one JSON object out. Only this module knows the client's wire format.

mod agent_call;
mod answer;
mod command;
mod event;
mod post_tool;
mod pre_tool;
mod prompt;
pub mod rehearsal;
mod scene;
mod session;
pub mod settings;
mod stop;
mod subagent;
mod write;

use std::io::{IsTerminal, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use answer::Answer;
use event::{Event, Kind};
use scene::Scene;

use crate::base::Result;
use crate::gate::Verdict;

const MAX_EVENT_BYTES: usize = 64 << 20;

/// Never fails: any exit code but 0 would either block blindly or let the tool run unasked.
pub fn main() {
    std::panic::set_hook(Box::new(|_| {}));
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
    if let Some(text) = printed {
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
                    return Answer::notice(format!("could not read the event, so nothing was checked: {error}"))
                        .to_wire(Kind::Other);
                }
            }
        }
    };
    let fault = match catch_unwind(AssertUnwindSafe(|| handle(&event))) {
        Ok(Ok(answer)) => return answer.to_wire(event.kind),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "an internal error occurred; please report it".to_owned(),
    };
    undecided(event.kind, &fault)
}

fn handle(event: &Event) -> Result<Answer> {
    let scene = Scene::of(event);
    match event.kind {
        Kind::PreToolUse => pre_tool::handle(&scene),
        Kind::PostToolUse | Kind::PostToolUseFailure => post_tool::handle(&scene),
        Kind::Stop => stop::handle(&scene),
        Kind::SubagentStart => subagent::start(&scene),
        Kind::SubagentStop => subagent::stop(&scene),
        Kind::SessionStart => session::start(&scene),
        Kind::SessionEnd => session::end(&scene),
        Kind::UserPromptSubmit => prompt::submitted(&scene),
        Kind::UserPromptExpansion => prompt::expanded(&scene),
        Kind::Other => Ok(Answer::default()),
    }
}

/// Damage opens no gate and locks nobody out: the user decides.
fn undecided(kind: Kind, fault: &str) -> Option<String> {
    if kind == Kind::PreToolUse { Answer::from(Verdict::Ask(scene::cannot_tell(fault))) } else { Answer::notice(fault) }
        .to_wire(kind)
}

fn oversized(bytes: &[u8]) -> Option<String> {
    let _ = std::io::copy(&mut std::io::stdin().lock(), &mut std::io::sink());
    let (kind, cwd) = event::glimpse(bytes);
    crate::project::Project::find(&crate::base::paths::resolve(&cwd))?;
    undecided(kind, &format!("the event is larger than the limit of {} MB", MAX_EVENT_BYTES >> 20))
}
