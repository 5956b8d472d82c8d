use std::collections::BTreeMap;

use super::{Dimension, Rule, RuleInput, short_list};
use crate::plan::check::{Finding, Severity};
use crate::plan::overlap;

pub const RULE: Rule = Rule {
    name: "parallel-component",
    dimension: Dimension::Dependencies,
    severity: Severity::Warning,
    strict: false,
    ends_check: false,
    summary: "Tasks of one component have no order between them",
    impact: "They may run together and make different choices in the same code.",
    explanation: "Two tasks with the same `component` should depend on each other, directly or not. There is one \
                  finding a component.",
    check,
};

fn check(RuleInput { plan, graph, .. }: &RuleInput) -> Vec<Finding> {
    let mut members = BTreeMap::<String, Vec<usize>>::new();
    for (position, task) in plan.work() {
        if let Some(component) = &task.component {
            members.entry(component.to_lowercase()).or_default().push(position);
        }
    }
    let groups: Vec<&[usize]> = members.values().map(Vec::as_slice).collect();
    let finding = |(component, tasks): (&String, Vec<usize>)| {
        let second = &plan.tasks[*tasks.get(1)?];
        let ids = plan.ids(&tasks);
        let message = format!("{} are in the component {component} and may run together", short_list(&ids));
        Some(Finding::on(second, message, "Order them with `depends_on`, unless they really share nothing.").about(ids))
    };
    members.keys().zip(overlap::unordered(graph, &groups)).filter_map(finding).collect()
}
