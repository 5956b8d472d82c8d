//! One run of a suite: each runner adds what asks for its report and keeps its cache out of it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::folder::Folder;
use super::output::{self, Reading};
use super::process::{self, Finished, Job};
use super::report::{Format, Report};
use super::suite::Suite;
use super::tree::Tree;
use super::{runners, script};
use crate::base::{Result, both, clock, escape, paths};

pub struct Launch<'a> {
    pub(super) folder: &'a Folder<'a>,
    /// The command and everything that it is known to run.
    pub(super) script: String,
    pub(super) job: Job,
    forwards_to: Option<&'a str>,
    pub(super) scratch: &'a Path,
    runner: &'static str,
    reports: Vec<Report>,
    /// The suite's folder in the user's checkout, which differs from the job's for a run in the copy.
    users_folder: PathBuf,
    prepared_at: i64,
}

/// Runs `suite`. With `live`, its output is shown as it comes.
pub fn run(
    tree: &Tree,
    suite: &Suite,
    env: &[(&'static str, OsString)],
    limit: Duration,
    live: bool,
) -> Result<(Finished, Reading)> {
    let folder = Folder::of(tree, &suite.dir);
    let reports = tempfile::Builder::new().prefix("phasegate-").tempdir()?;
    let launch = Launch::prepare(&folder, suite, env, reports.path(), &tree.project.root);
    let finished = both(|| process::run(&launch.job, limit, live), output::prepare).0?;
    let reading = launch.read(&finished)?;
    Ok((finished, reading))
}

/// `suite` as it is, with no report asked for.
pub fn job(root: &Path, suite: &Suite) -> Job {
    let path = suite.search_path(root).map(|path| ("PATH", path));
    let env = [("CI", "true".into())].into_iter().chain(path).collect();
    Job { folder: paths::resolve_under(root, suite.dir.as_ref()), line: suite.command.clone(), env }
}

impl<'a> Launch<'a> {
    /// The reports are asked for in the folder `scratch`.
    pub(super) fn prepare(
        folder: &'a Folder<'a>,
        suite: &'a Suite,
        env: &[(&'static str, OsString)],
        scratch: &'a Path,
        checkout: &Path,
    ) -> Self {
        let mut launch = Self {
            folder,
            script: format!("{}\n{}", suite.command, script::with_its_files(folder, &suite.script)),
            job: job(&folder.tree.project.root, suite),
            forwards_to: suite.forwards_to.as_deref(),
            scratch,
            runner: "",
            reports: Vec::new(),
            users_folder: checkout.join(&suite.dir),
            prepared_at: clock::file_time(),
        };
        launch.job.env.extend_from_slice(env);
        for runner in runners::ALL {
            launch.runner = runner.name;
            (runner.prepare)(&mut launch);
        }
        launch
    }

    /// What came of running the job.
    pub(super) fn read(&self, finished: &Finished) -> Result<Reading> {
        let tallies = self.reports.iter().filter_map(|report| report.read(self.folder, self.prepared_at)).collect();
        let mut reading = output::read(finished, tallies)?;
        reading.stopped_early |= reading.outcome.is_failure() && script::may_stop_early(&self.script);
        Ok(reading)
    }

    /// What `program` prints. It is not confined, so it runs in the user's checkout: a version manager may act on the
    /// files around it.
    pub(super) fn ask(&self, program: &str, arguments: &[&str]) -> Option<String> {
        let output = Command::new(program).args(arguments).current_dir(&self.users_folder).output().ok()?;
        Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    /// Whether the suite's folder has a file called `name`, at any depth.
    pub(super) fn holds(&self, name: &str) -> bool {
        self.folder.files().any(|path| paths::split(path).1 == name)
    }

    pub(super) fn set(&mut self, name: &'static str, value: &str) {
        self.job.env.push((name, value.into()));
    }

    /// Adds to the options that the user has in the variable `name`.
    pub(super) fn add_to(&mut self, name: &'static str, options: &str) {
        self.set(name, format!("{} {options}", std::env::var(name).unwrap_or_default()).trim_start());
    }

    pub(super) fn scratch_file(&self) -> PathBuf {
        self.scratch.join(self.runner)
    }

    /// Expects the runner's report in a scratch file, whose path is returned.
    pub(super) fn report(&mut self, format: Format) -> String {
        self.expect(format, self.scratch_file());
        self.scratch_file().to_string_lossy().into_owned()
    }

    /// Expects reports in `place`, a file or a folder of them.
    pub(super) fn expect(&mut self, format: Format, place: PathBuf) {
        match self.reports.last_mut().filter(|report| report.runner == self.runner) {
            Some(report) => report.places.push(place),
            None => self.reports.push(Report { runner: self.runner, format, places: vec![place] }),
        }
    }

    /// Gives `options` to `program`, where the line runs it once or a package script ends in it.
    pub(super) fn pass(&mut self, program: &[&str], options: impl FnOnce(&mut Self) -> Vec<String>) {
        let quoted = |options: Vec<String>| options.iter().map(|word| format!(" {}", quote(word))).collect::<String>();
        let line = self.job.line.clone();
        if let Some(script) = self.forwards_to {
            let last = script::commands(script).pop().filter(|last| last.end == script.len());
            if last.is_some_and(|last| script::takes_options(&script[last], program)) {
                // Only after `run` does pnpm leave every option to the script.
                let line = line.replacen("pnpm test", "pnpm run test", 1);
                let separator = if line.starts_with("npm ") && !line.contains(" -- ") { " --" } else { "" };
                self.job.line = format!("{line}{separator}{}", quoted(options(self)));
            }
            return;
        }
        let mut own = script::commands(&line);
        own.retain(|command| script::takes_options(&line[command.clone()], program));
        if let [command] = own.as_slice() {
            self.job.line = format!("{}{} {}", &line[..command.end], quoted(options(self)), &line[command.end..]);
        }
    }
}

pub(super) fn quote(word: &str) -> String {
    if cfg!(windows) { format!("\"{word}\"") } else { escape::shell_word(word) }
}
