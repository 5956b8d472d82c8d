//! What the user typed: a prompt, which resets the loop, or a command that only they may give.

use super::caller::Caller;
use super::{Reply, approval};
use crate::base::{Error, Result};
use crate::project::config::Gate;
use crate::record::session::{self, StopLoop};
use crate::workflow::{active_feature, active_plan, setup, waivers};

pub fn submitted(caller: &Caller) -> Result<Reply> {
    let id = caller.session;
    for opened in caller.projects() {
        approval::withdraw(&opened.store, id);
        // The user may have edited a plan in place meanwhile.
        active_feature::look_again(&opened.project);
        let _ = opened.workspace().map(active_plan::refresh_cached_plan_check);
        if session::read(&opened.store, id)?.stop_loop != StopLoop::default() {
            session::update(&opened.store, id, |session| {
                // A read-only turn after the bound is reminded once, and later ones are left in peace.
                let StopLoop { gave_up_on, held, offered_choices, .. } = std::mem::take(&mut session.stop_loop);
                session.stop_loop =
                    StopLoop { gave_up_on, was_reminded: held == 0 && offered_choices, ..StopLoop::default() };
            })?;
        }
    }
    Ok(Reply::default())
}

pub fn typed(caller: &Caller, skill: &str, arguments: &str) -> Reply {
    let skips_verify = skill == "build" && arguments.split_whitespace().any(|word| word == "--skip-verify");
    let Some(opened) = (matches!(skill, "skip" | "accept" | "setup") || skips_verify).then(|| caller.home()).flatten()
    else {
        return Reply::default();
    };
    let (word, rest) =
        arguments.split_once(char::is_whitespace).map_or((arguments, ""), |(word, rest)| (word, rest.trim()));
    let gate = || {
        Gate::parse(word.trim_end_matches([':', ',']))
            .ok_or_else(|| Error::new("name a gate first: plan, plan-check, tests or review"))
    };
    let done = opened.workspace().and_then(|workspace| match skill {
        "build" => waivers::waive(workspace, Gate::Tests, None),
        "setup" => setup::apply(workspace, word == "--shared"),
        "accept" => waivers::accept(workspace, gate()?),
        _ if rest == "--clear" => waivers::withdraw_waiver(workspace, gate()?),
        _ => waivers::waive(workspace, gate()?, Some(rest.trim_start_matches("--reason").trim().trim_matches('"'))),
    });
    Reply::to_both(done.unwrap_or_else(|error| format!("Nothing was changed: {error}.")))
}
