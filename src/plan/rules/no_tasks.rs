use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, Substance};

pub const RULE: Rule = Rule {
    name: "no-tasks",
    dimension: Dimension::Preflight,
    severity: Severity::Error,
    strict: false,
    ends_check: true,
    summary: "The plan has text but no tasks",
    impact: "Nothing can be ordered, handed out or ticked off.",
    explanation: "A task is a checkbox, a `Task N` heading, a numbered step, a `<task>` element or a task file, \
                  depending on the format. Examples in code fences and comments are not tasks. No other finding is \
                  given.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    if plan.substance != Substance::Real || !plan.tasks.is_empty() || !plan.unreadable.is_empty() {
        return Vec::new();
    }
    let place = if plan.format == Format::Speckit { " in tasks.md" } else { "" };
    let fix = format!("Break the work into tasks{place}, such as `- [ ] T001 Add the parser in src/parse.rs`.");
    vec![Finding::at(&plan.file, 1, "the plan has no tasks", fix)]
}
