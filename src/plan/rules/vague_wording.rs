use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Task;
use crate::plan::scan::words;

pub const RULE: Rule = Rule {
    name: "vague-wording",
    dimension: Dimension::Clarity,
    severity: Severity::Warning,
    strict: true,
    ends_check: false,
    summary: "The wording leaves a choice open",
    impact: "The agent will decide for itself, and may decide wrongly.",
    explanation: "\"As needed\", \"the appropriate file\", \"a suitable library\" and TBD put off a decision that the \
                  plan should make. Code and quotations are not read, and a task gets one finding at most. Only \
                  English is judged.",
    check,
};

const OPEN_SCOPE: [&str; 13] = [
    "as required",
    "appropriate error handling",
    "appropriate validation",
    "where needed",
    "as needed",
    "as necessary",
    "as appropriate",
    "where appropriate",
    "where necessary",
    "wherever needed",
    "and so on",
    "or whatever",
    "somehow",
];
const OPEN_PLACE: [&str; 12] = [
    "appropriate file",
    "appropriate files",
    "appropriate module",
    "appropriate place",
    "appropriate location",
    "appropriate directory",
    "appropriate folder",
    "relevant file",
    "relevant files",
    "relevant modules",
    "necessary files",
    "various files",
];
const OPEN_LIBRARY: [&str; 11] = [
    "use a library",
    "using a library",
    "with a library",
    "some library",
    "suitable library",
    "appropriate library",
    "good library",
    "suitable package",
    "appropriate package",
    "suitable framework",
    "appropriate framework",
];
const UNDECIDED: [&str; 4] = ["tbd", "to be determined", "to be decided", "needs clarification"];

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    plan.work().filter_map(|(_, task)| finding(task)).collect()
}

fn finding(task: &Task) -> Option<Finding> {
    let kinds: [(&[&str], &str); 4] = [
        (&UNDECIDED, "Decide it, and write the decision down."),
        (&OPEN_PLACE, "Name the path."),
        (&OPEN_LIBRARY, "Name the library."),
        (&OPEN_SCOPE, "List what is to be done, or say when it applies."),
    ];
    let found = kinds.iter().find_map(|(phrases, fix)| Some((words::find_phrase(&task.prose, phrases)?, *fix)));
    let ((phrase, below), fix) = found.or_else(|| Some((unnamed_library(&task.prose)?, kinds[2].1)))?;
    let shown = if phrase == "tbd" { "TBD" } else { phrase };
    Some(Finding::on(task, format!("{} says \"{shown}\"", task.id), fix).pointing_at(task.prose_line + below, phrase))
}

/// "Use a validation library", with no example after it.
fn unnamed_library(prose: &str) -> Option<(&str, usize)> {
    if !prose.contains(" library") {
        return None;
    }
    prose.lines().enumerate().find_map(|(below, line)| {
        let (before, after) = line.split_once(" library ")?;
        let mut back = before.rsplit(' ');
        let (kind, article, verb) = (back.next()?, back.next()?, back.next()?);
        let is_open =
            matches!(article, "a" | "an" | "some") && matches!(verb, "use" | "using" | "with" | "pick" | "choose");
        let is_named =
            kind == "`" || ["`", "such as", "like ", "e g "].iter().any(|example| after.starts_with(example));
        let start = before.len() - kind.len() - article.len() - 1;
        (is_open && !is_named).then(|| (&line[start..before.len() + " library".len()], below))
    })
}
