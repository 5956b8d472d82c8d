//! PostToolUse and PostToolUseFailure: what a tool call turned out to do.

use super::answer::Answer;
use super::event::{Kind, Tool, ToolInput};
use super::scene::{Scene, Site};
use super::write::{Means, Target};
use super::{agent_call, command, subagent};
use crate::base::{Result, counted, hash, text};
use crate::gate::{State, action, bulleted};
use crate::project::config::{Gate, Mode};
use crate::project::layout::Role;
use crate::record::{activity, log, session};
use crate::shell::{self, Effect};

pub fn handle(scene: &Scene) -> Result<Answer> {
    let (event, input) = (scene.event, scene.event.input().unwrap_or_default());
    match event.tool() {
        Tool::Shell => after_command(scene, &input),
        Tool::Agent => agent_call::after(scene, &input),
        _ if event.kind == Kind::PostToolUseFailure => Ok(Answer::default()),
        Tool::Edit => match input.file_path.and_then(|path| Target::of(scene, &path, Means::Tool)) {
            Some(target) if target.role == Role::Plan => after_plan_edit(scene, &target.site),
            target => Ok(target.map(|target| target.note(scene)).unwrap_or_default()),
        },
        Tool::Handback => subagent::handback(scene, input.message.as_deref().unwrap_or_default()),
        Tool::ExitPlanMode => adopt_plan(scene),
        Tool::PullRequest { creates: true } => scene
            .home()
            .map_or(Ok(()), |site| site.workspace()?.note_pull_request(&event.response().to_string()))
            .map(|()| Answer::default()),
        Tool::PullRequest { .. } | Tool::Other => Ok(Answer::default()),
    }
}

fn after_command(scene: &Scene, input: &ToolInput) -> Result<Answer> {
    let command = input.command.as_deref().unwrap_or_default();
    let (steps, mut answer) = (shell::steps(command, &scene.cwd), Answer::default());
    for step in &steps {
        match &step.effect {
            Effect::Write(path, how) => match Target::of(scene, path, Means::Shell(*how, command)) {
                Some(target) if target.role == Role::Plan => answer = answer.and(after_plan_edit(scene, &target.site)?),
                _ => {}
            },
            Effect::PullRequest(request) if request.creates => {
                let Some(site) = scene.site(&scene.resolve(&step.cwd)) else { continue };
                let workspace = site.workspace()?;
                if workspace.shipment_of_request(request, workspace.project.branch()).other_source.is_none() {
                    workspace.note_pull_request(scene.event.response()["stdout"].as_str().unwrap_or_default())?;
                    // A pull request can still take commits, so this is said afterwards rather than asked before.
                    let files = if workspace.is_idle() { Vec::new() } else { workspace.uncommitted_work() };
                    if !files.is_empty() {
                        answer = answer.and(Answer::to_both(action::left_behind(&files)));
                    }
                }
            }
            _ => {}
        }
    }
    let goes_on = input.run_in_background == Some(true) || scene.event.tool_name.as_deref() == Some("Monitor");
    let moves_tree_by_git = steps.iter().any(|step| matches!(step.effect, Effect::Switch(_)))
        && steps.iter().any(|step| step.effect == Effect::Rewrite);
    for site in command::script_sites(scene, &steps) {
        if !goes_on {
            let _ = activity::note_script_end(&site.store, scene.event.session());
        }
        if !moves_tree_by_git {
            answer = answer.and(report_changes(scene, &site)?);
        }
    }
    Ok(answer)
}

/// While the plan gate is shut, says which source files a script changed. Nothing is reverted.
fn report_changes(scene: &Scene, site: &Site) -> Result<Answer> {
    let workspace = site.workspace()?;
    let plan = workspace.standing(Gate::Plan)?;
    if plan.is_open()
        || plan.mode < Mode::Ask
        || workspace.project.repo.as_ref().is_some_and(|repo| repo.is_mid_merge())
    {
        return Ok(Answer::default());
    }
    let changed = workspace.changed_past_plan_gate(&activity::read(&site.store, scene.event.session()))?;
    if changed.is_empty() {
        return Ok(Answer::default());
    }
    let made = changed.iter().filter(|path| workspace.content().is_ok_and(|content| content.has_gained(path)));
    session::update(&site.store, scene.event.session(), |session| session.strays.extend(made.take(100).cloned()))?;
    let finding = format!(
        "That command changed {} while the plan gate is shut:{}",
        counted(changed.len(), "source file"),
        bulleted(&changed, 10)
    );
    workspace.log(log::Kind::Warning, Some(Gate::Plan), &finding);
    Ok(Answer::to_both(format!("{finding}\nNothing was reverted. Next: {}.", plan.remedy)))
}

/// Names each new error of the plan once, and keeps the steps in line with its ticks.
fn after_plan_edit(scene: &Scene, site: &Site) -> Result<Answer> {
    let workspace = site.workspace()?;
    let Some((feature, facts)) = workspace.feature.as_ref().zip(workspace.plan_facts()?) else {
        return Ok(Answer::default());
    };
    workspace.follow_ticks(feature)?;
    if workspace.standing(Gate::PlanCheck)?.state != State::Fail {
        return Ok(Answer::default());
    }
    let new: Vec<String> = session::update(&site.store, scene.event.session(), |session| {
        // Without its line, since an edit above an error moves it.
        let mut is_new = |position: &str, message: &str| {
            session.said.insert(hash::of_parts([
                position.split(':').next().unwrap_or_default(),
                &message.replace(|c: char| c.is_ascii_digit(), ""),
                &ids_in(message),
            ]))
        };
        facts
            .errors
            .iter()
            .filter(|(position, message)| is_new(position, message))
            .map(|(position, message)| format!("{position}: {message}"))
            .collect()
    })?;
    Ok(if new.is_empty() {
        Answer::default()
    } else {
        Answer::context(format!(
            "The plan has {}:{}\nNext: fix the plan; `phasegate check` shows how.",
            counted(new.len(), "new error"),
            bulleted(&new, 10)
        ))
    })
}

/// The words of `message` that hold a digit and are no line number.
fn ids_in(message: &str) -> String {
    let words: Vec<&str> = message.split_whitespace().collect();
    let is_line_number =
        |at: usize| words[..at].iter().rev().take(3).any(|word| word.trim_start_matches('(').starts_with("line"));
    (0..words.len())
        .filter(|at| words[*at].contains(|c: char| c.is_ascii_digit()) && !is_line_number(*at))
        .map(|at| words[at])
        .collect()
}

fn adopt_plan(scene: &Scene) -> Result<Answer> {
    let Some(site) = scene.home() else { return Ok(Answer::default()) };
    let (response, input) = (scene.event.response(), scene.event.input_json());
    let from_file = || text::read(response["filePath"].as_str()?.as_ref()).ok().flatten();
    let plan = response["plan"].as_str().or(input["plan"].as_str()).map(str::to_owned).or_else(from_file);
    let Some(plan) = plan.filter(|plan| !plan.trim().is_empty()) else { return Ok(Answer::default()) };
    Ok(Answer::context(format!(
        "The approved plan is saved as {} and opens the plan gate.",
        site.workspace()?.adopt_plan(&plan)?
    )))
}
