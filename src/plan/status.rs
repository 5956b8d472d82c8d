//! Where a plan records progress: reading it, changing it, and leaving it out of the fingerprint.

use super::model::{Status, Task};
use super::scan::line::{self, Checkbox};
use crate::base::yaml;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum StatusPlace {
    #[default]
    Nowhere,
    Frontmatter,
    /// The lines of its checkboxes.
    Boxes(Vec<usize>),
}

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

/// `source`, the text of the task's file, with the task's status set. `None` if it has no place for one.
pub fn with_status(source: &str, task: &Task, status: Status) -> Option<String> {
    match &task.status_place {
        StatusPlace::Nowhere => None,
        StatusPlace::Frontmatter => with_frontmatter_status(source, status),
        StatusPlace::Boxes(lines) => with_boxes(source, lines, status == Status::Complete),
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
        } else if !line::field(text).is_some_and(|(label, _)| label.eq_ignore_ascii_case("status")) {
            kept.extend([text, "\n"]);
        }
    }
    kept
}
