//! The command for one run of a suite, to which each runner adds what asks for its report and turns its cache off.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::folder::Folder;
use super::process::Job;
use super::report::{Report, ReportFormat};
use super::script;
use super::suite::Suite;
use crate::base::{clock, paths};

pub struct Invocation<'a> {
    pub folder: &'a Folder<'a>,
    /// What the command runs in the end.
    pub commands: String,
    /// The command, and all text that may give options to its runners.
    pub script: String,
    pub job: Job,
    /// A runner in it ends at its first failure, and could not be asked to go on.
    pub stops_at_failure: bool,
    /// The project chose reporters that we can't add to, and whose output we may not know.
    pub has_own_reporter: bool,
    /// The name of the runner that is preparing it now.
    pub runner: &'static str,
    /// The package script that gets any options added to the command.
    pub forwards_to: Option<&'a str>,
    scratch: &'a Path,
    pub reports: Vec<Report>,
    /// The suite's folder in the user's checkout, which differs from the job's for a run in the copy.
    users_folder: PathBuf,
    /// Reports that are older than this are another run's.
    pub created_at: i64,
}

impl<'a> Invocation<'a> {
    /// Reports are asked for in the folder `scratch`. `checkout` is the root of the user's project.
    pub fn new(
        folder: &'a Folder<'a>,
        suite: &'a Suite,
        commands: String,
        job: Job,
        scratch: &'a Path,
        checkout: &Path,
    ) -> Self {
        Self {
            folder,
            script: script::with_its_files(folder, &format!("{}\n{commands}", suite.command)),
            commands,
            job,
            stops_at_failure: false,
            has_own_reporter: false,
            runner: "",
            forwards_to: suite.forwards_to.as_deref(),
            scratch,
            reports: Vec::new(),
            users_folder: checkout.join(&suite.dir),
            created_at: clock::file_time(),
        }
    }

    /// Whether a command of the script runs `program` on this machine.
    pub fn starts(&self, program: &str) -> bool {
        script::commands(&self.commands).any(|command| script::starts(command, program))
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

    fn env(&self, name: &str) -> OsString {
        let set_here = self.job.env.iter().rfind(|(set, _)| *set == name).map(|(_, value)| value.clone());
        set_here.or_else(|| std::env::var_os(name)).unwrap_or_default()
    }

    /// Adds to the options in the variable `name`.
    pub fn append_env(&mut self, name: &'static str, options: &str) {
        self.set_env(name, format!("{} {options}", self.env(name).display()).trim_start());
    }

    /// Puts `folder` first in the search path `name`.
    pub fn prepend_path(&mut self, name: &'static str, folder: &Path) {
        let mut folders = vec![folder.to_owned()];
        folders.extend(std::env::split_paths(&self.env(name)).filter(|folder| folder != Path::new("")));
        self.job.env.extend(std::env::join_paths(folders).map(|path| (name, path)));
    }

    pub fn scratch(&self) -> &'a Path {
        self.scratch
    }

    /// Writes a file for the runner to load, and returns its path.
    pub fn supply(&self, name: &str, content: &str) -> Option<String> {
        let file = self.scratch.join(name);
        std::fs::write(&file, content).ok()?;
        Some(file.to_string_lossy().into_owned())
    }

    /// Expects the runner's report in a scratch file, whose path is returned.
    pub fn report_file(&mut self, format: ReportFormat) -> String {
        let file = self.scratch.join(self.runner);
        let is_written_at_end = !matches!(format, ReportFormat::Events);
        self.reports.push(Report { runner: self.runner, format, paths: vec![file.clone()], is_written_at_end });
        file.to_string_lossy().into_owned()
    }

    /// Expects the reports that the runner writes by itself in `folders`.
    pub fn expect_reports(&mut self, format: ReportFormat, folders: Vec<PathBuf>) {
        self.reports.push(Report { runner: self.runner, format, paths: folders, is_written_at_end: false });
    }

    /// Gives options to `program`, where the line runs it once or a package script ends in it. Only then is `options`
    /// called, and the answer true.
    pub fn add_options(&mut self, program: &str, options: impl FnOnce(&mut Self) -> Vec<String>) -> bool {
        let line = self.job.line.clone();
        if let Some(package_script) = self.forwards_to {
            if !ends_in(package_script, program) {
                return false;
            }
            self.job.line = script::with_words(&forwarding_options(&line), options(self));
        } else {
            let Some(end) = end_of_only_call(&line, program) else { return false };
            let (call, rest) = line.split_at(end);
            self.job.line = format!("{} {rest}", script::with_words(call, options(self)));
        }
        true
    }

    /// Gives `program` the option with which it goes on after a failure, unless it has one of its `spellings`.
    pub fn go_on_after_failure(&mut self, program: &str, spellings: &[&str]) {
        let has_option = script::words(&self.script).iter().any(|word| spellings.contains(word));
        let option = |_: &mut Self| spellings.iter().take(1).map(|option| option.to_string()).collect();
        if self.starts(program) && !has_option && !self.add_options(program, option) {
            self.stops_at_failure = true;
        }
    }
}

fn ends_in(package_script: &str, program: &str) -> bool {
    let Some(last) = script::command_ranges(package_script).pop() else { return false };
    last.end == package_script.len() && script::takes_options(package_script[last].trim(), program)
}

/// A package manager's `line`, such that it hands further options to the script.
pub fn forwarding_options(line: &str) -> String {
    // Only after `run` does pnpm leave every option to the script.
    let line = line.replacen("pnpm test", "pnpm run test", 1);
    let has_separator = line.split(' ').any(|word| word == "--");
    if line.starts_with("npm ") && !has_separator { format!("{line} --") } else { line }
}

fn end_of_only_call(line: &str, program: &str) -> Option<usize> {
    let mut calls = script::command_ranges(line);
    calls.retain(|call| script::takes_options(line[call.clone()].trim(), program));
    match calls.as_slice() {
        [call] => Some(call.end),
        _ => None,
    }
}
