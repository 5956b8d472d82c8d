//! What is recorded and shown of a change, or of a file that could not be checked.

use std::time::Duration;

use super::limits::ExceededLimit;
use super::outline::Test;
use super::versions::FileVersions;
use crate::base::{abridged, escape, hash};
use crate::record::test_changes::{TestChange, TestChangeKind};

const DIFF_LINES: usize = 40;
const DIFF_CONTEXT_LINES: usize = 3;
const DIFF_TIME: Duration = Duration::from_millis(50);
const LINE_CHARS: usize = 200;

pub fn change(kind: TestChangeKind, old: &Test, new: Option<&Test>, was_failing: bool) -> TestChange {
    let shown = new.unwrap_or(old);
    TestChange {
        file: shown.file.to_owned(),
        line: new.map(|new| new.line),
        test: Some(escape::short(&shown.title(), LINE_CHARS)),
        was_failing,
        diff: diff(old.text, new.map_or("", |new| new.text)),
        id: hash::of_parts([shown.file, shown.name].into_iter().chain(shown.tokens.iter().copied())),
        ..TestChange::of(kind)
    }
}

/// A change, if the file has gained a mark such as `.only`.
pub fn new_focus(file: &FileVersions) -> Option<TestChange> {
    let lines = &file.new.outline.as_ref()?.focused;
    let count_before = file.old.outline.as_ref().map_or(0, |outline| outline.focused.len());
    if lines.len() <= count_before {
        return None;
    }
    Some(TestChange {
        file: file.path.to_owned(),
        line: lines.last().copied(),
        id: hash::of_parts([file.path, &lines.len().to_string()]),
        ..TestChange::of(TestChangeKind::Focused)
    })
}

pub fn not_checked(file: &FileVersions, unfinished: Option<ExceededLimit>) -> Option<String> {
    let path = escape::one_line(file.path);
    if let Some(exceeded) = file.new.exceeded().or(file.old.exceeded()).or(unfinished) {
        return Some(format!("{path} {exceeded}, so its tests were not checked"));
    }
    let error_line = file.new.outline.as_ref().and_then(|outline| outline.error);
    if file.new.is_unreadable()
        && let Some(line) = error_line
    {
        return Some(format!("{path} does not parse from line {line} on, so its tests were not checked"));
    }
    if file.old.is_unreadable() {
        return Some(format!("{path} did not parse before, so its tests were not checked"));
    }
    error_line.map(|line| format!("{path} does not parse at line {line}, so that part was not checked"))
}

/// The lines that differ, and those near them.
pub fn diff(old: &str, new: &str) -> String {
    let old: Vec<&str> = old.lines().collect();
    let new: Vec<&str> = new.lines().collect();
    let mut config = similar::TextDiff::configure();
    let diff = config.timeout(DIFF_TIME).diff_slices(&old, &new);
    let mut lines = Vec::new();
    for operation in diff.grouped_ops(DIFF_CONTEXT_LINES).iter().flatten() {
        for line in diff.iter_changes(operation) {
            lines.push(escape::clipped(&format!("{}{}", line.tag(), line.value()), LINE_CHARS));
        }
    }
    escape::printable(&abridged(&lines, DIFF_LINES).collect::<Vec<_>>().join("\n"))
}
