//! Any other plan: sprint documents, plans from plan mode, notes. Checkboxes, else numbered steps or headings.

use super::entry::{self, TaskEntry};
use super::outline;
use crate::base::Result;
use crate::plan::model::{Format, Plan};
use crate::plan::scan::document::Document;
use crate::plan::scan::line;
use crate::plan::scan::words::contains_any;

/// Headings over lists of work.
const WORK: [&str; 6] = ["task", "step", "implementation", "changes", "to do", "todo"];
/// Headings over lists of anything else.
const BACKGROUND: [&str; 13] = [
    "constitution",
    "progress tracking",
    "gate",
    "constraint",
    "decision",
    "risk",
    "question",
    "context",
    "background",
    "assumption",
    "alternative",
    "out of scope",
    "verification",
];

pub fn load(document: &Document) -> Result<Plan> {
    outline::build(Format::Markdown, document, &entries(document))
}

/// The tasks by the first way of writing them that finds any, from the most to the least certain.
pub fn entries<'a>(document: &Document<'a>) -> Vec<TaskEntry<'a>> {
    let mut found = entry::checkboxes(document, entry::any_id);
    if found.is_empty() {
        found = step_headings(document);
    }
    if found.is_empty() {
        found = entry::items(document, |index, text| {
            is_numbered(text) && is_work(document, index) && !is_in_numbered_section(document, index)
        });
    }
    if found.is_empty() {
        found = entry::headings(document, entry::number);
    }
    if found.is_empty() {
        found = entry::items(document, |index, text| is_numbered(text) && !is_under(document, index, &BACKGROUND));
    }
    if found.is_empty() {
        found = entry::headings(document, |text| entry::labelled(text, "phase"));
    }
    if found.is_empty() {
        found = entry::items(document, |index, _| {
            is_work(document, index) || is_under(document, index, &["success criteria"])
        });
    }
    found
}

fn is_numbered(text: &str) -> bool {
    line::numbered(text).is_some()
}

/// The steps of a document that is mostly design, where a list is work only if nothing says otherwise.
pub fn steps_of_design<'a>(document: &Document<'a>) -> Vec<TaskEntry<'a>> {
    let mut boxes = entry::checkboxes(document, entry::any_id);
    boxes.retain(|entry| !is_under(document, entry.line, &BACKGROUND));
    let is_step = |index: usize, text: &str| {
        line::numbered(text).is_some()
            && (is_work(document, index) || document.headings_over(index).all(|heading| heading.level == 1))
    };
    [boxes, step_headings(document), entry::items(document, is_step)]
        .into_iter()
        .find(|entries| !entries.is_empty())
        .unwrap_or_default()
}

fn step_headings<'a>(document: &Document<'a>) -> Vec<TaskEntry<'a>> {
    entry::headings(document, |text| entry::task_id(text).or_else(|| entry::labelled(text, "step")))
}

fn is_work(document: &Document, index: usize) -> bool {
    is_under(document, index, &WORK) && !is_under(document, index, &BACKGROUND)
}

fn is_in_numbered_section(document: &Document, index: usize) -> bool {
    document
        .headings_over(index)
        .any(|heading| entry::number(heading.text).is_some() && !contains_any(heading.text, &WORK))
}

fn is_under(document: &Document, index: usize, names: &[&str]) -> bool {
    document.headings_over(index).any(|heading| heading.level > 1 && contains_any(heading.text, names))
}
