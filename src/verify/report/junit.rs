//! JUnit XML, with what each runner adds to it.

use std::fs::File;
use std::io::BufReader;

use quick_xml::events::{BytesStart, Event};

use crate::base::xml;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::tally::ReportedTest;

/// All that pytest's `message` says of a file that can't be loaded. The error is in the element's text.
const COLLECTION_FAILURE: &str = "collection failure";
/// So much is kept of the text of a failure that has no message.
const MAX_TEXT_BYTES: usize = 2000;

/// What JUnit XML says of where a test is. Each runner fills these in its own way.
pub struct JunitCase<'a> {
    pub file: &'a str,
    pub class: &'a str,
    pub name: &'a str,
    /// The names of the `testsuite` elements around it, outermost first.
    pub groups: &'a [String],
}

pub type MakeId = fn(&Folder, &JunitCase) -> String;

pub struct Entry {
    pub test: ReportedTest,
    /// Where the test is defined, or 0.
    pub line: usize,
}

enum CaseStatus {
    Passed,
    Flaky,
    Failed {
        message: String,
        /// The element's text, where the message does not say what is wrong.
        text: Option<String>,
    },
    Skipped,
    /// ctest's word both for a skipped test and for one that it could not start.
    NotRun,
    /// It may fail without failing the run.
    Todo,
}

/// A `testcase` element, as far as it has been read.
struct OpenCase {
    file: String,
    class: String,
    name: String,
    line: usize,
    status: CaseStatus,
    is_in_failure: bool,
}

impl OpenCase {
    fn start(tag: &BytesStart) -> Self {
        let status = match attribute(tag, "status").as_str() {
            "disabled" => CaseStatus::Skipped,
            "notrun" => CaseStatus::NotRun,
            _ => CaseStatus::Passed,
        };
        Self {
            file: attribute(tag, "file"),
            class: attribute(tag, "classname"),
            name: attribute(tag, "name"),
            line: attribute(tag, "line").parse().unwrap_or(0),
            status,
            is_in_failure: false,
        }
    }

    fn read_child(&mut self, tag: &BytesStart) {
        let message = || attribute(tag, "message");
        self.status = match (tag.local_name().as_ref(), &self.status) {
            ("skipped", _) if attribute(tag, "type") == "todo" => CaseStatus::Todo,
            ("skipped", CaseStatus::NotRun) if !message().starts_with("SKIP_") => {
                CaseStatus::Failed { message: message(), text: None }
            }
            ("skipped", CaseStatus::Passed) => CaseStatus::Skipped,
            ("flakyFailure" | "flakyError", CaseStatus::Passed) => CaseStatus::Flaky,
            // PHPUnit's word for a test that passed with no assertion. If that fails the run, the exit code says so.
            ("error", _) if attribute(tag, "type").starts_with("PHPUnit\\Framework\\Risky") => return,
            ("failure" | "error", CaseStatus::Passed | CaseStatus::Skipped | CaseStatus::NotRun) => {
                self.is_in_failure = true;
                let message = message();
                let text = (message.is_empty() || message == COLLECTION_FAILURE).then(String::new);
                CaseStatus::Failed { message, text }
            }
            _ => return,
        };
    }

    fn read_text(&mut self, more: &str) {
        let CaseStatus::Failed { message, text: Some(text) } = &mut self.status else { return };
        if !self.is_in_failure {
            return;
        }
        if message == COLLECTION_FAILURE {
            text.extend(more.lines().filter_map(|line| line.strip_prefix("E ")));
        } else if text.len() < MAX_TEXT_BYTES {
            text.push_str(more);
        }
    }

    fn finish(self, folder: &Folder, groups: &[String], make_id: MakeId) -> Option<Entry> {
        let id = make_id(folder, &JunitCase { file: &self.file, class: &self.class, name: &self.name, groups });
        let test = match self.status {
            // pytest writes such a case for a test that it began and never finished.
            CaseStatus::Passed if self.class.is_empty() && self.name.is_empty() => return None,
            CaseStatus::Passed => ReportedTest::Passed { id },
            CaseStatus::Flaky => ReportedTest::Flaky { id },
            CaseStatus::Failed { message, text } => ReportedTest::Failed(failure(&id, &self.name, &message, text)),
            CaseStatus::Skipped | CaseStatus::NotRun | CaseStatus::Todo => ReportedTest::Skipped { id },
        };
        Some(Entry { test, line: self.line })
    }
}

fn failure(id: &str, name: &str, message: &str, text: Option<String>) -> Failure {
    let Some(text) = text else { return Failure::new(id, message) };
    if message == COLLECTION_FAILURE {
        return Failure::new(id, &format!("{message}{text}")).of_whole_file();
    }
    // PHPUnit starts with the test's name.
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.ends_with(name));
    Failure::new(id, lines.next().unwrap_or_default())
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    xml::attribute(tag, name).unwrap_or_default()
}

/// `None` for a file that is cut off, garbled or no report.
pub fn read(folder: &Folder, source: BufReader<File>, make_id: MakeId) -> Option<Vec<Entry>> {
    let mut reader = quick_xml::Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut depth = 0_usize;
    let mut has_root = false;
    let mut groups = Vec::new();
    let mut open_case: Option<OpenCase> = None;
    let mut tests = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) => {
                depth += 1;
                has_root |= tag.local_name().as_ref().starts_with("testsuite");
                match (tag.local_name().as_ref(), &mut open_case) {
                    ("testsuite", _) => groups.push(attribute(&tag, "name")),
                    ("testcase", _) => open_case = Some(OpenCase::start(&tag)),
                    (_, Some(case)) => case.read_child(&tag),
                    (_, None) => {}
                }
            }
            Event::End(tag) => {
                depth = depth.checked_sub(1)?;
                let element = tag.local_name();
                if element.as_ref() == "testsuite" {
                    groups.pop();
                } else if element.as_ref() == "testcase"
                    && let Some(case) = open_case.take()
                {
                    tests.extend(case.finish(folder, &groups, make_id));
                } else if let Some(case) = &mut open_case {
                    case.is_in_failure = false;
                }
            }
            Event::Text(text) => {
                if let Some(case) = &mut open_case {
                    case.read_text(&text);
                }
            }
            Event::Eof if has_root && depth == 0 => return Some(tests),
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The id of a test whose report names its file or class, and the test.
pub fn by_class(_: &Folder, case: &JunitCase) -> String {
    let parent = if case.file.is_empty() { case.class } else { case.file };
    if parent.is_empty() || parent == case.name { case.name.to_owned() } else { format!("{parent} > {}", case.name) }
}
