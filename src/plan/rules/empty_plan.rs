use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Substance;

pub const RULE: Rule = Rule {
    name: "empty-plan",
    dimension: Dimension::Preflight,
    severity: Severity::Error,
    strict: false,
    ends_check: true,
    summary: "There is no plan, or it is empty",
    impact: "There is nothing to build from.",
    explanation: "A plan that is missing, blank, or holds only a title and comments has nothing to check. No other \
                  finding is given.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let message = match plan.substance {
        Substance::Absent => "there is no plan here yet",
        Substance::Empty => "the plan is empty",
        Substance::Template | Substance::Real => return Vec::new(),
    };
    vec![Finding::at(
        &plan.file,
        1,
        message,
        "Write the plan: its tasks, the files they change and how each is verified.",
    )]
}
