use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::TaskKind;

pub const RULE: Rule = Rule {
    name: "missing-path",
    dimension: Dimension::Completeness,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "No exact path is named",
    impact: "The agent has to guess where the work goes, and clashes can't be seen.",
    explanation: "A task should name a file or folder: in its text, on a `Files:` line, or, in a task file, under \
                  `files:` or in its Goal. A task that only runs or reviews something needs none.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (_, task) in plan.work() {
        if !task.names_path && task.kind != TaskKind::Inspection {
            let message = format!("{} names no exact path", task.display_name());
            findings.push(Finding::on(task, message, "Name each file that it creates or changes."));
        }
    }
    findings
}
