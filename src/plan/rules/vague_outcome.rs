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
    let (mut findings, mut judged) = (Vec::new(), HashSet::new());
    for (_, task) in plan.work() {
        // The tasks of a phase share its checks. These are judged once, and one good check is enough for them.
        let Some(&first_line) = task.criteria_lines.first().filter(|line| judged.insert((&task.file, **line))) else {
            continue;
        };
        let is_shared = !(task.prose_line..task.prose_line + task.prose.bytes().filter(|byte| *byte == b'\n').count())
            .contains(&first_line);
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
    let numbered = || words::split(criterion).zip(std::iter::once("").chain(words::split(criterion)));
    let is_value = |(word, before): (&str, &str)| {
        word.starts_with(|c: char| c.is_ascii_digit())
            && !words::is_one_of(before, &["story", "stories", "phase", "and", "task"])
    };
    criterion.contains(['`', '"', '“']) || numbered().any(is_value) || words::split(criterion).nth(DETAILED).is_some()
}
