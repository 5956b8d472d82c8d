//! Reads the reports that runners write, one test at a time, so that a large one takes little memory.

mod attempts;
pub mod events;
pub mod junit;

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::tally::{ReportedTest, Tally};
use crate::base::paths;
use crate::base::stamp::Stamp;

#[derive(Clone, Copy)]
pub enum ReportFormat {
    /// JUnit XML in which each entry is a test, and how the runner's ids are made of it.
    Junit(junit::MakeId),
    /// The same, but each attempt at a test has an entry.
    JunitOfAttempts(junit::MakeId),
    /// What our own reporters write.
    Events,
    /// The function gives `None` for a file that is cut off or garbled.
    Custom(fn(&Folder, BufReader<File>) -> Option<Vec<ReportedTest>>),
}

pub struct Report {
    pub runner: &'static str,
    pub format: ReportFormat,
    /// Files, or folders of them.
    pub paths: Vec<PathBuf>,
    /// It is one file, which each run of the runner writes anew at its end.
    pub is_written_at_end: bool,
}

pub enum ReportContent {
    /// No file was written during the run.
    Missing,
    /// A file is cut off or garbled.
    Unfinished,
    Complete(Tally),
}

impl Report {
    /// The files that were written since `started`.
    pub fn files(&self, started: i64) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> = self.paths.iter().flat_map(|path| report_files(path)).collect();
        files.retain(|file| file.is_file() && Stamp::of_path(file).is_since(started));
        files
    }

    pub fn read(&self, folder: &Folder, started: i64) -> ReportContent {
        let files = self.files(started);
        if files.is_empty() {
            return ReportContent::Missing;
        }
        let mut tests = Vec::new();
        for file in &files {
            match self.read_file(folder, file) {
                Some(in_file) => tests.extend(in_file),
                None => return ReportContent::Unfinished,
            }
        }
        ReportContent::Complete(Tally::from_report(self.runner, tests))
    }

    fn read_file(&self, folder: &Folder, file: &Path) -> Option<Vec<ReportedTest>> {
        let source = BufReader::new(File::open(file).ok()?);
        match self.format {
            ReportFormat::Junit(make_id) => {
                Some(junit::read(folder, source, make_id)?.into_iter().map(|entry| entry.test).collect())
            }
            ReportFormat::JunitOfAttempts(make_id) => {
                Some(attempts::last_of_each(junit::read(folder, source, make_id)?))
            }
            ReportFormat::Events => events::read(folder, source),
            ReportFormat::Custom(read) => read(folder, source),
        }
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
