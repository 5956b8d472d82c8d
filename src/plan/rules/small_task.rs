use std::collections::BTreeMap;

use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Task;

pub const RULE: Rule = Rule {
    name: "small-task",
    dimension: Dimension::Completeness,
    severity: Severity::Note,
    strict: false,
    ends_check: false,
    summary: "Small enough to join a neighbour",
    impact: "Each task costs an agent's start and a validation.",
    explanation: "A task that needs under a tenth of the context budget could join the task before or after it in its \
                  component, if the two fit the budget together. This is a hint on cost: no task is too simple.",
    check,
};

fn check(RuleInput { plan, graph, options }: &RuleInput) -> Vec<Finding> {
    let mut members = BTreeMap::<&str, Vec<usize>>::new();
    for &task in graph.stages.iter().flatten() {
        if let Some(component) = &plan.tasks[task].component {
            members.entry(component).or_default().push(task);
        }
    }
    let finding = |tasks: &[usize], position: usize| {
        let task = &plan.tasks[tasks[position]];
        let tokens = task.tokens.filter(|tokens| *tokens < options.context_budget / 10)?;
        let neighbours = position.checked_sub(1).into_iter().chain([position + 1]).filter_map(|other| tasks.get(other));
        let fits = |other: &&Task| other.tokens.is_some_and(|more| tokens + more <= options.context_budget);
        let other = &neighbours.map(|&other| &plan.tasks[other]).find(fits)?.id;
        let message = format!("{} needs only about {tokens} tokens and could join {other}", task.id);
        Some(Finding::on(task, message, format!("Merge it with {other} if they are one piece of work.")))
    };
    members.values().flat_map(|tasks| (0..tasks.len()).filter_map(|position| finding(tasks, position))).collect()
}
