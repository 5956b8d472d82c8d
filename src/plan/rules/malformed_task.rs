use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Fault;

pub const RULE: Rule = Rule {
    name: "malformed-task",
    dimension: Dimension::Preflight,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A task can't be read as it is written",
    impact: "The task is left out of the plan, so it would never be built.",
    explanation: "A task file with unreadable frontmatter or no id is an error, and the other files are still \
                  checked. What can be read in spite of its form is a warning: `-[x]` without a space, an unclosed \
                  fence, a fence around the whole file, a missing field, an odd id. `check --fix` repairs the space \
                  and the fields whose value is obvious.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    plan.faults.iter().map(finding).collect()
}

fn finding(fault: &Fault) -> Finding {
    let finding =
        Finding { repair: fault.repair.clone(), ..Finding::at(&fault.file, fault.line, &fault.message, &fault.fix) };
    let finding = finding.about(fault.task.as_deref().into_iter().collect());
    if fault.loses_task {
        return finding;
    }
    Finding { impact: "Other tools may skip or misread this.".to_owned(), ..finding.at_most(Severity::Warning) }
}
