//! Runs some tests of a suite at an earlier commit, in a confined copy that provably runs its own code.
//!
//! Only the runner's own command is run, after any build that it needs. What else stands around it in a script may
//! install, which the confinement would refuse.

use std::time::{Duration, Instant};

use super::confine::{self, Denials};
use super::copy::ScratchCopy;
use super::folder::Folder;
use super::output::{ParsedRun, SUITE_START};
use super::process::End;
pub use super::rerun_setup::Rerun;
use super::rerun_setup::{Narrowing, RerunSetup};
use super::runner::{RerunSteps, Runner};
use super::runners::build_output;
use super::suite::Suite;
use super::tree::Tree;
use super::{denials, interrupt, launch, runners, script, script_analysis};
use crate::base::{Error, Result, escape, paths};
use crate::project::{Project, file_kind, git, listing};
use crate::record::evidence::{Failure, Outcome};
use crate::record::store::Store;

/// How many more runs may go into finding which tests met with a denial.
const MAX_EXTRA_RUNS: usize = 8;
/// Between two commands, of which the second runs in any case.
const THEN: &str = if cfg!(windows) { " & " } else { "; " };

/// What the tests did at the commit. One that is in neither list did not fail.
#[derive(Default)]
pub struct RerunResults {
    pub failing: Vec<Failure>,
    pub undecided: Vec<Undecided>,
}

/// A test that failed in the copy, perhaps only because that is confined.
pub struct Undecided {
    pub id: String,
    /// What the run tried in vain.
    pub denied: String,
}

/// What the tests of `request` do at its commit. An error says why that can't be told.
pub fn run(request: &Rerun, store: &Store, limit: Duration) -> Result<RerunResults> {
    // A signal to end waits until the copy, with its `.env` files, is removed.
    let deferral = interrupt::defer()?;
    let replayed = run_in_copy(request, store, limit);
    drop(deferral);
    interrupt::check()?;
    replayed
}

fn run_in_copy(request: &Rerun, store: &Store, limit: Duration) -> Result<RerunResults> {
    let project = request.tree.project;
    let script = script_analysis::what_runs(&Folder::of(request.tree, &request.suite.dir), request.suite);
    let Some(runner) = script::commands(&script).find_map(runners::that_can_rerun) else {
        return Err(Error::new(format!(
            "`{}` can't be run safely in a copy",
            escape::short(&request.suite.command, 60)
        )));
    };
    let steps = runner.rerun.unwrap_or(&RerunSteps::DEFAULT);
    refuse_paths_into_checkout(project, request.commit, &script)?;

    let copy = ScratchCopy::of(project, request.commit, store)?;
    let mut setup = RerunSetup::new(request, &copy);
    copy_env_files(&setup)?;
    (steps.isolate)(&mut setup)?;
    if setup.env.iter().all(|(name, _)| *name != "PATH") {
        setup.set_search_path(Vec::new())?;
    }
    let copied_project = Project::without_git(&copy.root);
    let files = listing::all(&copied_project)?;
    let tree = Tree::of(&copied_project, files.iter().map(String::as_str));
    let mut prepared = PreparedCopy { setup, runner, steps, script: &script, tree: &tree, limit };
    prepared.build()?;

    let ids: Vec<String> = request.failing.iter().map(|failure| failure.id.clone()).collect();
    let mut replayed = prepared.run_tests(ids.clone())?;
    // A test may fail for want of an ignored file, and an ignored file may be built from this work. So it must fail
    // both ways.
    if !replayed.failing.is_empty() && copy.add_ignored(project)? {
        let again = prepared.run_tests(ids)?;
        let fails_alike = |first: &Failure| {
            again.failing.iter().any(|second| second.id == first.id && second.message_hash == first.message_hash)
        };
        replayed.failing.retain(fails_alike);
        replayed.undecided.extend(again.undecided);
    }
    Ok(replayed)
}

/// A copy that is ready to run tests.
struct PreparedCopy<'a> {
    setup: RerunSetup<'a>,
    runner: &'static Runner,
    steps: &'static RerunSteps,
    script: &'a str,
    tree: &'a Tree<'a>,
    limit: Duration,
}

impl PreparedCopy<'_> {
    /// Builds what the tests use, where their script does not.
    fn build(&self) -> Result<()> {
        let request = self.setup.request;
        for build in build_output::needed_builds(request.tree, request.suite, self.script) {
            let mut job = launch::job(&self.setup.copy.root, &build);
            job.env.extend_from_slice(&self.setup.env);
            let run = confine::run(&self.setup.copy.scratch, &job, self.limit, request.fallback)?;
            if run.finished.end != End::Exited(Some(0)) {
                return Err(Error::new(format!("`{}` failed in the copy", build.command)));
            }
        }
        Ok(())
    }

    /// A denial is known only for a run as a whole. So the tests that fail in such a run are tried again in halves, to
    /// clear those that had no part in it.
    fn run_tests(&mut self, ids: Vec<String>) -> Result<RerunResults> {
        let started = Instant::now();
        let mut replayed = RerunResults::default();
        let mut groups = vec![ids];
        let mut extra_runs = 0;
        let mut runs_tests_apart = false;
        while let Some(group) = groups.pop() {
            let (mut failing, denials) = self.run_some(&group, runs_tests_apart)?;
            failing.retain(|failure| group.contains(&failure.id));
            let mut suspects = Vec::new();
            for failure in failing {
                match denials::possible_cause(&denials, &failure) {
                    Some(denied) => suspects.push(Undecided { id: failure.id, denied }),
                    None => replayed.failing.push(failure),
                }
            }
            let ran_alone = runs_tests_apart && group.len() == 1;
            let is_over_budget = extra_runs >= MAX_EXTRA_RUNS || started.elapsed() > self.limit;
            if ran_alone || self.runs_tasks() || is_over_budget || denials == Denials::Unknown {
                replayed.undecided.extend(suspects);
            } else if !suspects.is_empty() {
                for half in suspects.chunks(suspects.len().div_ceil(2)) {
                    groups.push(half.iter().map(|suspect| suspect.id.clone()).collect());
                    extra_runs += 1;
                }
            }
            runs_tests_apart = true;
        }
        Ok(replayed)
    }

    fn runs_tasks(&self) -> bool {
        script::commands(self.script).any(runners::runs_tasks)
    }

    fn run_some(&mut self, ids: &[String], runs_tests_apart: bool) -> Result<(Vec<Failure>, Denials)> {
        let copy = self.setup.copy;
        let mut narrowing = Narrowing { runs_tests_apart, ..Narrowing::to(ids, &copy.tools) };
        let command = self.narrowed_script(&mut narrowing)?;
        let suite = Suite { dir: self.setup.request.suite.dir.clone(), ..Suite::plain(&command) };
        let folder = Folder::of(self.tree, &suite.dir);
        let reports = tempfile::tempdir_in(copy.scratch.folder())?;
        let invocation = launch::prepare(&folder, &suite, &self.setup.env, reports.path(), self.setup.checkout());
        let run = confine::run(&copy.scratch, &invocation.job, self.limit, self.setup.request.fallback)?;
        crate::debug_log!("the copy printed:\n{}", run.finished.output);
        let parsed = launch::read(&invocation, &run.finished)?;
        (self.steps.prove)(&self.setup)?;
        if self.runs_tasks() {
            require_javascript(&parsed)?;
        }
        match parsed.outcome {
            Outcome::Timeout => Err(Error::new("the run in the copy timed out")),
            Outcome::SetupError => Err(Error::new("the runner did not start in the copy")),
            Outcome::Fail if ids == [SUITE_START] => Ok((Vec::from_iter(parsed.start_error), run.denials)),
            // Where tests ran and none failed, it is a threshold or the like, which so few can't meet.
            Outcome::Fail if parsed.failing.is_empty() && parsed.tests.unwrap_or(0) == 0 => {
                Err(Error::new("the run in the copy failed and named no test"))
            }
            _ => Ok((parsed.failing, run.denials)),
        }
    }

    /// The script's lines that start the runner, each narrowed to some tests.
    fn narrowed_script(&mut self, narrowing: &mut Narrowing) -> Result<String> {
        let mut lines = Vec::new();
        for line in self.script.lines() {
            if commands(line).any(|command| self.is_runner(command)) {
                lines.push(self.narrowed_line(line, narrowing)?);
            }
        }
        if let [only] = lines.as_slice() {
            return Ok(only.clone());
        }
        let subshells: Vec<String> = lines.iter().map(|line| format!("({line})")).collect();
        Ok(subshells.join(THEN))
    }

    fn is_runner(&self, command: &str) -> bool {
        runners::that_can_rerun(command).is_some_and(|runner| runner.name == self.runner.name)
    }

    fn narrowed_line(&mut self, line: &str, narrowing: &mut Narrowing) -> Result<String> {
        let mut kept = String::new();
        let mut separator = "";
        for command in commands(line) {
            if self.is_runner(command) {
                let adapted = (self.steps.adapt)(command, &mut self.setup)?;
                let is_whole = narrowing.ids == [SUITE_START];
                kept.extend([separator, &if is_whole { adapted } else { (self.steps.narrow)(&adapted, narrowing)? }]);
                // A later call may hold the tests, whatever this one says.
                separator = THEN;
            } else if command.starts_with("cd ") || command.starts_with("export ") || self.is_build(command) {
                kept.extend([separator, command]);
                separator = " && ";
            }
        }
        Ok(kept)
    }

    fn is_build(&self, command: &str) -> bool {
        self.runner.language == runners::JAVASCRIPT && build_output::is_build(command)
    }
}

/// Without Make's prefixes and a subshell's brackets.
fn commands(script: &str) -> impl Iterator<Item = &str> {
    script::commands(script).map(|command| {
        let command = command.trim_start_matches(['@', '-', '(']);
        if command.contains('(') { command } else { command.trim_end_matches(')') }
    })
}

/// A task may run anything, and only JavaScript's packages were made the copy's own.
fn require_javascript(parsed: &ParsedRun) -> Result<()> {
    let is_other = |runner: &&Runner| runner.language != runners::JAVASCRIPT && parsed.runners.contains(&runner.name);
    match runners::ALL.iter().find(is_other) {
        Some(runner) => {
            Err(Error::new(format!("behind a task runner, {} can't be kept to the copy's code", runner.name)))
        }
        None => Ok(()),
    }
}

/// A path into the user's checkout would have the copy run the user's code.
pub(super) fn refuse_paths_into_checkout(project: &Project, commit: &str, script: &str) -> Result<()> {
    let root = project.root.to_string_lossy();
    let search = ["grep", "-z", "-l", "-I", "-F", "-e", &format!("{root}/"), commit];
    for found in git::names(&project.root, &search).unwrap_or_default() {
        let Some((_commit, path)) = found.split_once(':') else { continue };
        let may_be_configuration = !path.contains('/') && !paths::is_markdown(path);
        if file_kind::is_code(path) || may_be_configuration {
            return Err(Error::new(format!("{path} names this checkout's own path")));
        }
    }
    if script.split_whitespace().any(|word| word.contains(&*root) && !word.contains("python")) {
        return Err(Error::new("the test command names this checkout's own path"));
    }
    Ok(())
}

/// Copies the `.env` files that git ignores.
pub(super) fn copy_env_files(setup: &RerunSetup) -> Result<()> {
    for folder in setup.folders() {
        for file in paths::children(&setup.checkout().join(&folder)) {
            let name = paths::file_name(&file);
            if !name.starts_with(".env") || !file.is_file() {
                continue;
            }
            let is_part_of_work = setup.request.changed.contains(&paths::relative(setup.checkout(), &file).as_str());
            if !is_part_of_work {
                setup.copy.add_file(&folder.join(name), &file)?;
            }
        }
    }
    Ok(())
}
