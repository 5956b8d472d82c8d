//! The iterations of checking a plan, by `check` or the plan checker, and their record.

use super::active_plan::KEPT_ERRORS;
use super::{Workspace, active_plan, orchestration};
use crate::base::{Result, markdown};
use crate::dispatch::report::Judgement;
use crate::dispatch::review_brief;
use crate::gate::NextStep;
use crate::plan::{self, Format, Plan, Report, Severity};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::log;
use crate::record::plan_gate::{self, CheckHistory, PLAN_CHECKS, PlanChecks, Rejection};

const MAX_FAILED_CHECKS: usize = 3;

/// What to do once a plan has failed too often to go on without the user.
pub fn escalation(history: &CheckHistory) -> Option<NextStep> {
    let failures = history.failures_in_a_row;
    if failures < MAX_FAILED_CHECKS {
        return None;
    }
    let advice = format!(
        "The plan has failed {failures} checks in a row. Stop revising it and take it to the user: they can fix it \
         themselves, or waive the check with "
    );
    Some(NextStep::from(advice).waiver(Gate::PlanCheck).text("."))
}

/// [`escalation`] for the active plan.
pub fn escalation_now(workspace: &Workspace) -> Result<Option<NextStep>> {
    let checks: PlanChecks = workspace.store.read(PLAN_CHECKS)?;
    let history = workspace.feature.as_ref().and_then(|feature| checks.get(&feature.path));
    Ok(history.and_then(escalation))
}

/// Records one iteration: an explicit check, or a plan checker's judgement on top of one.
pub fn record(
    workspace: &Workspace,
    feature: &Feature,
    plan: &Plan,
    report: &Report,
    judgement: Option<&Judgement>,
) -> Result<CheckHistory> {
    let fingerprint = plan.fingerprint();
    let recorded_iteration = plan_gate::read(&workspace.project, feature).map_or(0, |record| record.iteration);
    let history = workspace.store.update(PLAN_CHECKS, |checks: &mut PlanChecks| {
        let history = checks.entry(feature.path.clone()).or_default();
        history.iteration = history.iteration.max(recorded_iteration) + 1;
        add_result(history, &fingerprint, report, judgement);
        history.clone()
    })?;

    let passed = report.passed() && history.rejection.is_none();
    let status = if passed {
        plan_gate::PlanStatus::Pass
    } else if workspace.branch_state.waiver(Gate::PlanCheck).is_some() {
        plan_gate::PlanStatus::Skipped
    } else {
        plan_gate::PlanStatus::Fail
    };
    let dimensions = plan::render::dimensions(plan, report);
    let body = format!("{}\n{}", dimensions.trim_end(), checker_section(&history, judgement));
    plan_gate::write(&workspace.project, feature, (status, history.iteration), &fingerprint, &body)?;
    if plan.format == Format::Taskfolder {
        plan_gate::write_validation(&workspace.project, feature, &plan::render::validation(plan, report))?;
        orchestration::write_progress(workspace, feature, plan)?;
    }

    let outcome = if passed { "passed" } else { "failed" };
    let message = format!("{}: iteration {} {outcome}", feature.id, history.iteration);
    workspace.log(log::LogKind::Verdict, Some(Gate::PlanCheck), &message);
    Ok(history)
}

/// Updates the rejection, which lasts until the plan changes, and the count of failures.
fn add_result(history: &mut CheckHistory, fingerprint: &str, report: &Report, judgement: Option<&Judgement>) {
    history.rejection.take_if(|rejection| rejection.fingerprint != fingerprint);
    if let Some(judgement) = judgement
        && !judgement.passed
    {
        let findings = judgement.findings.clone();
        history.rejection = Some(Rejection { fingerprint: fingerprint.to_owned(), findings });
    }
    let is_rejected = history.rejection.is_some();
    // A clean mechanical check between two rejections must not restart the count, or that loop has no bound.
    let still_awaits_checker = history.awaits_checker && judgement.is_none();
    if !report.passed() || is_rejected {
        history.failures_in_a_row += 1;
    } else if !still_awaits_checker {
        history.failures_in_a_row = 0;
    }
    history.awaits_checker = is_rejected || still_awaits_checker;
}

/// The plan checker's part of the record. Empty if it has not judged this plan.
fn checker_section(history: &CheckHistory, judgement: Option<&Judgement>) -> String {
    let (verdict, findings) = match (&history.rejection, judgement) {
        (Some(rejection), _) => ("FAIL", &rejection.findings),
        (None, Some(judgement)) => ("PASS", &judgement.findings),
        (None, None) => return String::new(),
    };
    let findings = review_brief::listed("Findings:", findings.iter().map(|finding| markdown::line(finding)));
    format!("\n## Plan checker: {verdict}\n{findings}")
}

pub fn brief(workspace: &Workspace) -> Result<String> {
    let plan = active_plan::load(workspace, workspace.require_feature()?)?;
    let report = plan::check(&plan, &workspace.config.check);
    let findings: Vec<String> = report
        .findings
        .iter()
        .filter(|finding| finding.severity >= Severity::Warning)
        .take(KEPT_ERRORS)
        .map(|finding| format!("{}:{}: {} [{}]", finding.file, finding.line, finding.message, finding.rule))
        .collect();
    Ok(review_brief::plan_check(&workspace.project.root, &active_plan::documents(workspace), &findings))
}
