use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Task;

pub const RULE: Rule = Rule {
    name: "context-budget",
    dimension: Dimension::Completeness,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A task asks its agent to read too much",
    impact: "Too little of the agent's context is left for the work.",
    explanation: "A task's file and its context files, or the sections of them that it names, must fit \
                  `check.context_budget`, which is 80,000 tokens by default. Tokens are estimated as the larger of \
                  bytes / 3.5 and lines x 3.5.",
    check,
};

fn check(RuleInput { plan, options, .. }: &RuleInput) -> Vec<Finding> {
    plan.tasks.iter().filter_map(|task| finding(task, options.context_budget)).collect()
}

fn finding(task: &Task, budget: usize) -> Option<Finding> {
    let tokens = task.tokens.filter(|tokens| *tokens > budget)?;
    let message = format!("{} needs about {tokens} tokens of context; the budget is {budget}", task.display_name());
    let fix = match task.context.iter().max_by_key(|context| context.tokens()) {
        Some(largest) => format!(
            "Split the task, or name sections with `(section: ...)`. The largest part is {} with {} tokens.",
            largest.path,
            largest.tokens()
        ),
        None => "Split the task.".to_owned(),
    };
    Some(Finding::on(task, message, fix))
}
