//! The build check between tasks, and tracing its failure to a task.

use super::verification::{self, run};
use crate::base::Result;
use crate::plan;
use crate::project::feature::Feature;
use crate::record::evidence::{Build, Outcome};
use crate::record::log;
use crate::record::tasks::{Failure, Ledger};
use crate::verify::suite::Suite;
use crate::verify::{launch, output, process};
use crate::workflow::orchestration::{BROKE_BUILD, LOCK};
use crate::workflow::{Workspace, active_plan, orchestration};

pub struct BuildCheck {
    pub command: Option<String>,
    pub outcome: Outcome,
    pub excerpt: String,
    pub log: Option<String>,
    /// The tasks whose files the failure names, and whether each has a retry left.
    pub suspects: Vec<(String, bool)>,
}

pub fn check(workspace: &Workspace, live: bool) -> Result<BuildCheck> {
    let mut check = BuildCheck {
        command: verification::build_command(workspace)?,
        outcome: Outcome::NoTests,
        excerpt: String::new(),
        log: None,
        suspects: Vec::new(),
    };
    let mut printed = String::new();
    if let Some(command) = &check.command {
        let job = launch::job(&workspace.project.root, &Suite::plain(command));
        let finished = process::run(&job, workspace.config.time_limit(), live)?;
        let (reading, log) = (output::read(&finished, Vec::new())?, run::keep_log(workspace, &finished.output));
        let passed = finished.end == process::End::Exited(Some(0));
        check.outcome = if passed {
            Outcome::Pass
        } else {
            Some(reading.outcome).filter(|outcome| outcome.is_failure()).unwrap_or(Outcome::Fail)
        };
        (check.excerpt, check.log, printed) =
            (if passed { String::new() } else { reading.excerpt }, log, finished.output);
        let build = Build {
            at: crate::base::clock::now(),
            fingerprint: workspace.content_now()?.fingerprint().to_owned(),
            command: command.clone(),
            outcome: check.outcome,
            excerpt: check.excerpt.clone(),
        };
        workspace.update_evidence(|evidence| evidence.add_build(build))?;
        workspace.log(log::LogKind::Run, None, &format!("build check `{command}`: {}", check.outcome.name()));
    }
    if let Some(feature) = &workspace.feature {
        let _lock = workspace.store.lock(LOCK)?;
        let mut ledger = workspace.ledger(feature)?;
        if check.outcome == Outcome::Fail {
            check.suspects = trace(workspace, feature, &mut ledger, &printed, &check.excerpt)?;
            ledger.build_suspects = Some(check.suspects.iter().map(|(id, _)| id.clone()).collect());
        } else if !check.outcome.is_failure() {
            (ledger.build_due, ledger.build_suspects, ledger.unbuilt) = (false, None, Vec::new());
        }
        orchestration::save(workspace, feature, ledger)?;
    }
    Ok(check)
}

/// Puts a failed build on the record of the finished tasks whose files it names, the newest first.
fn trace(
    workspace: &Workspace,
    feature: &Feature,
    ledger: &mut Ledger,
    printed: &str,
    excerpt: &str,
) -> Result<Vec<(String, bool)>> {
    let plan = active_plan::load(workspace, feature)?;
    let named_in = |text: &str| -> Vec<String> {
        let is_named = |task: &&plan::Task| {
            let reported = ledger.tasks.get(&task.id).into_iter().flat_map(|entry| &entry.work.files_written);
            task.done() && task.files.iter().chain(reported).any(|file| text.contains(file.as_str()))
        };
        plan.tasks.iter().filter(is_named).map(|task| task.id.clone()).collect()
    };
    // Warnings name files too, so the failing part is asked first.
    let mut suspects = [excerpt, printed].into_iter().map(named_in).find(|ids| !ids.is_empty()).unwrap_or_default();
    if suspects.iter().any(|id| ledger.unbuilt.contains(id)) {
        suspects.retain(|id| ledger.unbuilt.contains(id));
    }
    let charge = |id: String| {
        let entry = ledger.tasks.entry(id.clone()).or_default();
        entry.failures += usize::from(entry.last_failure.is_none());
        entry.last_failure = Some(Failure {
            status: BROKE_BUILD.to_owned(),
            fix_suggestion: format!("Mend what the build reports:\n{excerpt}"),
            ..Failure::default()
        });
        (id, entry.failures <= workspace.config.max_retries)
    };
    Ok(suspects.into_iter().map(charge).collect())
}
