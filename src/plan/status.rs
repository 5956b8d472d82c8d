//! Where a plan records progress: reading it, changing it, and leaving it out of the fingerprint.

use std::ops::Range;

use super::model::{Plan, Status, StatusLocation, Task};
use super::scan::document::Document;
use super::scan::line::{self, Checkbox};
use super::scan::words;
use crate::base::{hash, yaml};

/// The status that `word` means in any of the usual vocabularies.
pub fn parse(word: &str) -> Option<Status> {
    Some(match word.trim().to_ascii_lowercase().replace(['-', ' '], "_").as_str() {
        "pending" | "todo" | "to_do" | "open" | "ready" | "backlog" | "planned" | "not_started" => Status::Pending,
        "in_progress" | "doing" | "active" | "started" | "wip" | "review" | "in_review" => Status::InProgress,
        "complete" | "completed" | "done" | "closed" | "finished" => Status::Complete,
        "blocked" => Status::Blocked,
        _ => return None,
    })
}

/// An item has its own box. A heading is done when it says so, or when all the boxes below it are ticked.
pub fn of_lines(document: &Document, lines: Range<usize>) -> (Status, StatusLocation) {
    let first = &document.lines[lines.start];
    let searched = if first.is_heading() { lines.clone() } else { lines.start..lines.start + 1 };
    let mut box_lines = Vec::new();
    let mut all_ticked = true;
    for (index, text) in document.text_lines(searched) {
        if let Some(checkbox) = Checkbox::of(text) {
            box_lines.push(index + 1);
            all_ticked &= checkbox.ticked;
        }
    }
    let is_done = (!box_lines.is_empty() && all_ticked) || (first.is_heading() && section_says_done(document, lines));
    let status = if is_done { Status::Complete } else { Status::Pending };
    let location = if box_lines.is_empty() { StatusLocation::Nowhere } else { StatusLocation::Boxes(box_lines) };
    (status, location)
}

fn section_says_done(document: &Document, lines: Range<usize>) -> bool {
    words::contains_any(document.lines[lines.start].text, &["✅", "[x]", "(done)", "(complete)", "(completed)"])
        || document.text_lines(lines).any(|(_, text)| stated(text) == Some(Status::Complete))
}

/// What a line such as `**Status**: ✅ Done` says.
fn stated(text: &str) -> Option<Status> {
    let (_, value) = line::field(text).filter(|(label, _)| label.eq_ignore_ascii_case("status"))?;
    let word = words::first(value);
    let is_tick = value.starts_with('✅') && (word.is_empty() || !word.is_ascii());
    parse(word)
        .or_else(|| parse(value.trim_matches(|c: char| !c.is_alphabetic())))
        .or(is_tick.then_some(Status::Complete))
}

/// `source`, the text of the task's file, with the task's status set. `None` if it has no place for one.
pub fn with_status(source: &str, task: &Task, status: Status) -> Option<String> {
    match &task.status_location {
        StatusLocation::Nowhere => None,
        StatusLocation::Frontmatter => with_frontmatter_status(source, status),
        StatusLocation::Boxes(lines) => with_boxes(source, lines, status == Status::Complete),
    }
}

fn with_boxes(source: &str, box_lines: &[usize], ticked: bool) -> Option<String> {
    let mut changed = String::with_capacity(source.len());
    let mut remaining = box_lines.iter().peekable();
    for (index, text) in source.split_inclusive('\n').enumerate() {
        if remaining.next_if(|line| **line == index + 1).is_none() {
            changed.push_str(text);
            continue;
        }
        let checkbox = Checkbox::of(text)?;
        if checkbox.ticked == ticked {
            changed.push_str(text);
        } else {
            changed.extend([&text[..checkbox.mark.start], if ticked { "x" } else { " " }, &text[checkbox.mark.end..]]);
        }
    }
    remaining.peek().is_none().then_some(changed)
}

fn with_frontmatter_status(source: &str, status: Status) -> Option<String> {
    let matter = yaml::frontmatter(source)?;
    let mut start = matter.offset;
    let mut changed = None;
    for text in matter.yaml.split_inclusive('\n') {
        if let Some(value) = status_value(text) {
            let old = value.find(" #").map_or(value, |comment| &value[..comment]).trim_end();
            let at = start + text.len() - value.len();
            changed = Some(format!("{} {}{}", &source[..at], status.name(), &source[at + old.len()..]));
        }
        start += text.len();
    }
    let changed =
        changed.unwrap_or_else(|| format!("{}status: {}\n{}", &source[..start], status.name(), &source[start..]));
    // A flow map or a value on a line of its own would be damaged by a line edit.
    let reread = yaml::frontmatter(&changed)?.parse(std::path::Path::new("")).ok()?;
    reread.get("status").is(status.name()).then_some(changed)
}

fn status_value(text: &str) -> Option<&str> {
    let (key, value) = text.split_once(':')?;
    key.trim_end().trim_matches(['"', '\'']).eq_ignore_ascii_case("status").then_some(value)
}

/// `source` without what changes as the work goes on.
pub fn without_progress(source: &str) -> String {
    let mut kept = String::with_capacity(source.len());
    for text in source.trim_end().lines().map(str::trim_end) {
        if let Some(checkbox) = Checkbox::of(text) {
            kept.extend([&text[..checkbox.mark.start], &text[checkbox.mark.end..], "\n"]);
        } else if status_value(text).is_none() && stated(text).is_none() {
            kept.extend([text, "\n"]);
        }
    }
    kept
}

impl Plan {
    /// A hash of the plan's own text. Progress, encoding and line ends don't alter it.
    pub fn fingerprint(&self) -> String {
        hash::of_parts(self.sources.iter().map(|source| without_progress(&source.text)))
    }
}
