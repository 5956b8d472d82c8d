//! The report of a task folder, as `design/state/plan-check.md` holds it.

use super::folded_notes;
use crate::base::markdown;
use crate::plan::{Finding, Plan, Report, Severity};

pub fn validation(plan: &Plan, report: &Report) -> String {
    let mut text = String::from("# Plan Validation Report\n\n## Status\n\n");
    if report.passed() {
        text.push_str("pass\n");
        text.push_str(&figures(plan, report));
    } else {
        let count = |severity| report.with(severity).count();
        text.push_str(&format!("fail — {} errors, {} warnings\n", count(Severity::Error), count(Severity::Warning)));
        text.push_str(&entries(report, Severity::Error, "Errors", "ERR"));
    }
    if !report.passed() || report.with(Severity::Warning).next().is_some() {
        text.push_str(&entries(report, Severity::Warning, "Warnings", "WARN"));
    }
    let notes: String = folded_notes(report)
        .iter()
        .map(|(first, line)| format!("- {}: {}\n", first.rule, markdown::line(line)))
        .collect();
    if notes.is_empty() { text } else { format!("{text}\n## Notes\n\n{notes}") }
}

fn figures(plan: &Plan, report: &Report) -> String {
    let listed =
        |tasks: &[usize], joint: &str| plan.ids(tasks).into_iter().map(markdown::line).collect::<Vec<_>>().join(joint);
    let waves = report.graph.parallel_groups();
    let groups: String =
        waves.iter().zip(1..).map(|(wave, number)| format!("- Group {number}: {}\n", listed(wave, ", "))).collect();
    let largest =
        plan.tasks.iter().rev().filter_map(|task| Some((task.tokens?, task))).max_by_key(|(tokens, _)| *tokens);
    let budget = match largest {
        Some((tokens, task)) => {
            format!("Largest task: {}, about {tokens} of {} tokens.", markdown::line(&task.id), report.context_budget)
        }
        None => "N/A: these tasks name no context files.".to_owned(),
    };
    let path = listed(&report.graph.critical_path(), " → ");
    let count = plan.tasks.len();
    format!(
        "\n## Critical Path\n\n{path}\n\n## Parallel Groups\n\n{groups}\n## Task Count\n\n{count}\n\n## Context \
         Budget\n\n{budget}\n"
    )
}

fn entries(report: &Report, severity: Severity, heading: &str, prefix: &str) -> String {
    let mut text = format!("\n## {heading}\n");
    for (finding, number) in report.with(severity).zip(1..) {
        let Finding { rule, line, .. } = finding;
        let file = markdown::line(&finding.file);
        let message = markdown::line(&finding.message);
        let impact = markdown::line(&finding.impact);
        let fix = markdown::line(&finding.fix);
        text.push_str(&format!(
            "\n### {prefix}-{number:03}: {rule}\n\n{file}:{line}: {message}\n\n**Impact:** {impact}\n\n**Fix:** \
             {fix}\n"
        ));
    }
    if report.with(severity).next().is_none() { text + "\nNone.\n" } else { text }
}
