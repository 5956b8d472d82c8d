//! A real run as a text file: its exit code, its output and its reports, without the paths of the machine.

use std::path::{Path, PathBuf};

use phasegate::verify::launch::Invocation;
use phasegate::verify::process::{End, Finished};

use crate::sample::{self, Case};

const REPORT_HEADING: &str = "\n#### report ";

pub struct Recording {
    code: i32,
    output: String,
    pub reports: Vec<Report>,
}

pub struct Report {
    path: String,
    pub content: String,
}

impl Recording {
    pub fn of(case: &Case) -> Self {
        let text = std::fs::read_to_string(case.recording_file()).unwrap_or_else(|_| panic!("{case} has no recording"));
        let text = text.replace("\r\n", "\n");
        let mut parts = text.split(REPORT_HEADING).map(|part| part.split_once('\n').unwrap_or((part, "")));
        let (exit, output) = parts.next().expect("a first line");
        Self {
            code: exit.trim_start_matches("#### exit ").parse().expect("an exit code"),
            output: output.to_owned(),
            reports: parts
                .map(|(path, content)| Report { path: path.to_owned(), content: content.to_owned() })
                .collect(),
        }
    }

    pub fn take(invocation: &Invocation, finished: &Finished) -> Self {
        let End::Exited(Some(code)) = finished.end else { panic!("the run did not end: {}", finished.output) };
        let mut places = places_of(invocation);
        places.extend(installed_places());
        let without_paths = |text: &str| {
            places.iter().fold(text.to_owned(), |text, (path, name)| text.replace(&*path.to_string_lossy(), name))
        };
        let files = invocation.reports.iter().flat_map(|report| report.files(invocation.created_at));
        let report = |file: PathBuf| Report {
            path: without_paths(&file.to_string_lossy()),
            content: without_paths(&without_properties(&std::fs::read_to_string(&file).expect("a report"))),
        };
        Self { code, output: without_paths(&finished.output), reports: files.map(report).collect() }
    }

    pub fn save(&self, case: &Case) {
        let mut text = format!("#### exit {}\n{}", self.code, self.output);
        for report in &self.reports {
            text += &format!("{REPORT_HEADING}{}\n{}", report.path, report.content);
        }
        sample::write(&case.recording_file(), &text);
    }

    /// Writes the reports where `invocation` expects them.
    pub fn play(&self, invocation: &Invocation) -> Finished {
        let places = places_of(invocation);
        let with_paths = |text: &str| {
            let in_place = |text: String, (path, name): &(PathBuf, &str)| {
                text.replace(name, &path.to_string_lossy().replace('\\', "/"))
            };
            places.iter().fold(text.to_owned(), in_place)
        };
        for report in &self.reports {
            sample::write(Path::new(&with_paths(&report.path)), &with_paths(&report.content));
        }
        Finished { end: End::Exited(Some(self.code)), output: with_paths(&self.output), is_complete: true }
    }
}

fn places_of(invocation: &Invocation) -> Vec<(PathBuf, &'static str)> {
    vec![(invocation.scratch().to_owned(), "{scratch}"), (invocation.job.folder.clone(), "{root}")]
}

/// The longest first.
fn installed_places() -> Vec<(PathBuf, &'static str)> {
    let variable = |name: &str| std::env::var_os(name).map(PathBuf::from);
    let programs: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let prefixes =
        programs.iter().filter_map(|folder| folder.parent()).filter(|prefix| prefix.components().count() > 3);
    let mut places: Vec<(PathBuf, &str)> = prefixes.map(|prefix| (prefix.to_owned(), "/usr")).collect();
    places.extend(variable("PHASEGATE_TEST_NODE_MODULES").map(|path| (path, "{root}/node_modules")));
    places.extend(variable("PHASEGATE_TEST_MAVEN_REPOSITORY").map(|path| (path, "/usr/share/maven-repo")));
    places.extend(variable("HOME").map(|path| (path, "/home/user")));
    places.sort_by_key(|(path, _)| std::cmp::Reverse(path.as_os_str().len()));
    places
}

/// Maven's list all that Java knows of the machine.
fn without_properties(report: &str) -> String {
    report.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("<property ")).collect()
}
