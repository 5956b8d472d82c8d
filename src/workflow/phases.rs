//! From one phase to the next: choosing a feature, finishing its build, finalizing it, and the checkpoints between.

use serde_json::{Value, json};

use super::workspace::Workspace;
use super::{active_plan, gate_status, review, state_steps, verification};
use crate::base::yaml::Yaml;
use crate::base::{Result, clock, hash};
use crate::gate::plan::PlanFacts;
use crate::gate::{GateStatus, State, SuiteSummary};
use crate::plan::{Format, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::{APPROVED_PLANS, Activation, ApprovedPlan, Feature};
use crate::project::spec_list::{self, SpecList};
use crate::record::checkpoint::{self, Checkpoint, CheckpointStatus, Phase};
use crate::record::log::LogKind;
use crate::record::state_file::{self, BUILD_GATE};
use crate::record::{branch_state, file};

/// How `state.yaml` starts the reason for a verification that the user skipped.
const USER_OVERRIDE: &str = "user override";

/// What the agent wants the next session to know. Without them, the checkpoint gets the plain facts.
#[derive(Debug, Clone, Default)]
pub struct Notes {
    pub outcomes: Option<String>,
    pub context: Option<String>,
}

pub fn activate(workspace: &Workspace, feature: &Feature, is_by_dispatch: bool) -> Result<()> {
    let Workspace { project, config, store, .. } = workspace;
    if feature.is_retired(project, config) {
        state_file::merge(project, feature, &json!({"status": "in_progress", "branch": null, "completed": null}))?;
    }
    branch_state::change(store, project, |choice| {
        choice.activation.path = Some(feature.path.clone());
        choice.activation.is_by_dispatch = is_by_dispatch;
    })?;
    workspace.log(LogKind::Phase, None, &format!("activated {}", feature.path));
    Ok(())
}

/// Saves a plan that the user approved in plan mode, and makes it count. Returns its path.
pub fn adopt_plan(workspace: &Workspace, text: &str) -> Result<String> {
    let path = path_for_plan(workspace, text);
    file::replace(&workspace.project.root, path.as_ref(), text.as_bytes())?;
    let owner = workspace.feature.as_ref().filter(|feature| !feature.path.starts_with(APPROVED_PLANS));
    branch_state::change(&workspace.store, &workspace.project, |choice| match owner {
        Some(feature) => {
            choice.activation.approved_plan = Some(ApprovedPlan { path: path.clone(), feature: feature.path.clone() })
        }
        None => choice.activation = Activation { path: Some(path.clone()), ..Activation::default() },
    })?;
    workspace.log(LogKind::Phase, Some(Gate::Plan), &format!("saved the approved plan as {path}"));
    Ok(path)
}

/// By today's date and the plan's title, with a hash if another plan has that name.
fn path_for_plan(workspace: &Workspace, text: &str) -> String {
    let title = text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default().to_lowercase();
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && word.len() < 30);
    let name = words.take(6).collect::<Vec<_>>().join("-");
    let stem = format!("{APPROVED_PLANS}/{}-{}", clock::today(), if name.is_empty() { "plan" } else { &name });
    let is_free = workspace.project.read(format!("{stem}.md")).is_ok_and(|old| old.is_none_or(|old| old == text));
    if is_free { format!("{stem}.md") } else { format!("{stem}-{}.md", &hash::of_parts([text])[..6]) }
}

/// Whether `state`, a `state.yaml`, says that `build finish` was run on the present content.
pub(super) fn is_built(workspace: &Workspace, state: &Yaml) -> Result<bool> {
    let Some(built) = state.get(BUILD_GATE).get("fingerprint").text() else { return Ok(false) };
    Ok(built == workspace.content()?.fingerprint())
}

pub(super) fn is_build_gate_waived(state: &Yaml) -> bool {
    let reason = state.get(BUILD_GATE).get("verification").get("reason").text();
    reason.is_some_and(|reason| reason.starts_with(USER_OVERRIDE))
}

pub(super) fn persist_build_gate(workspace: &Workspace, feature: &Feature, tests: &GateStatus) -> Result<()> {
    let commits = || workspace.project.repo.as_ref()?.commits_since(&workspace.base_branch()?);
    let gate = json!({
        "status": "COMPLETE",
        "date": clock::today(),
        "commits": commits().unwrap_or(0),
        "verification": recorded_verification(workspace, tests)?,
        "fingerprint": workspace.content()?.fingerprint(),
    });
    state_file::merge(&workspace.project, feature, &json!({ BUILD_GATE: gate }))
}

/// A null removes what an earlier record had under that key.
fn recorded_verification(workspace: &Workspace, tests: &GateStatus) -> Result<Value> {
    let waiver = if tests.is_waived { workspace.branch_state.waiver(Gate::Tests) } else { None };
    let skip_reason = match (tests.state, waiver) {
        (State::Off, _) => Some(USER_OVERRIDE.to_owned()),
        (State::Skipped, Some(waiver)) => Some(waiver.reason()),
        (State::Skipped, None) => Some(tests.reason.clone()),
        _ => None,
    };
    let note = match tests.state {
        State::Off | State::Unconfirmed => Some(&tests.reason),
        _ => waiver.and_then(|waiver| waiver.note.as_ref()),
    };
    let suite = |suite: &SuiteSummary| json!({"dir": suite.dir, "command": suite.command, "status": suite.word()});
    let mut verification = json!({
        "command": null,
        "iterations": null,
        "status": skip_reason.is_none().then(|| tests.state.name()),
        "suites": (tests.suites.len() > 1).then(|| tests.suites.iter().map(suite).collect::<Vec<_>>()),
        "skipped": skip_reason.is_some().then_some(true),
        "reason": skip_reason,
        "note": note,
    });
    let statuses = verification::statuses(workspace)?;
    if skip_reason.is_none()
        && statuses.outcome_of_due().is_some()
        && let Some(run) = workspace.evidence()?.here.runs.last()
    {
        verification["command"] = json!(statuses.due_command());
        verification["iterations"] = json!(run.iteration);
    }
    Ok(verification)
}

/// Persists the build gate and writes the checkpoint. Returns the state file, if there is a feature to have one.
pub fn finish_build(workspace: &Workspace, tests: &GateStatus, notes: &Notes) -> Result<(Option<String>, Checkpoint)> {
    if let Some(feature) = &workspace.feature {
        persist_build_gate(workspace, feature, tests)?;
        state_steps::sync_with_plan(workspace, feature)?;
    }
    let checkpoint = write_checkpoint(workspace, Phase::Build, notes)?;
    Ok((workspace.feature.as_ref().map(|feature| state_file::path(&workspace.project, feature)), checkpoint))
}

/// Marks the feature completed. Returns the files that say so.
pub fn finalize(workspace: &Workspace, [tests, review]: &[GateStatus; 2]) -> Result<Vec<String>> {
    let project = &workspace.project;
    let Some(feature) = &workspace.feature else {
        write_checkpoint(workspace, Phase::Finalize, &Notes::default())?;
        return Ok(Vec::new());
    };
    // Read first, so that a fault in it leaves everything as it was.
    SpecList::load(project)?;
    persist_build_gate(workspace, feature, tests)?;
    review::persist(workspace, review)?;
    write_checkpoint(workspace, Phase::Finalize, &Notes::default())?;
    let completed = json!({"status": "completed", "completed": clock::today(), "branch": project.branch()});
    state_file::merge(project, feature, &completed)?;
    let mut files = vec![state_file::path(project, feature)];
    if state_file::set_listed_status(project, feature, "completed")? {
        files.push(spec_list::FILE.to_owned());
    }
    Ok(files)
}

pub fn write_checkpoint(workspace: &Workspace, phase: Phase, notes: &Notes) -> Result<Checkpoint> {
    let gates = gate_status::all(workspace)?;
    let [plan, _, _, review] = &gates;
    let plan_facts = workspace.plan_facts()?.filter(|facts| facts.substance == Substance::Real);
    let next = match phase {
        Phase::Plan => Some(Phase::Build),
        Phase::Build | Phase::Review if review.is_open() => Some(Phase::Finalize),
        Phase::Build | Phase::Review => Some(Phase::Review),
        Phase::Finalize => None,
    };
    let is_task_folder = plan_facts.is_some_and(|facts| facts.format == Format::Taskfolder);
    let skill_of = |phase: Phase| if phase == Phase::Build && is_task_folder { "orchestrate" } else { phase.word() };
    let checkpoint = Checkpoint {
        completed_phase: phase.name().to_owned(),
        next_phase: next.map(|next| next.name().to_owned()),
        next_command: next.map(|next| workspace.client.skill(skill_of(next))),
        branch: workspace.project.branch().map(str::to_owned),
        outcomes: notes.outcomes.clone().unwrap_or_else(|| plain_outcomes(plan_facts, &gates)),
        context: notes.context.clone().unwrap_or_else(|| plain_context(workspace)),
    };
    let status = CheckpointStatus {
        active_spec: workspace.feature.as_ref().map(|feature| listed_id(workspace, feature)),
        review_status: match review.state {
            State::Pass => "PASS",
            State::Fail => "FAIL",
            _ => "NOT_RUN",
        },
        plan_status: match plan_facts {
            Some(_) => "LOADED",
            None if plan.is_waived => "BYPASSED",
            None => "NOT_APPLICABLE",
        },
        step_progress: step_progress(workspace),
        clear_reason: (phase == Phase::Build && next == Some(Phase::Review))
            .then_some("The review should start without the builder's assumptions."),
    };
    checkpoint::write(&workspace.project, &checkpoint, &status)?;
    workspace.log(LogKind::Phase, None, &format!("completed {}", phase.name()));
    Ok(checkpoint)
}

fn plain_outcomes(plan_facts: Option<&PlanFacts>, [plan, _, tests, review]: &[GateStatus; 4]) -> String {
    let mut lines = Vec::new();
    if let Some(progress) = plan_facts.and_then(PlanFacts::progress) {
        lines.push(format!("- Tasks: {progress}"));
    }
    for (name, status) in [("Plan", plan), ("Tests", tests), ("Review", review)] {
        lines.push(format!("- {name}: {}", status.summary()));
    }
    lines.join("\n")
}

fn plain_context(workspace: &Workspace) -> String {
    let documents = active_plan::documents(workspace);
    documents.iter().map(|(name, path)| format!("- {name}: {path}")).collect::<Vec<_>>().join("\n")
}

/// The feature's id in the project's list of specs, if it is listed there.
fn listed_id(workspace: &Workspace, feature: &Feature) -> String {
    let list = SpecList::load(&workspace.project).ok();
    list.as_ref().and_then(|list| list.entry_of(feature)).map_or(&feature.id, |entry| &entry.id).clone()
}

/// "2/3".
fn step_progress(workspace: &Workspace) -> Option<String> {
    let steps = state_steps::steps(workspace, workspace.feature.as_ref()?).ok()?;
    let completed = steps.iter().filter(|step| step.status == Status::Complete).count();
    (!steps.is_empty()).then(|| format!("{completed}/{}", steps.len()))
}
