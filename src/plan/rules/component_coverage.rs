use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::spec::{Component, components};

pub const RULE: Rule = Rule {
    name: "component-coverage",
    dimension: Dimension::Completeness,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A component has no task",
    impact: "That part of the design would never be built.",
    explanation: "The components are the rows or items under a heading of `design/spec/overview.md` that holds \
                  \"Component\", and the files in `design/spec/components/`. Each needs a task that names it as its \
                  `component`.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let finding = |Component { name, file, line, .. }: &Component| {
        let fix = format!(
            "Add a task with `component: {}`, or take it out of the spec.",
            name.to_lowercase().replace(' ', "-")
        );
        Finding::at(file, *line, format!("the component {name} has no task"), fix).pointing_at(*line, name)
    };
    components::without_task(plan).into_iter().map(finding).collect()
}
