use std::collections::BTreeMap;

use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Plan, Task};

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
    let mut findings = Vec::new();
    for tasks in members.values() {
        for position in 0..tasks.len() {
            findings.extend(finding(plan, tasks, position, options.context_budget));
        }
    }
    findings
}

/// `tasks` are those of one component, in the order in which they run.
fn finding(plan: &Plan, tasks: &[usize], position: usize, budget: usize) -> Option<Finding> {
    let task = &plan.tasks[tasks[position]];
    let tokens = task.tokens.filter(|tokens| *tokens < budget / 10)?;
    let neighbours = [tasks[..position].last(), tasks.get(position + 1)];
    let fits = |other: &&Task| other.tokens.is_some_and(|more| tokens + more <= budget);
    let other = &neighbours.into_iter().flatten().map(|&other| &plan.tasks[other]).find(fits)?.id;
    let message = format!("{} needs only about {tokens} tokens and could join {other}", task.display_name());
    Some(Finding::on(task, message, format!("Merge it with {other} if they are one piece of work.")))
}
