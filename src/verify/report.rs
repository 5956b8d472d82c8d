//! Reads the reports that runners write, one test at a time, so that a large one takes little memory.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use quick_xml::events::{BytesStart, Event};

use super::folder::Folder;
use super::tally::{ReportedTest, Tally};
use crate::base::stamp::Stamp;
use crate::base::{paths, xml};
use crate::record::evidence::Failure;

/// All that pytest's `message` says of a file that can't be loaded. The error is in the element's text.
const COLLECTION_FAILURE: &str = "collection failure";

/// What JUnit XML says of where a test is. Each runner fills these in its own way.
pub struct JunitCase<'a> {
    pub file: &'a str,
    pub class: &'a str,
    pub name: &'a str,
    /// The names of the `testsuite` elements around it, outermost first.
    pub groups: &'a [String],
}

type MakeId = fn(&Folder, &JunitCase) -> String;

#[derive(Clone, Copy)]
pub enum ReportFormat {
    /// JUnit XML, and how the runner's ids are made of it.
    Junit(MakeId),
    /// The function gives `None` for a file that is cut off or garbled.
    Custom(fn(&Folder, BufReader<File>) -> Option<Vec<ReportedTest>>),
}

pub struct Report {
    pub runner: &'static str,
    pub format: ReportFormat,
    /// Files, or folders of them.
    pub paths: Vec<PathBuf>,
}

impl Report {
    /// `None` if no file was written since `started`, or one is cut off.
    pub fn read(&self, folder: &Folder, started: i64) -> Option<Tally> {
        let mut files: Vec<PathBuf> = self.paths.iter().flat_map(|path| report_files(path)).collect();
        files.retain(|file| file.is_file() && Stamp::of_path(file).is_since(started));
        if files.is_empty() {
            return None;
        }
        let mut tests = Vec::new();
        for file in &files {
            let source = BufReader::new(File::open(file).ok()?);
            tests.extend(match self.format {
                ReportFormat::Junit(make_id) => read_junit(folder, source, make_id)?,
                ReportFormat::Custom(read) => read(folder, source)?,
            });
        }
        Some(Tally::from_report(self.runner, tests))
    }
}

/// The file `path`, or the `TEST-*` files in that folder and in its folders.
fn report_files(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.to_owned()];
    }
    let mut files = Vec::new();
    for child in paths::children(path) {
        files.extend(paths::children(&child));
        files.push(child);
    }
    files.retain(|file| paths::file_name(file).starts_with("TEST-"));
    files
}

enum CaseStatus {
    Passed,
    Failed {
        message: String,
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
    status: CaseStatus,
}

impl OpenCase {
    fn start(tag: &BytesStart) -> Self {
        let status = match attribute(tag, "status").as_str() {
            "disabled" => CaseStatus::Skipped,
            "notrun" => CaseStatus::NotRun,
            _ => CaseStatus::Passed,
        };
        Self { file: attribute(tag, "file"), class: attribute(tag, "classname"), name: attribute(tag, "name"), status }
    }

    fn read_child(&mut self, tag: &BytesStart) {
        let message = || attribute(tag, "message");
        self.status = match (tag.local_name().as_ref(), &self.status) {
            ("skipped", _) if attribute(tag, "type") == "todo" => CaseStatus::Todo,
            ("skipped", CaseStatus::NotRun) if !message().starts_with("SKIP_") => {
                CaseStatus::Failed { message: message() }
            }
            ("skipped", CaseStatus::Passed) => CaseStatus::Skipped,
            ("failure" | "error", CaseStatus::Passed | CaseStatus::Skipped | CaseStatus::NotRun) => {
                CaseStatus::Failed { message: message() }
            }
            _ => return,
        };
    }

    fn read_text(&mut self, text: &str) {
        if let CaseStatus::Failed { message } = &mut self.status
            && message.starts_with(COLLECTION_FAILURE)
        {
            message.extend(text.lines().filter_map(|line| line.strip_prefix("E ")));
        }
    }

    fn finish(self, folder: &Folder, groups: &[String], make_id: MakeId) -> Option<ReportedTest> {
        let id = make_id(folder, &JunitCase { file: &self.file, class: &self.class, name: &self.name, groups });
        match self.status {
            // pytest writes such a case for a test that it began and never finished.
            CaseStatus::Passed if self.class.is_empty() && self.name.is_empty() => None,
            CaseStatus::Passed => Some(ReportedTest::Passed { id }),
            CaseStatus::Failed { message } => Some(ReportedTest::Failed(Failure::new(&id, &message))),
            CaseStatus::Skipped | CaseStatus::NotRun | CaseStatus::Todo => Some(ReportedTest::Skipped { id }),
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    xml::attribute(tag, name).unwrap_or_default()
}

fn read_junit(folder: &Folder, source: BufReader<File>, make_id: MakeId) -> Option<Vec<ReportedTest>> {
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
                has_root = true;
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
