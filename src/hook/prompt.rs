//! What the user typed: a prompt, which resets the loop, or a command that waives or accepts.

use super::answer::Answer;
use super::scene::Scene;
use crate::base::{Error, Result};
use crate::project::config::Gate;
use crate::record::session::{self, StopLoop};
use crate::workflow::Workspace;

pub fn submitted(scene: &Scene) -> Result<Answer> {
    let (id, prompt) = (scene.event.session(), scene.event.prompt.as_deref().unwrap_or_default());
    let mut answer = Answer::default();
    for site in scene.sites() {
        // The user may have edited a task file in place meanwhile.
        let _ = site.workspace().map(Workspace::renew_glance);
        if prompt.trim_start().starts_with("<task-notification>") {
            // The agent that this is about has ended, so a task that it still has will get no report.
            let Ok(workspace) = site.workspace() else { continue };
            let ended = prompt.split("<task-id>").nth(1).and_then(|rest| rest.split("</task-id>").next());
            for held in
                workspace.held_tasks(id)?.iter().filter(|held| ended.is_some() && held.by.agent_id.as_deref() == ended)
            {
                answer = answer.and(Answer::context(workspace.release(held, true)?));
            }
        } else if session::read(&site.store, id)?.stop_loop != StopLoop::default() {
            session::update(&site.store, id, |session| {
                // A read-only turn after the bound is reminded once, and later ones are left in peace.
                let StopLoop { gave_up_on, held, offered_choices, .. } = std::mem::take(&mut session.stop_loop);
                session.stop_loop =
                    StopLoop { gave_up_on, was_reminded: held == 0 && offered_choices, ..StopLoop::default() };
            })?;
        }
    }
    Ok(answer)
}

/// This event comes only for a command that the user typed, which is what makes it their word.
pub fn expanded(scene: &Scene) -> Result<Answer> {
    let skill =
        scene.event.command_name.as_deref().and_then(|name| name.trim_start_matches('/').strip_prefix("phasegate:"));
    let arguments = scene.event.command_args.as_deref().unwrap_or_default().trim();
    let skips_verify = arguments.split_whitespace().any(|word| word == "--skip-verify");
    let Some(site) = (matches!(skill, Some("skip" | "accept")) || (skill == Some("build") && skips_verify))
        .then(|| scene.home())
        .flatten()
    else {
        return Ok(Answer::default());
    };
    let (word, rest) =
        arguments.split_once(char::is_whitespace).map_or((arguments, ""), |(word, rest)| (word, rest.trim()));
    let gate = || {
        Gate::parse(word.trim_end_matches([':', ',']))
            .ok_or_else(|| Error::new("name a gate first: plan, plan-check, tests or review"))
    };
    let done = site.workspace().and_then(|workspace| match skill {
        Some("build") => workspace.waive(Gate::Tests, None),
        Some("accept") => workspace.accept(gate()?),
        _ if rest == "--clear" => workspace.withdraw_waiver(gate()?),
        _ => workspace.waive(gate()?, Some(rest.trim_start_matches("--reason").trim().trim_matches('"'))),
    });
    Ok(Answer::to_both(done.unwrap_or_else(|error| format!("Nothing was changed: {error}."))))
}
