//! What the user typed: a prompt, which resets the end-of-turn loop, or a command that only they may give.

use super::caller::Caller;
use super::{Reply, approval};
use crate::base::{Error, Result};
use crate::gate::end_of_turn;
use crate::project::config::Gate;
use crate::record::session::{self, StopLoop};
use crate::workflow::{Workspace, active_feature, active_plan, setup, waivers};

pub fn submitted(caller: &Caller) -> Result<Reply> {
    for opened in caller.projects() {
        approval::forget_proposal(&opened.store, caller.session);
        // The user may have edited a plan in place meanwhile.
        active_feature::expire_cache(&opened.project);
        if let Ok(workspace) = opened.workspace() {
            active_plan::refresh_cached_plan_check(workspace);
        }
        if session::read(&opened.store, caller.session)?.stop_loop != StopLoop::default() {
            session::update(&opened.store, caller.session, |session| {
                end_of_turn::restart_after_prompt(&mut session.stop_loop)
            })?;
        }
    }
    Ok(Reply::default())
}

/// The skills that take effect as soon as the user types them.
#[derive(Clone, Copy)]
enum UserCommand {
    Skip,
    Accept,
    Setup,
    BuildWithoutTests,
}

impl UserCommand {
    fn parse(skill: &str, arguments: &str) -> Option<Self> {
        match skill {
            "skip" => Some(Self::Skip),
            "accept" => Some(Self::Accept),
            "setup" => Some(Self::Setup),
            "build" if arguments.split_whitespace().any(|word| word == "--skip-verify") => {
                Some(Self::BuildWithoutTests)
            }
            _ => None,
        }
    }

    /// Says what it did.
    fn run(self, workspace: &Workspace, arguments: &str) -> Result<String> {
        let (first_word, rest) = arguments.split_once(char::is_whitespace).unwrap_or((arguments, ""));
        let rest = rest.trim();
        match self {
            Self::BuildWithoutTests => waivers::waive(workspace, Gate::Tests, None),
            Self::Setup => setup::apply(workspace, first_word == "--shared"),
            Self::Accept => waivers::accept(workspace, parse_gate(first_word)?),
            Self::Skip if rest == "--clear" => waivers::withdraw_waiver(workspace, parse_gate(first_word)?),
            Self::Skip => {
                let reason = rest.trim_start_matches("--reason").trim().trim_matches('"');
                waivers::waive(workspace, parse_gate(first_word)?, Some(reason))
            }
        }
    }
}

pub fn typed(caller: &Caller, skill: &str, arguments: &str) -> Reply {
    let Some(command) = UserCommand::parse(skill, arguments) else { return Reply::default() };
    let Some(opened) = caller.main_project() else { return Reply::default() };
    match opened.workspace().and_then(|workspace| command.run(workspace, arguments)) {
        Ok(outcome) => Reply::to_both(outcome),
        Err(error) => Reply::to_both(format!("Nothing was changed: {error}.")),
    }
}

fn parse_gate(word: &str) -> Result<Gate> {
    Gate::parse(word.trim_end_matches([':', ',']))
        .ok_or_else(|| Error::new("name a gate first: plan, plan-check, tests or review"))
}
