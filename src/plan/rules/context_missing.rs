use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{ContextLookup, ContextRef, Task};

pub const RULE: Rule = Rule {
    name: "context-missing",
    dimension: Dimension::Completeness,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A context file or section is not there",
    impact: "The task's agent would start without what it needs to know.",
    explanation: "Paths under a task's `## Context Files` start at `design/`; one that is not found there is tried \
                  from the project's root. `(section: X)` selects from that heading to the next of equal or higher \
                  level, whatever its numbering and letter case. A path that leaves the project, also through a \
                  symlink, is reported and never read.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    plan.tasks.iter().flat_map(|task| task.context.iter().filter_map(move |context| finding(task, context))).collect()
}

fn finding(task: &Task, ContextRef { path, section, line, found }: &ContextRef) -> Option<Finding> {
    let section = section.as_deref().unwrap_or_default();
    let (problem, fix) = match found {
        ContextLookup::Tokens(_) => return None,
        ContextLookup::NoFile => {
            ("does not exist".to_owned(), "Correct the path, which starts at design/, or write the file.".to_owned())
        }
        ContextLookup::NoSection { nearest } => (
            format!("has no section \"{section}\""),
            nearest.as_ref().map_or_else(
                || "Name one of its headings.".to_owned(),
                |name| format!("The nearest heading is \"{name}\"."),
            ),
        ),
        ContextLookup::Outside => {
            ("lies outside the project".to_owned(), "Copy what the task needs into the project.".to_owned())
        }
        ContextLookup::Unreadable(cause) => (format!("can't be read: {cause}"), "Name a text file.".to_owned()),
    };
    let mark = if matches!(found, ContextLookup::NoSection { .. }) {
        section
    } else {
        path.strip_prefix("design/").unwrap_or(path)
    };
    Some(
        Finding::on(task, format!("{} reads {path}, which {problem}", task.display_name()), fix)
            .pointing_at(*line, mark),
    )
}
