use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Task;
use crate::plan::scan::words;

pub const RULE: Rule = Rule {
    name: "multiple-goals",
    dimension: Dimension::Completeness,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "More than one goal in a task",
    impact: "It can be half done, and then neither passes nor fails.",
    explanation: "A title such as \"Implement login and add the audit log\" joins two pieces of work. Adding the \
                  tests for the same work is not a second goal. Only English titles are judged.",
    check,
};

const GOAL_VERBS: [&str; 15] = [
    "add",
    "build",
    "configure",
    "create",
    "deploy",
    "implement",
    "integrate",
    "migrate",
    "refactor",
    "rewrite",
    "write",
    "update",
    "fix",
    "set",
    "remove",
];
/// After these, the second verb is part of the same work.
const SAME_WORK: [&str; 9] = ["it", "its", "them", "their", "test", "tests", "unit", "to", "`"];

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    plan.work().filter_map(|(_, task)| finding(task)).collect()
}

fn finding(task: &Task) -> Option<Finding> {
    // What follows a colon or a dash spells out the one goal before it.
    let headline = words::before_any(&task.title, &[": ", " — ", " - ", ". "]);
    if !headline.contains(" and ") && !headline.contains(" then ") && !headline.contains(" also ") {
        return None;
    }
    let prose = words::of_line(headline);
    let words: Vec<&str> = prose.split_whitespace().collect();
    let first = words.first().filter(|verb| GOAL_VERBS.contains(verb))?;
    let starts_goal = |&at: &usize| {
        let object = &words[at + 1..words.len().min(at + 3)];
        matches!(words[at - 1], "and" | "then" | "also")
            && GOAL_VERBS.contains(&words[at])
            && !GOAL_VERBS.contains(&words[at - 2])
            && !object.is_empty()
            && !object.iter().any(|word| SAME_WORK.contains(word))
    };
    let second = words[(3..words.len()).find(starts_goal)?];
    let message = format!("{} has several goals: \"{first} ...\" and \"{second} ...\"", task.display_name());
    Some(Finding::on(task, message, "Split it into one task a goal."))
}
