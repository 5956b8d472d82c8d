//! Reads the reports that runners write, one test at a time, so that a large one takes little memory.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use quick_xml::events::Event;

use super::folder::Folder;
use super::lines::{Count, Tally};
use crate::base::stamp::Stamp;
use crate::base::{paths, xml};
use crate::record::evidence::Failure;

/// All that pytest's attribute says of a file that can't be loaded. The error is in the element's text.
const UNTOLD: &str = "collection failure";

/// What JUnit XML says of where a test is. Each runner fills these in its own way.
pub struct Case<'a> {
    pub file: &'a str,
    pub class: &'a str,
    pub name: &'a str,
    /// The names of the `testsuite` elements around it, outermost first.
    pub groups: &'a [String],
}

#[derive(Clone, Copy)]
pub enum Format {
    /// JUnit XML, and how the runner's ids are made of it.
    Junit(fn(&Folder, &Case) -> String),
    Own(fn(&Folder, BufReader<File>, &mut Tally) -> Option<()>),
}

pub struct Report {
    pub runner: &'static str,
    pub format: Format,
    pub places: Vec<PathBuf>,
}

impl Report {
    /// `None` if no file was written since `started`, or one is cut off.
    pub fn read(&self, folder: &Folder, started: i64) -> Option<Tally> {
        let mut files: Vec<PathBuf> = self.places.iter().flat_map(|place| files_in(place)).collect();
        files.retain(|file| file.is_file() && Stamp::of_path(file).is_since(started));
        let mut tally = Tally { runner: self.runner, counts: vec![Count::default()], failing: Vec::new() };
        for file in &files {
            let reader = BufReader::new(File::open(file).ok()?);
            match self.format {
                Format::Junit(id) => junit(reader, &mut tally, |case| id(folder, case))?,
                Format::Own(read) => read(folder, reader, &mut tally)?,
            }
        }
        (!files.is_empty()).then_some(tally)
    }
}

/// The file `place`, or the XML files in that folder and in its folders.
fn files_in(place: &Path) -> Vec<PathBuf> {
    if !place.is_dir() {
        return vec![place.to_owned()];
    }
    let entries = paths::children(place).into_iter().flat_map(|path| [paths::children(&path), vec![path]].concat());
    entries.filter(|path| paths::file_name(path).starts_with("TEST-")).collect()
}

/// What a `testcase` has said so far.
enum Verdict {
    Passed,
    Failed(String),
    Skipped,
    /// ctest's word both for a skipped test and for one that it could not start.
    NotRun,
    /// It may fail without failing the run.
    Todo,
}

impl Verdict {
    fn of_status(status: &str) -> Self {
        match status {
            "disabled" => Self::Skipped,
            "notrun" => Self::NotRun,
            _ => Self::Passed,
        }
    }

    fn after(self, element: &str, value: impl Fn(&str) -> String) -> Self {
        match (element, self) {
            ("skipped", _) if value("type") == "todo" => Self::Todo,
            ("skipped", Self::NotRun) if !value("message").starts_with("SKIP_") => Self::Failed(value("message")),
            ("skipped", Self::Passed) => Self::Skipped,
            ("failure" | "error", Self::Passed | Self::Skipped | Self::NotRun) => Self::Failed(value("message")),
            (_, verdict) => verdict,
        }
    }
}

fn junit(source: BufReader<File>, tally: &mut Tally, id: impl Fn(&Case) -> String) -> Option<()> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(source), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut depth, mut is_closed, mut groups) = (0_usize, false, Vec::new());
    let (mut place, mut verdict) = (<[String; 3]>::default(), Verdict::Passed);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) => {
                depth += 1;
                let value = |name: &str| xml::attribute(&tag, name).unwrap_or_default();
                match tag.local_name().as_ref() {
                    "testsuite" => groups.push(value("name")),
                    "testcase" => {
                        place = ["file", "classname", "name"].map(value);
                        verdict = Verdict::of_status(&value("status"));
                    }
                    element => verdict = verdict.after(element, value),
                }
            }
            Event::End(tag) => {
                depth = depth.checked_sub(1)?;
                is_closed = depth == 0;
                let [file, class, name] = &place;
                match (tag.local_name().as_ref(), &verdict) {
                    ("testsuite", _) => groups.truncate(groups.len().saturating_sub(1)),
                    // pytest writes one for a test that it began and never finished.
                    ("testcase", Verdict::Passed) if class.is_empty() && name.is_empty() => {}
                    ("testcase", Verdict::Passed) => tally.add(None),
                    ("testcase", Verdict::Failed(message)) => {
                        tally.add(Some(Failure::new(&id(&Case { file, class, name, groups: &groups }), message)));
                    }
                    _ => {}
                }
            }
            Event::Text(text) => {
                if let Verdict::Failed(message) = &mut verdict
                    && message.starts_with(UNTOLD)
                {
                    message.extend(text.lines().filter_map(|line| line.strip_prefix("E ")));
                }
            }
            Event::Eof => return is_closed.then_some(()),
            _ => {}
        }
    }
}

/// The id of a test whose report names its file or class, and the test.
pub fn by_class(_: &Folder, case: &Case) -> String {
    let place = if case.file.is_empty() { case.class } else { case.file };
    if place.is_empty() || place == case.name { case.name.to_owned() } else { format!("{place} > {}", case.name) }
}
