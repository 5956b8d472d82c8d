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
const MOST_ROWS_OF_A_TASK: usize = 10;

pub fn dimensions(plan: &Plan, report: &Report) -> String {
    let mut text = format!("# Plan Check: {}\n", markdown::line(&plan.file));
    let mut summary = String::new();
    if !plan.tasks.is_empty() && !ends_early(report) {
        for (dimension, check) in DIMENSIONS {
            let name = dimension.name();
            let (rows, score) = table(plan, report, dimension, check);
            text.push_str(&format!("\n## {name}\n\n| Task | Check | Status | Evidence |\n|---|---|---|---|\n{rows}"));
            summary.push_str(&format!("- {name}: {score}\n"));
        }
    }
    let verdict = if report.passed() { "PASS" } else { "FAIL" };
    text.push_str(&format!("\n## Spec Coverage\n\n{}\n", coverage(plan)));
    text.push_str(&format!("\n## Summary\n\n{summary}- Overall: **{verdict}** ({})\n", tally(report)));
    text + &feedback(report)
}

fn ends_early(report: &Report) -> bool {
    report.findings.first().and_then(|finding| rules::find(finding.rule)).is_some_and(|rule| rule.ends_check)
}

/// The rows of one dimension, and how many of them pass.
fn table(plan: &Plan, report: &Report, dimension: Dimension, check: &str) -> (String, String) {
    let mut by_task = HashMap::<&str, Vec<&Finding>>::new();
    let mut of_plan = Vec::new();
    for finding in &report.findings {
        if rules::find(finding.rule).is_none_or(|rule| rule.dimension != dimension) {
            continue;
        }
        if finding.tasks.is_empty() {
            of_plan.push(finding);
        }
        for id in &finding.tasks {
            by_task.entry(id).or_default().push(finding);
        }
    }
    let mut rows = String::new();
    let mut passed = 0;
    let mut failed = 0;
    for task in &plan.tasks {
        let needs_no_test = task.kind == TaskKind::DocsOrConfig || task.role != TaskRole::Work;
        if let Some(findings) = by_task.get(task.id.as_str()) {
            for finding in findings.iter().take(MOST_ROWS_OF_A_TASK) {
                rows.push_str(&finding_row(&task.id, finding));
            }
            if findings.iter().any(|finding| finding.severity == Severity::Error) {
                failed += 1;
            } else {
                passed += 1;
            }
        } else if dimension == Dimension::Testability && needs_no_test {
            rows.push_str(&row(&task.id, check, "N/A", "needs no test of its own"));
        } else {
            rows.push_str(&row(&task.id, check, "PASS", &evidence(task, dimension)));
            passed += 1;
        }
    }
    for finding in of_plan {
        rows.push_str(&finding_row("(plan)", finding));
        if finding.severity == Severity::Error {
            failed += 1;
        }
    }
    (rows, score(passed, failed))
}

fn score(passed: usize, failed: usize) -> String {
    let total = passed + failed;
    if total == 0 {
        return "N/A".to_owned();
    }
    let verdict = if failed == 0 { "PASS" } else { "FAIL" };
    format!("{passed}/{total} {verdict}")
}

fn finding_row(id: &str, finding: &Finding) -> String {
    let status = match finding.severity {
        Severity::Error => "FAIL",
        Severity::Warning => "WARN",
        Severity::Note => "NOTE",
    };
    row(id, finding.rule, status, &finding.message)
}

fn row(id: &str, check: &str, status: &str, evidence: &str) -> String {
    let evidence = markdown::line(&clipped(evidence, LONGEST_EVIDENCE));
    format!("| {} | {check} | {status} | {evidence} |\n", markdown::line(id))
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
    if !plan.components.is_empty() {
        let total = plan.components.len();
        let covered = total - components::without_task(plan).len();
        return format!("{covered}/{total} components have a task.");
    }
    if plan.requirements.is_empty() {
        return "N/A: there is no spec to compare with.".to_owned();
    }
    let cited = plan.requirements.iter().filter(|requirement| requirement.is_cited).count();
    format!("{cited}/{} stories, requirements and criteria have a task.", plan.requirements.len())
}

fn feedback(report: &Report) -> String {
    let serious = report.findings.iter().filter(|finding| finding.severity != Severity::Note);
    let serious = serious.map(|finding| (finding, format!("{}. {}", finding.message, finding.fix)));
    let mut text = String::new();
    for ((finding, advice), number) in serious.chain(folded_notes(report)).zip(1..) {
        let severity = finding.severity.name();
        let file = markdown::line(&finding.file);
        text.push_str(&format!(
            "{number}. **{severity}** `{}` {file}:{}: {}\n",
            finding.rule,
            finding.line,
            markdown::line(&advice)
        ));
    }
    format!("\n## Feedback\n\n{}", if text.is_empty() { "None.\n" } else { &text })
}
