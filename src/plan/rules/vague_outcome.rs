use std::collections::HashSet;

use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::scan::words;

pub const RULE: Rule = Rule {
    name: "vague-outcome",
    dimension: Dimension::Testability,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "A check is not pass or fail",
    impact: "Two people could disagree on whether it is met.",
    explanation: "\"Works correctly\", \"looks good\" and \"is fast\" can't fail. A check in prose passes if it is \
                  concrete: it has a command, a name in backticks, a number or a quoted result.",
    check,
};

const VAGUE: [&str; 30] = [
    "works",
    "work correctly",
    "work properly",
    "should work",
    "is working",
    "are working",
    "correctly",
    "properly",
    "as expected",
    "as intended",
    "looks good",
    "looks right",
    "looks fine",
    "look good",
    "looks correct",
    "is fast",
    "fast enough",
    "is good",
    "is fine",
    "is clean",
    "is robust",
    "is better",
    "is improved",
    "user friendly",
    "intuitive",
    "reasonable",
    "acceptable",
    "appropriately",
    "gracefully",
    "fully functional",
];

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut judged = HashSet::new();
    for (_, task) in plan.work() {
        // The tasks of a phase share its checks. These are judged once, and one good check is enough for them.
        let Some(&first_line) = task.criteria_lines.first() else { continue };
        if !judged.insert((&task.file, first_line)) {
            continue;
        }
        let task_lines = task.prose_line..task.prose_line + task.prose.matches('\n').count();
        let is_shared = !task_lines.contains(&first_line);
        let vague: Vec<(&str, usize)> = task
            .criteria
            .iter()
            .zip(&task.criteria_lines)
            .filter_map(|(criterion, &line)| Some((vague_phrase(criterion)?, line)))
            .collect();
        if is_shared && vague.len() < task.criteria.len() {
            continue;
        }
        for (phrase, line) in vague {
            let message = format!("the check of {} says \"{phrase}\", which is not pass or fail", task.id);
            findings.push(
                Finding::on(task, message, "Say what to run or look at, and the exact result.")
                    .pointing_at(line, phrase),
            );
        }
    }
    findings
}

fn vague_phrase(criterion: &str) -> Option<&'static str> {
    if is_concrete(criterion) { None } else { Some(words::find_phrase(&words::of_line(criterion), &VAGUE)?.0) }
}

/// A long sentence says what to do and see, even when it also says "correctly".
fn is_concrete(criterion: &str) -> bool {
    const DETAILED: usize = 20;
    criterion.contains(['`', '"', '“']) || has_value(criterion) || words::split(criterion).count() > DETAILED
}

/// Whether it has a number other than that of a story, a phase or a task.
fn has_value(criterion: &str) -> bool {
    let mut previous = "";
    for word in words::split(criterion) {
        let is_number = word.starts_with(|c: char| c.is_ascii_digit());
        if is_number && !words::is_one_of(previous, &["story", "stories", "phase", "and", "task"]) {
            return true;
        }
        previous = word;
    }
    false
}
