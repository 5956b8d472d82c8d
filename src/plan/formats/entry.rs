//! The lines on which tasks start, and the ids that they carry.

use std::collections::HashSet;

use crate::plan::scan::document::Document;
use crate::plan::scan::line::{self, Checkbox};
use crate::plan::scan::words::{is_one_of, strip_prefix_ignoring_case};

/// Labels of things that plans cite and that are not tasks.
const OTHER_LABELS: [&str; 10] = ["FR", "NFR", "SC", "AC", "US", "ADR", "RFC", "UTF", "SHA", "ISO"];

#[derive(Debug, Clone, Copy)]
pub struct TaskEntry<'a> {
    /// The index of its line.
    pub line: usize,
    pub id: Option<&'a str>,
    pub title: &'a str,
}

/// Cuts an id off the start of a text.
pub type IdReader = for<'a> fn(&'a str) -> Option<(&'a str, &'a str)>;

impl<'a> TaskEntry<'a> {
    pub fn new(line: usize, text: &'a str, read_id: IdReader) -> Self {
        match read_id(text) {
            Some((id, title)) => Self { line, id: Some(id), title },
            None => Self { line, id: None, title: text },
        }
    }
}

pub fn checkboxes<'a>(document: &Document<'a>, read_id: IdReader) -> Vec<TaskEntry<'a>> {
    let entry = |(index, text)| Some(TaskEntry::new(index, Checkbox::of(text)?.text, read_id));
    document.text_lines(document.all()).filter_map(entry).collect()
}

pub fn with_ids(mut entries: Vec<TaskEntry>) -> Vec<TaskEntry> {
    entries.retain(|entry| entry.id.is_some());
    entries
}

/// The headings that start with an id.
pub fn headings<'a>(document: &Document<'a>, read_id: IdReader) -> Vec<TaskEntry<'a>> {
    with_ids(
        document.headings.iter().map(|heading| TaskEntry::new(heading.lines.start, heading.text, read_id)).collect(),
    )
}

/// The items at the left margin that `keep` accepts. Their numbers are their ids, unless numbers repeat.
pub fn items<'a>(document: &Document<'a>, keep: impl Fn(usize, &str) -> bool) -> Vec<TaskEntry<'a>> {
    let mut entries = Vec::new();
    for (index, text) in document.text_lines(document.all()) {
        if let Some(title) = line::item(text)
            && line::indent(text) < 2
            && keep(index, text)
        {
            let id = line::numbered(text).map(|(number, _)| number);
            entries.push(TaskEntry { line: index, id, title });
        }
    }
    let distinct_ids: HashSet<Option<&str>> = entries.iter().map(|entry| entry.id).collect();
    if distinct_ids.len() < entries.len() {
        for entry in &mut entries {
            entry.id = None;
        }
    }
    entries
}

/// `T014`, `T007a`, `T063.5`, `T-014` or `Task 1.1`.
pub fn task_id(text: &str) -> Option<(&str, &str)> {
    let is_id = |id: &str| {
        let number =
            id.strip_prefix("TASK").or_else(|| id.strip_prefix('T')).unwrap_or_default().trim_start_matches('-');
        number.starts_with(|c: char| c.is_ascii_digit()) || number == "XXX"
    };
    labelled(text, "task").or_else(|| first_word(text).filter(|(id, _)| is_id(id)))
}

/// `1.`, `2.3`, `2.3a` or `3.1/3.2`.
pub fn number(text: &str) -> Option<(&str, &str)> {
    let (id, rest) = first_word(text)?;
    let start = undecorated(text);
    let is_marked = id.contains('.') || start[id.len()..].starts_with(['.', ')', ':']);
    let is_number =
        id.starts_with(|c: char| c.is_ascii_digit()) && id.bytes().filter(u8::is_ascii_alphabetic).count() <= 1;
    (is_number && is_marked).then_some((id, rest))
}

/// Any of the above, or a label such as `AUTH-001`.
pub fn any_id(text: &str) -> Option<(&str, &str)> {
    let is_label = |id: &str| {
        id.split_once('-').is_some_and(|(name, number)| {
            !name.is_empty()
                && name.bytes().all(|byte| byte.is_ascii_uppercase())
                && !is_one_of(name, &OTHER_LABELS)
                && number.bytes().all(|byte| byte.is_ascii_digit())
        })
    };
    task_id(text).or_else(|| number(text)).or_else(|| first_word(text).filter(|(id, _)| is_label(id)))
}

/// The number after `label`: `3` of `Task 3: Title`.
pub fn labelled<'a>(text: &'a str, label: &str) -> Option<(&'a str, &'a str)> {
    let rest = strip_prefix_ignoring_case(undecorated(text), label)?.strip_prefix(char::is_whitespace)?;
    first_word(rest).filter(|(id, _)| id.len() <= 12 && id.chars().take(2).any(|c| c.is_ascii_digit()))
}

/// `text` without the emphasis, brackets, ticks and pictures before its first word.
fn undecorated(text: &str) -> &str {
    let text = ["[x]", "[X]", "[ ]", "[P]"].iter().find_map(|mark| text.strip_prefix(mark)).unwrap_or(text);
    text.trim_start_matches(|c: char| !c.is_alphanumeric() && !matches!(c, '(' | '"' | '/' | '.'))
}

fn first_word(text: &str) -> Option<(&str, &str)> {
    let text = undecorated(text);
    let bytes = text.as_bytes();
    let joins =
        |at: usize| matches!(bytes[at], b'.' | b'-' | b'/') && bytes.get(at + 1).is_some_and(u8::is_ascii_alphanumeric);
    let length = (0..bytes.len()).find(|&at| !bytes[at].is_ascii_alphanumeric() && !joins(at)).unwrap_or(bytes.len());
    let (id, rest) = text.split_at(length);
    if id.is_empty() || id.len() > 40 || rest.starts_with(|c: char| c.is_alphanumeric() || c == '\'') {
        return None;
    }
    let rest = rest.trim_start_matches(['*', ']', '`', '_', '~', '.', ')', ':', '：']).trim_start();
    Some((id, ["- ", "— ", "– ", ": "].iter().find_map(|dash| rest.strip_prefix(dash)).unwrap_or(rest)))
}
