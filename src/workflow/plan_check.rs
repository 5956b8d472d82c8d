//! The iterations of checking a plan, by `check` or the plan checker, and their record.

use super::active_plan::KEPT_ERRORS;
use super::{Workspace, active_plan, orchestration};
use crate::base::{Result, markdown};
use crate::dispatch::report::Judgement;
use crate::dispatch::review_brief;
use crate::plan::{self, Format, Plan, Report, Severity};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::log;
use crate::record::plan_gate::{self, History, PLAN_CHECKS, PlanChecks, Rejection};

const MAX_FAILED_CHECKS: usize = 3;

/// What to say once a plan has failed too often to go on without the user.
pub fn escalation(history: &History) -> Option<String> {
    (history.failures_in_a_row >= MAX_FAILED_CHECKS).then(|| {
        format!(
            "The plan has failed {} checks in a row. Stop revising it and take it to the user: they can fix it \
             themselves, or waive the check with /phasegate:skip plan-check.",
            history.failures_in_a_row
        )
    })
}

/// Records one iteration: an explicit check, or a plan checker's judgement on top of one.
pub fn record(
    workspace: &Workspace,
    feature: &Feature,
    plan: &Plan,
    report: &Report,
    judgement: Option<&Judgement>,
) -> Result<History> {
    let fingerprint = plan.fingerprint();
    let recorded = plan_gate::read(&workspace.project, feature).map_or(0, |record| record.iteration);
    let history = workspace.store.update(PLAN_CHECKS, |all: &mut PlanChecks| {
        let history = all.entry(feature.path.clone()).or_default();
        history.rejection.take_if(|rejection| rejection.fingerprint != fingerprint);
        if let Some(judgement) = judgement.filter(|judgement| !judgement.passed) {
            history.rejection =
                Some(Rejection { fingerprint: fingerprint.clone(), findings: judgement.findings.clone() });
        }
        history.iteration = history.iteration.max(recorded) + 1;
        if !report.passed() || history.rejection.is_some() {
            history.failures_in_a_row += 1;
        } else if judgement.is_some() || !history.awaits_checker {
            history.failures_in_a_row = 0;
        }
        // A clean mechanical check between two rejections must not restart the count, or that loop has no bound.
        history.awaits_checker = history.rejection.is_some() || (history.awaits_checker && judgement.is_none());
        history.clone()
    })?;
    let passed = report.passed() && history.rejection.is_none();
    let status = match workspace.choice.waiver(Gate::PlanCheck) {
        _ if passed => plan_gate::Status::Pass,
        Some(_) => plan_gate::Status::Skipped,
        None => plan_gate::Status::Fail,
    };
    let checker = history.rejection.as_ref().map(|own| &own.findings).or(judgement.map(|own| &own.findings));
    let verdict = if history.rejection.is_some() { "FAIL" } else { "PASS" };
    let heading = checker.map(|findings| {
        let findings = review_brief::listed("Findings:", findings.iter().map(|finding| markdown::line(finding)));
        format!("\n## Plan checker: {verdict}\n{findings}")
    });
    let body = format!("{}\n{}", plan::render::dimensions(plan, report).trim_end(), heading.unwrap_or_default());
    plan_gate::write(&workspace.project, feature, (status, history.iteration), &fingerprint, &body)?;
    if plan.format == Format::Taskfolder {
        plan_gate::write_validation(&workspace.project, feature, &plan::render::validation(plan, report))?;
        orchestration::write_progress(workspace, feature, plan)?;
    }
    let outcome =
        format!("{}: iteration {} {}", feature.id, history.iteration, if passed { "passed" } else { "failed" });
    workspace.log(log::LogKind::Verdict, Some(Gate::PlanCheck), &outcome);
    Ok(history)
}

pub fn escalation_now(workspace: &Workspace) -> Result<Option<String>> {
    let checks: PlanChecks = workspace.store.read(PLAN_CHECKS)?;
    Ok(workspace.feature.as_ref().and_then(|feature| escalation(checks.get(&feature.path)?)))
}

pub fn brief(workspace: &Workspace) -> Result<String> {
    let plan = active_plan::load(workspace, workspace.require_feature()?)?;
    let report = plan::check(&plan, &workspace.config.check);
    let findings = report.findings.iter().filter(|finding| finding.severity >= Severity::Warning).take(KEPT_ERRORS);
    let findings: Vec<String> = findings
        .map(|finding| format!("{}:{}: {} [{}]", finding.file, finding.line, finding.message, finding.rule))
        .collect();
    Ok(review_brief::plan_check(&workspace.project.root, &active_plan::documents(workspace), &findings))
}
