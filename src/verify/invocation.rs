//! The command for one run of a suite, to which each runner adds what asks for its report and turns its cache off.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::folder::Folder;
use super::process::Job;
use super::report::{Report, ReportFormat};
use super::script;
use super::suite::Suite;
use super::tally::Tally;
use crate::base::{clock, paths};

pub struct Invocation<'a> {
    pub folder: &'a Folder<'a>,
    /// The command and everything that it is known to run.
    pub script: String,
    pub job: Job,
    /// The name of the runner that is preparing it now.
    pub runner: &'static str,
    forwards_to: Option<&'a str>,
    scratch: &'a Path,
    reports: Vec<Report>,
    /// The suite's folder in the user's checkout, which differs from the job's for a run in the copy.
    users_folder: PathBuf,
    created_at: i64,
}

impl<'a> Invocation<'a> {
    /// Reports are asked for in the folder `scratch`. `checkout` is the root of the user's project.
    pub fn new(folder: &'a Folder<'a>, suite: &'a Suite, job: Job, scratch: &'a Path, checkout: &Path) -> Self {
        Self {
            folder,
            script: format!("{}\n{}", suite.command, script::with_its_files(folder, &suite.script)),
            job,
            runner: "",
            forwards_to: suite.forwards_to.as_deref(),
            scratch,
            reports: Vec::new(),
            users_folder: checkout.join(&suite.dir),
            created_at: clock::file_time(),
        }
    }

    /// The reports that the run wrote in full.
    pub fn read_reports(&self) -> Vec<Tally> {
        self.reports.iter().filter_map(|report| report.read(self.folder, self.created_at)).collect()
    }

    /// What `program` prints. It is not confined, so it runs in the user's checkout: a version manager may act on the
    /// files around it.
    pub fn output_of(&self, program: &str, arguments: &[&str]) -> Option<String> {
        let output = Command::new(program).args(arguments).current_dir(&self.users_folder).output().ok()?;
        Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    /// Whether the suite's folder has a file called `name`, at any depth.
    pub fn has_file(&self, name: &str) -> bool {
        self.folder.files().any(|path| paths::split(path).1 == name)
    }

    pub fn set_env(&mut self, name: &'static str, value: &str) {
        self.job.env.push((name, value.into()));
    }

    /// Adds to the options that the user has in the variable `name`.
    pub fn append_env(&mut self, name: &'static str, options: &str) {
        let inherited = std::env::var(name).unwrap_or_default();
        self.set_env(name, format!("{inherited} {options}").trim_start());
    }

    pub fn scratch_file(&self) -> PathBuf {
        self.scratch.join(self.runner)
    }

    /// Expects the runner's report in a scratch file, whose path is returned.
    pub fn report_file(&mut self, format: ReportFormat) -> String {
        self.expect_report(format, self.scratch_file());
        self.scratch_file().to_string_lossy().into_owned()
    }

    /// Expects reports at `path`, a file or a folder of them.
    pub fn expect_report(&mut self, format: ReportFormat, path: PathBuf) {
        match self.reports.last_mut() {
            Some(report) if report.runner == self.runner => report.paths.push(path),
            _ => self.reports.push(Report { runner: self.runner, format, paths: vec![path] }),
        }
    }

    /// Gives options to `program`, where the line runs it once or a package script ends in it. Only then is `options`
    /// called.
    pub fn add_options(&mut self, program: &[&str], options: impl FnOnce(&mut Self) -> Vec<String>) {
        let line = self.job.line.clone();
        if let Some(package_script) = self.forwards_to {
            if ends_in(package_script, program) {
                self.job.line = script::with_words(&forwarding_options(&line), options(self));
            }
        } else if let Some(end) = end_of_only_call(&line, program) {
            let (call, rest) = line.split_at(end);
            self.job.line = format!("{} {rest}", script::with_words(call, options(self)));
        }
    }
}

fn ends_in(package_script: &str, program: &[&str]) -> bool {
    let Some(last) = script::command_ranges(package_script).pop() else { return false };
    last.end == package_script.len() && script::takes_options(&package_script[last], program)
}

/// A package manager's `line`, such that it hands further options to the script.
fn forwarding_options(line: &str) -> String {
    // Only after `run` does pnpm leave every option to the script.
    let line = line.replacen("pnpm test", "pnpm run test", 1);
    if line.starts_with("npm ") && !line.contains(" -- ") { format!("{line} --") } else { line }
}

fn end_of_only_call(line: &str, program: &[&str]) -> Option<usize> {
    let mut calls = script::command_ranges(line);
    calls.retain(|call| script::takes_options(&line[call.clone()], program));
    match calls.as_slice() {
        [call] => Some(call.end),
        _ => None,
    }
}
