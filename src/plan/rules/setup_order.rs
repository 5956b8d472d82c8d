use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, TaskKind};

pub const RULE: Rule = Rule {
    name: "setup-order",
    dimension: Dimension::Dependencies,
    severity: Severity::Warning,
    strict: true,
    ends_check: false,
    summary: "A set-up task depends on implementation",
    impact: "The implementation would start before the project is set up for it.",
    explanation: "A set-up task is one in a phase called Setup, one tagged `[Setup]` or of type or component `setup`, \
                  or one whose title sets up the project. It may depend on other set-up, on configuration and on \
                  documentation.",
    check,
};

fn check(RuleInput { plan, graph, .. }: &RuleInput) -> Vec<Finding> {
    let mut findings = Vec::new();
    // In GSD, dependencies join whole plans, whatever their first and last tasks are.
    for (position, task) in plan.work().filter(|(_, task)| task.is_setup && plan.format != Format::Gsd) {
        let mut named = graph.declared[position].iter().map(|&first| &plan.tasks[first]);
        if let Some(first) = named.find(|first| first.kind == TaskKind::Implementation && !first.is_setup) {
            let message = format!("the set-up task {} depends on the implementation task {}", task.id, first.id);
            let finding = Finding::on(task, message, "Reverse the dependency, or move the task out of the set-up.");
            findings.push(finding.pointing_at(task.depends_line, &first.id).about(vec![&task.id, &first.id]));
        }
    }
    findings
}
