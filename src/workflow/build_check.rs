//! The build check between tasks, and tracing its failure to a task.

use super::{Workspace, active_plan, orchestration, verification};
use crate::base::{Result, clock};
use crate::plan::Plan;
use crate::project::feature::Feature;
use crate::record::evidence::{Build, Outcome};
use crate::record::tasks::{Ledger, TaskFailure};
use crate::record::{log, run_log};
use crate::verify::suite::Suite;
use crate::verify::{launch, output, process};

pub struct BuildCheck {
    pub command: Option<String>,
    pub outcome: Outcome,
    pub excerpt: String,
    pub log: Option<String>,
    /// The tasks whose files the failure names, and whether each has a retry left.
    pub suspects: Vec<(String, bool)>,
}

/// One run of the build command.
struct BuildRun {
    outcome: Outcome,
    /// The failing part of `output`.
    excerpt: String,
    output: String,
    log: Option<String>,
}

pub fn check(workspace: &Workspace, live: bool) -> Result<BuildCheck> {
    let command = verification::build_command(workspace)?;
    let build = match &command {
        Some(command) => {
            let build = run_build(workspace, command, live)?;
            record_build(workspace, command, &build)?;
            build
        }
        None => BuildRun { outcome: Outcome::NoTests, excerpt: String::new(), output: String::new(), log: None },
    };
    let suspects = match &workspace.feature {
        Some(feature) => update_ledger(workspace, feature, &build)?,
        None => Vec::new(),
    };
    Ok(BuildCheck { command, outcome: build.outcome, excerpt: build.excerpt, log: build.log, suspects })
}

fn run_build(workspace: &Workspace, command: &str, live: bool) -> Result<BuildRun> {
    let job = launch::job(&workspace.project.root, &Suite::plain(command));
    let finished = process::run(&job, workspace.config.time_limit(), live)?;
    let parsed = output::read_text(&finished)?;
    let log = run_log::keep(&workspace.store, &finished.output, &[]);
    if finished.end == process::End::Exited(Some(0)) {
        return Ok(BuildRun { outcome: Outcome::Pass, excerpt: String::new(), output: finished.output, log });
    }
    let outcome = if parsed.outcome.is_failure() { parsed.outcome } else { Outcome::Fail };
    Ok(BuildRun { outcome, excerpt: parsed.excerpt, output: finished.output, log })
}

fn record_build(workspace: &Workspace, command: &str, build: &BuildRun) -> Result<()> {
    let record = Build {
        at: clock::now(),
        fingerprint: workspace.content_now()?.fingerprint().to_owned(),
        command: command.to_owned(),
        outcome: build.outcome,
        excerpt: build.excerpt.clone(),
        ..Build::default()
    };
    workspace.update_evidence(|evidence| evidence.add_build(record))?;
    workspace.log(log::LogKind::Run, None, &format!("build check `{command}`: {}", build.outcome.name()));
    Ok(())
}

/// Puts a failed build on the record of the tasks that may have caused it. Returns [`BuildCheck::suspects`].
fn update_ledger(workspace: &Workspace, feature: &Feature, build: &BuildRun) -> Result<Vec<(String, bool)>> {
    let _lock = workspace.store.lock(orchestration::LOCK)?;
    let mut ledger = workspace.ledger(feature)?;
    let mut suspects = Vec::new();
    if build.outcome == Outcome::Fail {
        let plan = active_plan::load(workspace, feature)?;
        let ids = suspected_tasks(&plan, &ledger, build);
        for id in &ids {
            let entry = ledger.tasks.entry(id.clone()).or_default();
            if entry.last_failure.is_none() {
                entry.failures += 1;
            }
            entry.last_failure = Some(TaskFailure::of_broken_build(&build.excerpt));
            let has_retry_left = entry.failures <= workspace.config.max_retries;
            suspects.push((id.clone(), has_retry_left));
        }
        ledger.build_suspects = Some(ids);
    } else if !build.outcome.is_failure() {
        ledger.build_due = false;
        ledger.build_suspects = None;
        ledger.unbuilt.clear();
    }
    orchestration::save_ledger(workspace, feature, ledger)?;
    Ok(suspects)
}

/// The finished tasks whose files the build names. Those that finished since the last good build rule out the rest.
fn suspected_tasks(plan: &Plan, ledger: &Ledger, build: &BuildRun) -> Vec<String> {
    // Warnings name files too, so the failing part is searched first.
    let mut suspects = finished_tasks_named_in(&build.excerpt, plan, ledger);
    if suspects.is_empty() {
        suspects = finished_tasks_named_in(&build.output, plan, ledger);
    }
    if suspects.iter().any(|id| ledger.unbuilt.contains(id)) {
        suspects.retain(|id| ledger.unbuilt.contains(id));
    }
    suspects
}

fn finished_tasks_named_in(text: &str, plan: &Plan, ledger: &Ledger) -> Vec<String> {
    let mut ids = Vec::new();
    for task in plan.tasks.iter().filter(|task| task.is_done()) {
        let reported_files = ledger.tasks.get(&task.id).into_iter().flat_map(|entry| &entry.work.files_written);
        if task.files.iter().chain(reported_files).any(|file| text.contains(file.as_str())) {
            ids.push(task.id.clone());
        }
    }
    ids
}
