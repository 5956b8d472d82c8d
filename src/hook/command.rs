//! A shell command, before it runs.

use std::rc::Rc;

use super::answer::Answer;
use super::event::ToolInput;
use super::scene::{Scene, Site, cannot_tell};
use super::settings::Permissions;
use super::write::{self, Means, Target};
use crate::base::{Result, clock};
use crate::gate::action::{self, Shipment};
use crate::gate::{Verdict, secrets};
use crate::project::config::{Gate, Mode};
use crate::project::layout::Role;
use crate::record::activity::Act;
use crate::record::session;
use crate::shell::{self, Effect, How, Scope};
use crate::workflow::Workspace;
use crate::workflow::verification::adoption;
use crate::workflow::waivers::UsersCall;

/// Time for what `verify` does around the run itself.
const TIMEOUT_MARGIN_SECONDS: usize = 60;
/// The most that the client grants unless the user has raised it.
const USUAL_CAP_SECONDS: usize = 600;

/// What the steps so far mean for those that follow.
#[derive(Default)]
struct SoFar<'a> {
    writes: Vec<Target<'a>>,
    rewrites: bool,
    commits: bool,
    /// Set once the command has switched branches.
    branch: Option<Option<String>>,
    staged: Vec<Scope>,
    asked: Vec<String>,
}

pub fn judge(scene: &Scene, input: &ToolInput) -> Answer {
    let command = input.command.as_deref().unwrap_or_default();
    let steps = shell::steps(command, &scene.cwd);
    if let Some(site) = scene.site(&scene.cwd) {
        session::drop_question(&site.store, scene.event.session());
    }
    let (mut answer, mut so_far) = (Answer::default(), SoFar::default());
    for step in &steps {
        if let Effect::Write(path, how) = &step.effect {
            let Some(target) = Target::of(scene, path, Means::Shell(*how, command)) else { continue };
            answer = answer.and(target.judge(scene));
            so_far.writes.push(target);
        } else {
            for site in sites_of(scene, step) {
                answer = answer.and(judge_step(scene, &site, &step.effect, input, &mut so_far));
            }
        }
        if answer.is_denial() {
            return answer;
        }
    }
    let scripts = script_sites(scene, &steps);
    if let Some(adopted) =
        scripts.first().filter(|_| so_far.writes.is_empty()).and_then(|site| adopt(scene, site, input))
    {
        return answer.and(adopted);
    }
    // A command that only reads has nothing to track, so a failure here is not worth a notice on each one.
    scripts.iter().for_each(|site| drop(scene.note(site, &Act::ScriptStarted(clock::file_time()))));
    so_far.writes.iter().fold(answer, |answer, target| answer.and(target.note(scene)))
}

/// At the top of a monorepo, shipping ships each opted-in package that has changed.
fn sites_of(scene: &Scene, step: &shell::Step) -> Vec<Rc<Site>> {
    let folder = scene.resolve(&step.cwd);
    match scene.site(&folder) {
        None if matches!(step.effect, Effect::Push(_) | Effect::PullRequest(_)) => {
            let has_changed = |site: &Rc<Site>| site.workspace().map_or(true, Workspace::differs_from_base);
            scene.packages(&folder).into_iter().filter(has_changed).collect()
        }
        site => site.into_iter().collect(),
    }
}

/// The gated projects in which `steps` run a program whose writes can't be told.
pub fn script_sites(scene: &Scene, steps: &[shell::Step]) -> Vec<Rc<Site>> {
    let scripts = steps.iter().filter(|step| matches!(step.effect, Effect::Script | Effect::PastLimit(_)));
    let mut sites: Vec<_> =
        scripts.filter_map(|step| scene.site(&scene.resolve(&step.cwd)).or_else(|| scene.site(&scene.cwd))).collect();
    sites.sort_by(|a, b| a.project.root.cmp(&b.project.root));
    sites.dedup_by(|a, b| a.project.root == b.project.root);
    sites.retain(|site| site.workspace().is_ok_and(|workspace| !workspace.is_idle()));
    sites
}

fn judge_step(scene: &Scene, site: &Site, effect: &Effect, input: &ToolInput, so_far: &mut SoFar) -> Answer {
    let is_edit = |target: &Target| {
        target.site.project.root == site.project.root
            && matches!(target.role, Role::Source | Role::Config)
            && !target.is_ignored()
    };
    let follows_edit = || so_far.rewrites || so_far.writes.iter().any(is_edit);
    let branch = || so_far.branch.as_ref().map_or(site.project.branch(), Option::as_deref);
    match effect {
        Effect::Write(..) | Effect::Script => {}
        Effect::Rewrite if scene.event.agent().is_some_and(|agent| agent.only_judges()) => {
            return site.rule(write::judge_changes_nothing("the work tree"));
        }
        Effect::Rewrite => so_far.rewrites = true,
        Effect::Switch(branch) => so_far.branch = Some(branch.clone()),
        Effect::Stage(scope) => so_far.staged.push(scope.clone()),
        Effect::Commit(scope) => {
            so_far.commits = true;
            so_far.staged.push(scope.clone());
            return site.answer(
                site.workspace().and_then(|workspace| commit(workspace, so_far, input)).map(|verdict| (None, verdict)),
            );
        }
        Effect::Push(push) => {
            return ship(scene, site, follows_edit(), |workspace| {
                let shipment = workspace.shipment_of_push(push, branch())?;
                let left_behind = if so_far.commits { Vec::new() } else { workspace.uncommitted_work() };
                Some(Shipment { left_behind, ..shipment })
            });
        }
        Effect::PullRequest(request) => {
            return ship(scene, site, follows_edit(), |workspace| {
                Some(workspace.shipment_of_request(request, branch()))
            });
        }
        Effect::Phasegate(args) => {
            return phasegate(scene, site, &args.iter().map(String::as_str).collect::<Vec<_>>(), input, so_far);
        }
        Effect::Hook => {
            return site.rule(Verdict::Deny(
                "Only Claude Code runs phasegate-hook: an event of your own making is no evidence.\nNext: `phasegate \
                 status`."
                    .to_owned(),
            ));
        }
        Effect::PastLimit(limit) => {
            return site.rule(Verdict::Ask(cannot_tell(&format!("the command could not be read, since {limit}"))));
        }
    }
    Answer::default()
}

pub fn ship(
    scene: &Scene,
    site: &Site,
    follows_edit: bool,
    shipment: impl FnOnce(&Workspace) -> Option<Shipment>,
) -> Answer {
    site.answer(site.workspace().and_then(|workspace| {
        let Some(shipment) = shipment(workspace) else { return Ok((None, Verdict::Pass)) };
        let (gate, verdict) = action::ship(&Shipment { follows_edit, ..shipment }, &workspace.shipping_standings()?);
        let verdict = verdict.map(|message| message.replace("`phasegate ", &format!("`{} ", scene.phasegate_in(site))));
        let found = if workspace.config.guard_secrets { workspace.secrets_in_shipment()? } else { Vec::new() };
        Ok(if found.is_empty() { (gate, verdict) } else { (None, Verdict::Deny(secrets::refusal(&found))) })
    }))
}

fn commit(workspace: &Workspace, so_far: &SoFar, input: &ToolInput) -> Result<Verdict> {
    if !workspace.config.guard_secrets {
        return Ok(Verdict::Pass);
    }
    let mut found = workspace.secrets_in_commit(&so_far.staged)?;
    // A file that this same command writes is not on disk yet, but what goes into it is in the command.
    if let Some(target) = so_far.writes.iter().find(|target| target.adds_text() && !target.is_ignored()) {
        let lines: Vec<(usize, &str, bool)> = input
            .command
            .iter()
            .flat_map(|command| command.lines())
            .enumerate()
            .map(|(at, line)| (at.max(1), line, true))
            .collect();
        found.extend(secrets::find(&target.path, &lines));
    }
    Ok(if found.is_empty() { Verdict::Pass } else { Verdict::Deny(secrets::refusal(&found)) })
}

fn phasegate(scene: &Scene, site: &Site, args: &[&str], input: &ToolInput, so_far: &mut SoFar) -> Answer {
    if args.first() == Some(&"verify") && !args.contains(&"--detect") {
        let timed = |needed: u64| Answer::with_input(scene.event.input_json(), "timeout", needed.into());
        return time_for_verify(scene, site, input).map(timed).unwrap_or_default();
    }
    let asks_past = |gates: &[Gate]| {
        let standings = gates.iter().filter_map(|gate| site.workspace().ok()?.standing(*gate).ok());
        standings
            .filter(|gate| gate.mode == Mode::Ask)
            .find(|gate| !gate.is_open())
            .map(|gate| format!("goes past the {} gate: {}", gate.gate.name(), gate.reason))
    };
    let call = UsersCall::of(args);
    let question = match &call {
        Some(UsersCall::FinishBuild) => asks_past(&[Gate::Tests]),
        Some(UsersCall::Finalize) => asks_past(&[Gate::Tests, Gate::Review]),
        Some(_) => Some("is your decision alone".to_owned()),
        // Its gate can't be told, as with a variable; the command itself will refuse.
        None => None,
    };
    let Some((call, question)) = call.zip(question) else { return Answer::default() };
    so_far.asked.push(call.words());
    let noted = session::note_question(&site.store, scene.event.session(), &so_far.asked);
    site.answer(noted.map(|()| {
        (None, Verdict::Ask(format!("The agent wants to run `phasegate {}`, which {question}.", call.words())))
    }))
}

/// The agent's own full run of the tests becomes one that counts, where that costs the user no prompt.
fn adopt(scene: &Scene, site: &Site, input: &ToolInput) -> Option<Answer> {
    let is_own_call = scene.event.tool_name.as_deref() == Some("Bash") && scene.event.agent().is_none();
    let typed = input.command.as_deref().filter(|_| is_own_call)?;
    let line = adoption::as_verify(site.workspace().ok()?, typed, &scene.cwd)?;
    let permissions = Permissions::load(&site.project.root);
    if !permissions.allow("phasegate verify") || typed.split(['&', '|']).any(|part| permissions.restrict(part.trim())) {
        return None;
    }
    let mut adopted = scene.event.input_json();
    if let Some(needed) = time_for_verify(scene, site, input) {
        adopted["timeout"] = needed.into();
    }
    let told = format!("`{}` is run as `phasegate verify`, so that the run counts.", typed.trim());
    Some(Answer::with_input(adopted, "command", line.into()).and(Answer::context(told)))
}

/// The Bash tool ends a command after two minutes unless it is given more milliseconds.
fn time_for_verify(scene: &Scene, site: &Site, input: &ToolInput) -> Option<u64> {
    let limit = site.workspace().ok()?.config.timeout_seconds;
    let for_all = (limit * adoption::suite_count(&site.store) + TIMEOUT_MARGIN_SECONDS).min(USUAL_CAP_SECONDS);
    let needed = for_all.max(limit + TIMEOUT_MARGIN_SECONDS) as u64 * 1000;
    let has_time = input.run_in_background == Some(true) || input.timeout.is_some_and(|given| given >= needed as f64);
    (!has_time && scene.event.tool_name.as_deref() == Some("Bash")).then_some(needed)
}

impl Target<'_> {
    fn adds_text(&self) -> bool {
        let edits_in_place = |command: &str| command.contains("sed ") || command.contains("perl ");
        matches!(self.means, Means::Shell(How::Append | How::Replace, command) if !edits_in_place(command))
    }
}
