//! From one phase to the next: choosing a feature, finishing its build, finalizing it, and the checkpoints between.

use serde_json::json;

use super::{Workspace, active_plan, gate_status, review, state_steps};
use crate::base::{Result, clock, hash};
use crate::gate::verification::SuiteSummary;
use crate::gate::{GateStatus, State};
use crate::plan::{Format, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::{APPROVED_PLANS, Activation, ApprovedPlan, Feature};
use crate::project::spec_list::{self, SpecList};
use crate::record::checkpoint::{self, Checkpoint, Phase};
use crate::record::state_file::{self, BUILD_GATE};
use crate::record::{choices, file, log};

pub fn activate(workspace: &Workspace, feature: &Feature, is_by_dispatch: bool) -> Result<()> {
    let Workspace { project, config, store, .. } = workspace;
    if feature.is_retired(project, config) {
        state_file::merge(project, feature, &json!({"status": "in_progress", "branch": null, "completed": null}))?;
    }
    choices::change(store, project, |choice| {
        (choice.activation.path, choice.activation.is_by_dispatch) = (Some(feature.path.clone()), is_by_dispatch)
    })?;
    workspace.log(log::LogKind::Phase, None, &format!("activated {}", feature.path));
    Ok(())
}

/// Saves a plan that the user approved in plan mode, and makes it count. Returns its path.
pub fn adopt_plan(workspace: &Workspace, text: &str) -> Result<String> {
    let title = text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default().to_lowercase();
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && word.len() < 30);
    let name = words.take(6).collect::<Vec<_>>().join("-");
    let stem = format!("{APPROVED_PLANS}/{}-{}", clock::today(), if name.is_empty() { "plan" } else { &name });
    let is_free = workspace.project.read(format!("{stem}.md")).is_ok_and(|old| old.is_none_or(|old| old == text));
    let path = if is_free { format!("{stem}.md") } else { format!("{stem}-{}.md", &hash::of_parts([text])[..6]) };
    file::replace(&workspace.project.root, path.as_ref(), text.as_bytes())?;
    let owner = workspace.feature.as_ref().filter(|feature| !feature.path.starts_with(APPROVED_PLANS));
    choices::change(&workspace.store, &workspace.project, |choice| match owner {
        Some(feature) => {
            choice.activation.approved_plan = Some(ApprovedPlan { path: path.clone(), feature: feature.path.clone() })
        }
        None => choice.activation = Activation { path: Some(path.clone()), ..Activation::default() },
    })?;
    workspace.log(log::LogKind::Phase, Some(Gate::Plan), &format!("saved the approved plan as {path}"));
    Ok(path)
}

pub(super) fn persist_build_gate(workspace: &Workspace, feature: &Feature, tests: &GateStatus) -> Result<()> {
    let (evidence, content) = (workspace.evidence()?, workspace.content()?);
    let survey = super::verification::survey(workspace)?;
    let run = evidence.runs.last().filter(|_| survey.outcome().is_some());
    let waiver = workspace.choice.waiver(Gate::Tests).filter(|_| tests.is_waived);
    let skip_reason = match tests.state {
        State::Off => Some("user override".to_owned()),
        State::Skipped => Some(waiver.map_or(tests.reason.clone(), |waiver| waiver.reason())),
        _ => None,
    };
    let run = run.filter(|_| skip_reason.is_none());
    let suite = |own: &SuiteSummary| json!({"dir": own.dir, "command": own.command, "status": own.word()});
    let verification = json!({
        "command": run.and(survey.due_command()),
        "iterations": run.map(|run| run.iteration),
        "status": skip_reason.is_none().then(|| tests.state.name()),
        "suites": (tests.suites.len() > 1).then(|| tests.suites.iter().map(suite).collect::<Vec<_>>()),
        "skipped": skip_reason.is_some().then_some(true),
        "reason": skip_reason,
        "note": waiver.and_then(|waiver| waiver.note.as_ref()).or(
            matches!(tests.state, State::Off | State::Unconfirmed).then_some(&tests.reason)
        ),
    });
    let commits =
        workspace.project.repo.as_ref().zip(workspace.base_branch()).and_then(|(repo, base)| repo.commits_since(&base));
    let gate = json!({
        "status": "COMPLETE",
        "date": clock::today(),
        "commits": commits.unwrap_or(0),
        "verification": verification,
        "fingerprint": content.fingerprint(),
    });
    state_file::merge(&workspace.project, feature, &json!({ BUILD_GATE: gate }))
}

/// Persists the build gate and writes the checkpoint. Returns the state file, if there is a feature to have one.
pub fn finish_build(workspace: &Workspace, tests: &GateStatus, notes: &Notes) -> Result<(Option<String>, Checkpoint)> {
    if let Some(feature) = &workspace.feature {
        persist_build_gate(workspace, feature, tests)?;
        state_steps::follow(workspace, feature)?;
    }
    let checkpoint = write_checkpoint(workspace, Phase::Build, notes)?;
    Ok((workspace.feature.as_ref().map(|feature| state_file::path(&workspace.project, feature)), checkpoint))
}

/// Marks the feature completed. Returns the files that say so.
pub fn finalize(workspace: &Workspace, [tests, review]: &[GateStatus; 2]) -> Result<Vec<String>> {
    let Some(feature) = &workspace.feature else {
        return write_checkpoint(workspace, Phase::Finalize, &Notes::default()).map(|_| Vec::new());
    };
    // Read first, so that a fault in it leaves everything as it was.
    SpecList::load(&workspace.project)?;
    persist_build_gate(workspace, feature, tests)?;
    review::persist(workspace, review)?;
    write_checkpoint(workspace, Phase::Finalize, &Notes::default())?;
    let completed = json!({"status": "completed", "completed": clock::today(), "branch": workspace.project.branch()});
    state_file::merge(&workspace.project, feature, &completed)?;
    let list =
        state_file::set_listed_status(&workspace.project, feature, "completed")?.then(|| spec_list::FILE.to_owned());
    Ok([state_file::path(&workspace.project, feature)].into_iter().chain(list).collect())
}

pub fn write_checkpoint(workspace: &Workspace, phase: Phase, notes: &Notes) -> Result<Checkpoint> {
    let [plan, _, tests, review] = &gate_status::all(workspace)?;
    let next = match phase {
        Phase::Plan => Some(Phase::Build),
        Phase::Build | Phase::Review => Some(if review.is_open() { Phase::Finalize } else { Phase::Review }),
        Phase::Finalize => None,
    };
    let facts = workspace.plan_facts()?.filter(|facts| facts.substance == Substance::Real);
    let is_task_folder = facts.is_some_and(|facts| facts.format == Format::Taskfolder);
    let outcomes = || {
        let tasks = facts.and_then(|own| own.progress()).map(|own| format!("- Tasks: {own}"));
        let gates = [("Plan", plan), ("Tests", tests), ("Review", review)];
        tasks
            .into_iter()
            .chain(gates.map(|(name, gate)| format!("- {name}: {}", gate.summary())))
            .collect::<Vec<_>>()
            .join("\n")
    };
    let documents = active_plan::documents(workspace).into_iter().map(|(name, path)| format!("- {name}: {path}"));
    let checkpoint = Checkpoint {
        completed_phase: phase.name().to_owned(),
        next_phase: next.map(|next| next.name().to_owned()),
        next_command: next.map(|next| {
            format!("/phasegate:{}", if next == Phase::Build && is_task_folder { "orchestrate" } else { next.word() })
        }),
        branch: workspace.project.branch().map(str::to_owned),
        outcomes: notes.outcomes.clone().unwrap_or_else(outcomes),
        context: notes.context.clone().unwrap_or_else(|| documents.collect::<Vec<_>>().join("\n")),
    };
    let steps =
        workspace.feature.as_ref().and_then(|feature| state_steps::steps(workspace, feature).ok()).unwrap_or_default();
    let listed = |feature: &Feature| Some(SpecList::load(&workspace.project).ok()?.entry_of(feature)?.id.clone());
    let standing = checkpoint::CheckpointStatus {
        active_spec: workspace.feature.as_ref().map(|feature| listed(feature).unwrap_or_else(|| feature.id.clone())),
        review_status: match review.state {
            State::Pass => "PASS",
            State::Fail => "FAIL",
            _ => "NOT_RUN",
        },
        plan_status: match facts {
            Some(_) => "LOADED",
            None if plan.is_waived => "BYPASSED",
            None => "NOT_APPLICABLE",
        },
        step_progress: (!steps.is_empty()).then(|| {
            format!("{}/{}", steps.iter().filter(|step| step.status == Status::Complete).count(), steps.len())
        }),
        clear_reason: (phase == Phase::Build && next == Some(Phase::Review))
            .then_some("The review should start without the builder's assumptions."),
    };
    checkpoint::write(&workspace.project, &checkpoint, &standing)?;
    workspace.log(log::LogKind::Phase, None, &format!("completed {}", phase.name()));
    Ok(checkpoint)
}

/// What the agent wants the next session to know. Without them, the checkpoint gets the plain facts.
#[derive(Debug, Clone, Default)]
pub struct Notes {
    pub outcomes: Option<String>,
    pub context: Option<String>,
}
