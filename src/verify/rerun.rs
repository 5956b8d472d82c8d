//! Runs some tests of a suite at an earlier commit, in a confined copy that provably runs its own code.
//!
//! Only the runner's own command is run. What stands around it in a script may install or build, which the confinement
//! would refuse.

use std::time::{Duration, Instant};

use super::confine::{self, Denials};
use super::copy::ScratchCopy;
use super::folder::Folder;
pub use super::rerun_setup::Rerun;
use super::rerun_setup::RerunSetup;
use super::runner::RerunSteps;
use super::suite::Suite;
use super::tree::Tree;
use super::{denials, interrupt, launch, runners, script};
use crate::base::{Error, Result, escape, paths};
use crate::project::{Project, file_kind, git, listing};
use crate::record::evidence::{Failure, Outcome};
use crate::record::store::Store;

/// How many more runs may go into finding which tests met with a denial.
const MAX_EXTRA_RUNS: usize = 8;
/// What may stand before a runner in the copy: none of these installs, or leaves this machine.
const HARMLESS_LAUNCHERS: [&str; 16] = [
    "env",
    "cross-env",
    "dotenv",
    "time",
    "nice",
    "exec",
    "npx",
    "node",
    "tsx",
    "c8",
    "nyc",
    "coverage",
    "uv",
    "run",
    "go",
    "test",
];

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
    let (script, steps) = find_runner_script(request)?;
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
    let mut prepared = PreparedCopy { setup, steps, script: &script, tree: &tree, limit };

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

/// The script that holds the runner's own command, and how that runner is run again.
fn find_runner_script(request: &Rerun) -> Result<(String, &'static RerunSteps)> {
    let folder = Folder::of(request.tree, &request.suite.dir);
    for candidate in candidate_scripts(&folder, request.suite) {
        let with_files = script::with_its_files(&folder, &candidate);
        for script in [candidate, with_files] {
            let steps = commands(&script).find_map(steps_for);
            if let Some(steps) = steps {
                return Ok((script, steps));
            }
        }
    }
    Err(Error::new(format!("`{}` can't be run safely in a copy", escape::short(&request.suite.command, 60))))
}

/// The suite's command, and then what that runs.
fn candidate_scripts(folder: &Folder, suite: &Suite) -> Vec<String> {
    let mut scripts = vec![suite.command.clone()];
    // A detected Python suite has the bare word `pytest` for its script, whatever starts it.
    if script::mentions(&suite.command, &["pytest", "unittest", "manage.py"]) {
        return scripts;
    }
    for runner in runners::ALL {
        if suite.command == format!("{} test", runner.name) {
            scripts.extend((runner.whole_script)(folder));
        }
    }
    scripts.extend(suite.forwards_to.clone());
    scripts.push(suite.script.clone());
    scripts
}

/// A copy that is ready to run tests.
struct PreparedCopy<'a> {
    setup: RerunSetup<'a>,
    steps: &'static RerunSteps,
    script: &'a str,
    tree: &'a Tree<'a>,
    limit: Duration,
}

impl PreparedCopy<'_> {
    /// A denial is known only for a run as a whole. So the tests that fail in such a run are tried again in halves, to
    /// clear those that had no part in it.
    fn run_tests(&mut self, ids: Vec<String>) -> Result<RerunResults> {
        let started = Instant::now();
        let mut replayed = RerunResults::default();
        let mut groups = vec![ids];
        let mut extra_runs = 0;
        self.setup.runs_tests_apart = false;
        while let Some(group) = groups.pop() {
            self.setup.selected = group;
            let (mut failing, denials) = self.run_selected()?;
            failing.retain(|failure| self.setup.selected.contains(&failure.id));
            let mut suspects = Vec::new();
            for failure in failing {
                match denials::possible_cause(&denials, &failure) {
                    Some(denied) => suspects.push(Undecided { id: failure.id, denied }),
                    None => replayed.failing.push(failure),
                }
            }
            let ran_alone = self.setup.runs_tests_apart && self.setup.selected.len() == 1;
            let is_over_budget = extra_runs >= MAX_EXTRA_RUNS || started.elapsed() > self.limit;
            if ran_alone || is_over_budget || denials == Denials::Unknown {
                replayed.undecided.extend(suspects);
            } else if !suspects.is_empty() {
                for half in suspects.chunks(suspects.len().div_ceil(2)) {
                    groups.push(half.iter().map(|suspect| suspect.id.clone()).collect());
                    extra_runs += 1;
                }
            }
            self.setup.runs_tests_apart = true;
        }
        Ok(replayed)
    }

    fn run_selected(&mut self) -> Result<(Vec<Failure>, Denials)> {
        let command = self.narrowed_script()?;
        let suite = Suite { dir: self.setup.request.suite.dir.clone(), ..Suite::plain(&command) };
        let folder = Folder::of(self.tree, &suite.dir);
        let scratch = &self.setup.copy.scratch;
        let reports = tempfile::tempdir_in(scratch.folder())?;
        let invocation = launch::prepare(&folder, &suite, &self.setup.env, reports.path(), self.setup.checkout());
        let run = confine::run(scratch, &invocation.job, self.limit, self.setup.request.fallback)?;
        let parsed = launch::read(&invocation, &run.finished)?;
        (self.steps.prove)(&self.setup)?;
        match parsed.outcome {
            Outcome::Timeout => Err(Error::new("the run in the copy timed out")),
            Outcome::SetupError => Err(Error::new("the runner did not start in the copy")),
            Outcome::Fail if parsed.failing.is_empty() => {
                Err(Error::new("the run in the copy failed and named no test"))
            }
            _ => Ok((parsed.failing, run.denials)),
        }
    }

    /// The script's lines that start the runner, each narrowed to the selected tests.
    fn narrowed_script(&mut self) -> Result<String> {
        let mut lines = Vec::new();
        for line in self.script.lines() {
            if commands(line).any(|command| steps_for(command).is_some()) {
                lines.push(self.narrowed_line(line)?);
            }
        }
        if let [only] = lines.as_slice() {
            return Ok(only.clone());
        }
        let subshells: Vec<String> = lines.iter().map(|line| format!("({line})")).collect();
        Ok(subshells.join(if cfg!(windows) { " & " } else { "; " }))
    }

    fn narrowed_line(&mut self, line: &str) -> Result<String> {
        let mut kept = Vec::new();
        for command in commands(line) {
            if steps_for(command).is_some_and(|steps| steps.word == self.steps.word) {
                kept.push((self.steps.narrow)(command, &mut self.setup)?);
            } else if command.starts_with("cd ") || command.starts_with("export ") {
                kept.push(command.to_owned());
            }
        }
        Ok(kept.join(" && "))
    }
}

/// Without Make's prefixes and a subshell's opening bracket.
fn commands(script: &str) -> impl Iterator<Item = &str> {
    script::commands(script).map(|command| command.trim_start_matches(['@', '-', '(']))
}

/// The steps of the runner that `command` starts, if it does nothing else.
fn steps_for(command: &str) -> Option<&'static RerunSteps> {
    let words: Vec<&str> = command.split_whitespace().map(script::program_name).collect();
    runners::ALL.iter().filter_map(|runner| runner.rerun).find(|steps| only_starts(&words, steps.word))
}

fn only_starts(words: &[&str], runner_word: &str) -> bool {
    if runner_word == "go" && !words.contains(&"test") {
        return false;
    }
    let Some(position) = words.iter().position(|word| *word == runner_word) else { return false };
    match &words[..position] {
        ["uv" | "poetry", "run", ..] => true,
        before => before.iter().all(|word| is_harmless(word)),
    }
}

fn is_harmless(word: &str) -> bool {
    word.starts_with('-') || word.contains('=') || word.starts_with("python") || HARMLESS_LAUNCHERS.contains(&word)
}

/// A path into the user's checkout would have the copy run the user's code.
fn refuse_paths_into_checkout(project: &Project, commit: &str, script: &str) -> Result<()> {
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
fn copy_env_files(setup: &RerunSetup) -> Result<()> {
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
