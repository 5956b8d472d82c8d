//! The report in four dimensions, as the body of `.plan-gate.md` holds it.

use std::collections::HashMap;

use super::{folded_notes, tally};
use crate::base::escape::clipped;
use crate::base::markdown;
use crate::plan::model::{TaskKind, TaskRole};
use crate::plan::rules::{self, Dimension, short_list};
use crate::plan::spec::components;
use crate::plan::{Finding, Plan, Report, Severity, Task};

const DIMENSIONS: [(Dimension, &str); 4] = [
    (Dimension::Completeness, "files, scope and context"),
    (Dimension::Testability, "verification"),
    (Dimension::Dependencies, "order"),
    (Dimension::Clarity, "wording"),
];
/// A finding that names many tasks is repeated in the row of each.
const LONGEST_EVIDENCE: usize = 200;

pub fn dimensions(plan: &Plan, report: &Report) -> String {
    let mut text = format!("# Plan Check: {}\n", markdown::line(&plan.file));
    let mut summary = String::new();
    for (dimension, check) in DIMENSIONS.into_iter().filter(|_| !plan.tasks.is_empty() && !ends_early(report)) {
        let (rows, score) = table(plan, report, dimension, check);
        text.push_str(&format!(
            "\n## {}\n\n| Task | Check | Status | Evidence |\n|---|---|---|---|\n{rows}",
            dimension.name()
        ));
        summary.push_str(&format!("- {}: {score}\n", dimension.name()));
    }
    let verdict = if report.passed() { "PASS" } else { "FAIL" };
    text.push_str(&format!("\n## Spec Coverage\n\n{}\n", coverage(plan)));
    text.push_str(&format!("\n## Summary\n\n{summary}- Overall: **{verdict}** ({})\n", tally(report)));
    text + &feedback(report)
}

fn ends_early(report: &Report) -> bool {
    report.findings.first().and_then(|finding| rules::named(finding.rule)).is_some_and(|rule| rule.ends_check)
}

/// The rows of one dimension, and how many of them pass.
fn table(plan: &Plan, report: &Report, dimension: Dimension, check: &str) -> (String, String) {
    let mut by_task = HashMap::<&str, Vec<&Finding>>::new();
    for finding in report
        .findings
        .iter()
        .filter(|finding| rules::named(finding.rule).is_some_and(|rule| rule.dimension == dimension))
    {
        for id in finding.tasks.iter().map(String::as_str).chain(finding.tasks.is_empty().then_some("")) {
            by_task.entry(id).or_default().push(finding);
        }
    }
    let (mut rows, mut passed, mut judged) = (String::new(), 0, 0);
    let mut row = |id: &str, check: &str, status: &str, evidence: &str| {
        let evidence = markdown::line(&clipped(evidence, LONGEST_EVIDENCE));
        rows.push_str(&format!("| {} | {check} | {status} | {evidence} |\n", markdown::line(id)));
    };
    let status = |finding: &Finding| match finding.severity {
        Severity::Error => "FAIL",
        Severity::Warning => "WARN",
        Severity::Note => "NOTE",
    };
    for task in &plan.tasks {
        let findings = by_task.get(task.id.as_str()).map_or(&[][..], Vec::as_slice);
        if findings.is_empty()
            && dimension == Dimension::Testability
            && (task.kind == TaskKind::DocsOrConfig || task.role != TaskRole::Work)
        {
            row(&task.id, check, "N/A", "needs no test of its own");
            continue;
        }
        if findings.is_empty() {
            row(&task.id, check, "PASS", &evidence(task, dimension));
        }
        findings.iter().take(10).for_each(|finding| row(&task.id, finding.rule, status(finding), &finding.message));
        judged += 1;
        passed += usize::from(findings.first().is_none_or(|worst| worst.severity != Severity::Error));
    }
    for finding in by_task.get("").into_iter().flatten() {
        row("(plan)", finding.rule, status(finding), &finding.message);
        judged += usize::from(finding.severity == Severity::Error);
    }
    let score = if judged == 0 {
        "N/A".to_owned()
    } else {
        format!("{passed}/{judged} {}", if passed == judged { "PASS" } else { "FAIL" })
    };
    (rows, score)
}

fn evidence(task: &Task, dimension: Dimension) -> String {
    match (dimension, task.criteria.first()) {
        (Dimension::Completeness, _) if !task.files.is_empty() => short_list(&task.files),
        (Dimension::Testability, Some(criterion)) => criterion.clone(),
        (Dimension::Dependencies, _) if !task.depends_on.is_empty() => {
            format!("after {}", short_list(&task.depends_on))
        }
        _ => "no finding".to_owned(),
    }
}

fn coverage(plan: &Plan) -> String {
    let (covered, total, things) = if plan.components.is_empty() {
        (
            plan.requirements.iter().filter(|requirement| requirement.is_cited).count(),
            plan.requirements.len(),
            "stories, requirements and criteria",
        )
    } else {
        (plan.components.len() - components::without_task(plan).len(), plan.components.len(), "components")
    };
    if total == 0 {
        "N/A: there is no spec to compare with.".to_owned()
    } else {
        format!("{covered}/{total} {things} have a task.")
    }
}

fn feedback(report: &Report) -> String {
    let serious = report.findings.iter().filter(|finding| finding.severity != Severity::Note);
    let serious = serious.map(|finding| (finding, format!("{}. {}", finding.message, finding.fix)));
    let mut text = String::new();
    for ((finding, advice), number) in serious.chain(folded_notes(report)).zip(1..) {
        let (severity, file) = (finding.severity.name(), markdown::line(&finding.file));
        text.push_str(&format!(
            "{number}. **{severity}** `{}` {file}:{}: {}\n",
            finding.rule,
            finding.line,
            markdown::line(&advice)
        ));
    }
    format!("\n## Feedback\n\n{}", if text.is_empty() { "None.\n" } else { &text })
}
