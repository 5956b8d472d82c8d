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
    const NAME_THE_LIBRARY: &str = "Name the library.";
    let phrases_and_fixes: [(&[&str], &str); 4] = [
        (&UNDECIDED, "Decide it, and write the decision down."),
        (&OPEN_PLACE, "Name the path."),
        (&OPEN_LIBRARY, NAME_THE_LIBRARY),
        (&OPEN_SCOPE, "List what is to be done, or say when it applies."),
    ];
    for (phrases, fix) in phrases_and_fixes {
        if let Some((phrase, below)) = words::find_phrase(&task.prose, phrases) {
            return Some(phrase_finding(task, phrase, below, fix));
        }
    }
    let (phrase, below) = unnamed_library(&task.prose)?;
    Some(phrase_finding(task, phrase, below, NAME_THE_LIBRARY))
}

fn phrase_finding(task: &Task, phrase: &str, lines_below: usize, fix: &str) -> Finding {
    let shown = if phrase == "tbd" { "TBD" } else { phrase };
    let message = format!("{} says \"{shown}\"", task.display_name());
    Finding::on(task, message, fix).pointing_at(task.prose_line + lines_below, phrase)
}

/// "Use a validation library", with no example after it.
fn unnamed_library(prose: &str) -> Option<(&str, usize)> {
    if !prose.contains(" library") {
        return None;
    }
    prose.lines().enumerate().find_map(|(below, line)| {
        let (before, after) = line.split_once(" library ")?;
        let mut back = before.rsplit(' ');
        let kind = back.next()?;
        let article = back.next()?;
        let verb = back.next()?;
        let is_open =
            matches!(article, "a" | "an" | "some") && matches!(verb, "use" | "using" | "with" | "pick" | "choose");
        let is_named =
            kind == "`" || ["`", "such as", "like ", "e g "].iter().any(|example| after.starts_with(example));
        let start = before.len() - kind.len() - article.len() - 1;
        (is_open && !is_named).then(|| (&line[start..before.len() + " library".len()], below))
    })
}
