//! What our reporters for Mocha and node's runner write: a line of JSON for each event, as it happens.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;

use serde::Deserialize;

use crate::base::paths;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::tally::ReportedTest;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum EventKind {
    Start,
    End,
    Passed,
    Flaky,
    Skipped,
    Failed,
    /// A file, a group or a hook failed.
    Broken,
}

#[derive(Deserialize)]
struct Event {
    kind: EventKind,
    #[serde(default)]
    file: PathBuf,
    #[serde(default)]
    titles: Vec<String>,
    #[serde(default)]
    message: String,
}

/// `None` unless each run that started has ended.
pub fn read(folder: &Folder, source: BufReader<File>) -> Option<Vec<ReportedTest>> {
    let base = folder.full_path();
    let mut tests = Vec::new();
    let mut starts = 0;
    let mut ends = 0;
    for line in source.lines() {
        let event: Event = serde_json::from_str(&line.ok()?).ok()?;
        let mut parts = vec![paths::relative(&base, &event.file)];
        parts.extend(event.titles);
        parts.retain(|part| !part.is_empty());
        let id = parts.join(" > ");
        match event.kind {
            EventKind::Start => starts += 1,
            EventKind::End => ends += 1,
            EventKind::Passed => tests.push(ReportedTest::Passed { id }),
            EventKind::Flaky => tests.push(ReportedTest::Flaky { id }),
            EventKind::Skipped => tests.push(ReportedTest::Skipped { id }),
            EventKind::Failed => tests.push(ReportedTest::Failed(failure(&id, &event.message))),
            EventKind::Broken => tests.push(ReportedTest::Failed(failure(&id, &event.message).of_whole_file())),
        }
    }
    (starts > 0 && starts == ends).then_some(tests)
}

/// Of a JavaScript error's `text`, the first lines say what is wrong, and the stack is no part of the cause.
pub fn failure(id: &str, text: &str) -> Failure {
    let text = anstream::adapter::strip_str(text).to_string();
    let lines = text.lines().take(8).map(str::trim).filter(|line| !line.is_empty());
    let before_stack = lines.take_while(|line| !line.starts_with("at "));
    let message: Vec<&str> = before_stack.filter(|line| !line.starts_with('●')).take(3).collect();
    let cause = text.split("\n    at ").next().unwrap_or_default();
    Failure::new(id, &message.join(" ")).caused_by(cause)
}
