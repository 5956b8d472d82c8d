use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Substance;

pub const RULE: Rule = Rule {
    name: "unfilled-template",
    dimension: Dimension::Preflight,
    severity: Severity::Error,
    strict: false,
    ends_check: true,
    summary: "The plan is a template that nobody has filled in",
    impact: "An agent would build the template's samples.",
    explanation: "A toolkit's template counts as a plan once its samples and bracketed blanks have been replaced. \
                  Filling in only the title, branch and date is not enough; a few blanks left in a written plan do no \
                  harm. No other finding is given.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    if plan.substance != Substance::Template {
        return Vec::new();
    }
    let fix = "Replace the samples and the blanks in brackets with this feature's own plan.";
    vec![Finding::at(&plan.file, 1, "the plan is still an unfilled template", fix)]
}
