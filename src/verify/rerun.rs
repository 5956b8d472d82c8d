//! Runs some tests of a suite at an earlier commit, in a confined copy that provably runs its own code.
//!
//! Only the runner's own command is run. What stands around it in a script may install or build, which the confinement
//! would refuse.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::confine::{self, Denials, Fallback};
use super::copy::Copy;
use super::folder::Folder;
use super::launch::{self, Launch};
use super::runners::{self, Replay};
use super::suite::Suite;
use super::tree::Tree;
use super::{denials, interrupt, script};
use crate::base::{Error, Result, escape, paths};
use crate::project::file_kind;
use crate::project::{Project, git, listing};
use crate::record::evidence::{Failure, Outcome};
use crate::record::store::Store;

/// How many more runs may go into finding which tests met with a denial.
const MOST_RUNS_APART: usize = 8;
/// What may stand before a runner in the copy: none of these installs, or leaves this machine.
const HARMLESS: &str = "env cross-env dotenv time nice exec npx node tsx c8 nyc coverage uv run go test";

pub struct Rerun<'a> {
    pub tree: &'a Tree<'a>,
    pub suite: &'a Suite,
    pub commit: &'a str,
    /// The content that differs from `commit`.
    pub changed: &'a [&'a str],
    pub failing: &'a [&'a Failure],
    pub fallback: Fallback,
}

/// What the tests did at the commit. One that is in neither list did not fail.
#[derive(Default)]
pub struct Replayed {
    pub failing: Vec<Failure>,
    pub undecided: Vec<Undecided>,
}

/// A test that failed in the copy, perhaps only because that is confined.
pub struct Undecided {
    pub id: String,
    /// What the run tried in vain.
    pub denied: String,
}

/// What a runner's file sets up for the run in the copy.
pub struct Stage<'a> {
    pub asked: &'a Rerun<'a>,
    pub copy: &'a Copy,
    pub env: Vec<(&'static str, OsString)>,
    /// The ids of the tests that the next run is for.
    selected: Vec<String>,
    /// No other test may run with them, even one in the same file.
    pub runs_tests_apart: bool,
}

impl Stage<'_> {
    pub fn own_root(&self) -> &Path {
        &self.asked.tree.project.root
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.selected.iter().map(String::as_str)
    }

    /// The user's PATH, with the copy's folders in place of the checkout's.
    pub fn search_path(&self) -> Vec<PathBuf> {
        let in_copy = |folder: &Path| Some(self.copy.root.join(folder.strip_prefix(self.own_root()).ok()?));
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let moved = |folder: PathBuf| in_copy(&folder).filter(|moved| moved.is_dir()).unwrap_or(folder);
        std::env::split_paths(&inherited).map(moved).collect()
    }

    /// The suite's folder and those above it, from the root.
    pub fn folders(&self) -> Vec<PathBuf> {
        Path::new(&self.asked.suite.dir).ancestors().map(Path::to_owned).collect()
    }

    /// The copy gets the packages that are installed now, so a failure that a new version causes would look old.
    pub fn needs_unchanged(&self, is_manifest: fn(&str) -> bool) -> Result<()> {
        let is_near = |path: &str| {
            paths::is_within(&self.asked.suite.dir, paths::split(path).0)
                || paths::is_within(path, &self.asked.suite.dir)
        };
        let changed = self.asked.changed.iter().find(|path| is_manifest(paths::split(path).1) && is_near(path));
        changed.map_or(Ok(()), |path| Err(Error::new(format!("{path} changed, so other packages may be installed"))))
    }
}

/// What the tests of `asked` do at its commit. An error says why that can't be told.
pub fn run(asked: &Rerun, store: &Store, limit: Duration) -> Result<Replayed> {
    // A request to end waits until the copy, with its `.env` files, is removed.
    let deferral = interrupt::defer()?;
    let replayed = run_in_copy(asked, store, limit);
    drop(deferral);
    interrupt::check().and(replayed)
}

fn run_in_copy(asked: &Rerun, store: &Store, limit: Duration) -> Result<Replayed> {
    let project = asked.tree.project;
    let (script, replay) = find_replay(asked)?;
    refuse_ties(project, asked.commit, &script)?;
    let copy = Copy::of(project, asked.commit, store)?;
    let mut stage = Stage { asked, copy: &copy, env: Vec::new(), selected: Vec::new(), runs_tests_apart: false };
    supply_settings(&stage)?;
    (replay.isolate)(&mut stage)?;
    if stage.env.iter().all(|(name, _)| *name != "PATH") {
        stage.env.push(("PATH", std::env::join_paths(stage.search_path()).map_err(Error::new)?));
    }
    let copied_project = Project::without_git(&copy.root);
    let files = listing::all(&copied_project)?;
    let tree = Tree::of(&copied_project, files.iter().map(String::as_str));
    let mut player = Player { stage, replay, script: &script, tree: &tree, limit };

    let ids: Vec<String> = asked.failing.iter().map(|failure| failure.id.clone()).collect();
    let mut replayed = player.play(ids.clone())?;
    // A test may fail for want of an ignored file, and an ignored file may be built from this work. So it must fail both ways.
    if !replayed.failing.is_empty() && copy.add_ignored(project)? {
        let again = player.play(ids)?;
        let fails_alike = |first: &Failure| again.failing.iter().any(|it| it.id == first.id && it.cause == first.cause);
        replayed.failing.retain(fails_alike);
        replayed.undecided.extend(again.undecided);
    }
    Ok(replayed)
}

/// The script that holds the runner's own command, and how that runner is replayed.
fn find_replay(asked: &Rerun) -> Result<(String, &'static Replay)> {
    let suite = asked.suite;
    let folder = Folder::of(asked.tree, &suite.dir);
    let mut scripts = vec![suite.command.clone()];
    // A detected pytest suite has the bare word for its script, whatever starts it.
    if !script::mentions(&suite.command, &["pytest", "unittest", "manage.py"]) {
        let wrappers = runners::ALL.iter().filter(|runner| suite.command == format!("{} test", runner.name));
        scripts.extend(wrappers.filter_map(|runner| (runner.whole_script)(&folder)));
        scripts.extend(suite.forwards_to.clone());
        scripts.push(suite.script.clone());
    }
    for script in scripts.iter().flat_map(|script| [script.clone(), script::with_its_files(&folder, script)]) {
        let replay = script.lines().flat_map(commands).find_map(replay_of);
        if let Some(replay) = replay {
            return Ok((script, replay));
        }
    }
    Err(Error::new(format!("`{}` can't be run safely in a copy", escape::short(&suite.command, 60))))
}

/// Runs chosen tests in a copy that is set up.
struct Player<'a> {
    stage: Stage<'a>,
    replay: &'static Replay,
    script: &'a str,
    tree: &'a Tree<'a>,
    limit: Duration,
}

impl Player<'_> {
    /// A denial is known only for a run as a whole. So the tests that fail in such a run are tried again in halves, to
    /// clear those that had no part in it.
    fn play(&mut self, ids: Vec<String>) -> Result<Replayed> {
        let started = Instant::now();
        let mut replayed = Replayed::default();
        let mut groups = vec![ids];
        let mut runs_apart = 0;
        self.stage.runs_tests_apart = false;
        while let Some(group) = groups.pop() {
            self.stage.selected = group;
            let (failing, denials) = self.run_selected()?;
            let mut suspects = Vec::new();
            for failure in failing.into_iter().filter(|failure| self.stage.selected.contains(&failure.id)) {
                match denials::possible_cause(&denials, &failure) {
                    Some(denied) => suspects.push(Undecided { id: failure.id, denied }),
                    None => replayed.failing.push(failure),
                }
            }
            let ran_alone = self.stage.runs_tests_apart && self.stage.selected.len() == 1;
            if ran_alone
                || denials == Denials::Unknown
                || runs_apart >= MOST_RUNS_APART
                || started.elapsed() > self.limit
            {
                replayed.undecided.append(&mut suspects);
            }
            for half in suspects.chunks(suspects.len().div_ceil(2).max(1)) {
                groups.push(half.iter().map(|suspect| suspect.id.clone()).collect());
                runs_apart += 1;
            }
            self.stage.runs_tests_apart = true;
        }
        Ok(replayed)
    }

    fn run_selected(&mut self) -> Result<(Vec<Failure>, Denials)> {
        let suite = Suite { dir: self.stage.asked.suite.dir.clone(), ..Suite::plain(&self.command()?) };
        let folder = Folder::of(self.tree, &suite.dir);
        let scratch = &self.stage.copy.scratch;
        let reports = tempfile::tempdir_in(scratch.folder())?;
        let launch = Launch::prepare(&folder, &suite, &self.stage.env, reports.path(), self.stage.own_root());
        let run = confine::run(scratch, &launch.job, self.limit, self.stage.asked.fallback)?;
        let reading = launch.read(&run.finished)?;
        (self.replay.prove)(&self.stage)?;
        match reading.outcome {
            Outcome::Timeout => Err(Error::new("the run in the copy timed out")),
            Outcome::SetupError => Err(Error::new("the runner did not start in the copy")),
            Outcome::Fail if reading.failing.is_empty() => {
                Err(Error::new("the run in the copy failed and named no test"))
            }
            _ => Ok((reading.failing, run.denials)),
        }
    }

    /// The script's lines that start the runner, each narrowed to the selected tests.
    fn command(&mut self) -> Result<String> {
        let mut lines = Vec::new();
        for line in self.script.lines().filter(|line| commands(line).any(|command| replay_of(command).is_some())) {
            let mut kept = Vec::new();
            for command in commands(line) {
                if replay_of(command).is_some_and(|replay| replay.word == self.replay.word) {
                    kept.push((self.replay.narrow)(command, &mut self.stage)?);
                } else if command.starts_with("cd ") || command.starts_with("export ") {
                    kept.push(command.to_owned());
                }
            }
            lines.push(kept.join(" && "));
        }
        if let [only] = lines.as_slice() {
            return Ok(only.clone());
        }
        let grouped: Vec<String> = lines.iter().map(|line| format!("({line})")).collect();
        Ok(grouped.join(if cfg!(windows) { " & " } else { "; " }))
    }
}

fn commands(line: &str) -> impl Iterator<Item = &str> {
    script::commands(line).into_iter().map(|range| line[range].trim().trim_start_matches(['@', '-', '(']))
}

fn replay_of(command: &str) -> Option<&'static Replay> {
    let words: Vec<&str> = command.split_whitespace().map(script::program_name).collect();
    let is_harmless = |word: &&str| {
        word.starts_with('-')
            || word.contains('=')
            || word.starts_with("python")
            || HARMLESS.split(' ').any(|own| own == *word)
    };
    let runs = |replay: &&Replay| {
        let lead = words.iter().position(|word| *word == replay.word).map(|at| &words[..at]);
        let is_launched = |lead: &[&str]| lead.starts_with(&["uv", "run"]) || lead.starts_with(&["poetry", "run"]);
        lead.is_some_and(|lead| is_launched(lead) || lead.iter().all(is_harmless))
            && (replay.word != "go" || words.contains(&"test"))
    };
    runners::ALL.iter().filter_map(|runner| runner.replay.as_ref()).find(runs)
}

/// A path into the user's checkout would have the copy run the user's code.
fn refuse_ties(project: &Project, commit: &str, script: &str) -> Result<()> {
    let root = project.root.to_string_lossy();
    let search = ["grep", "-z", "-l", "-I", "-F", "-e", &format!("{root}/"), commit];
    let found = git::names(&project.root, &search).unwrap_or_default();
    let file = found
        .iter()
        .filter_map(|name| name.split_once(':'))
        .map(|(_, path)| path)
        .find(|path| file_kind::is_code(path) || !path.contains('/') && !paths::is_markdown(path));
    let is_in_command = script.split_whitespace().any(|word| word.contains(&*root) && !word.contains("python"));
    match file.or(is_in_command.then_some("the test command")) {
        Some(place) => Err(Error::new(format!("{place} names this checkout's own path"))),
        None => Ok(()),
    }
}

/// Copies the `.env` files that git ignores.
fn supply_settings(stage: &Stage) -> Result<()> {
    for folder in stage.folders() {
        for file in paths::children(&stage.own_root().join(&folder)) {
            let name = paths::file_name(&file);
            let is_new = || stage.asked.changed.contains(&paths::relative(stage.own_root(), &file).as_str());
            if name.starts_with(".env") && file.is_file() && !is_new() {
                stage.copy.add_file(&folder.join(name), &file)?;
            }
        }
    }
    Ok(())
}

/// `command` with `words` at its end.
pub fn with_words(command: &str, words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().fold(command.to_owned(), |all, word| format!("{all} {}", launch::quote(&word)))
}
