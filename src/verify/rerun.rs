//! Runs some tests of a suite at an earlier commit, in a copy that provably runs its own code.
//!
//! Only the runner's own command is run. What stands around it in a script may install or build, and so change the
//! user's environment.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::copy::Copy;
use super::folder::Folder;
use super::runners::{self, Replay};
use super::suite::Suite;
use super::tree::Tree;
use super::{launch, script};
use crate::base::{Error, Result, escape, paths};
use crate::project::{Project, git, listing};
use crate::record::evidence::{Failure, Outcome};
use crate::record::store::Store;

/// What may stand before a runner in the copy: none of these installs, or leaves this machine.
const HARMLESS: &str = "env cross-env dotenv time nice exec npx node tsx c8 nyc coverage uv run go test";

pub struct Rerun<'a> {
    pub tree: &'a Tree<'a>,
    pub suite: &'a Suite,
    pub commit: &'a str,
    /// The content that differs from `commit`.
    pub changed: &'a [&'a str],
    pub failing: &'a [&'a Failure],
}

/// What a runner's file sets up for the run in the copy.
pub struct Stage<'a> {
    pub asked: &'a Rerun<'a>,
    pub copy: &'a Copy,
    pub env: Vec<(&'static str, OsString)>,
}

impl Stage<'_> {
    pub fn own_root(&self) -> &Path {
        &self.asked.tree.project.root
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.asked.failing.iter().map(|own| own.id.as_str())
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

/// The tests of `asked` that fail at its commit. An error says why that can't be told.
pub fn run(asked: &Rerun, store: &Store, limit: Duration) -> Result<Vec<Failure>> {
    let (project, suite) = (asked.tree.project, asked.suite);
    let folder = Folder::of(asked.tree, &suite.dir);
    let wrappers = runners::ALL.iter().filter(|runner| suite.command == format!("{} test", runner.name));
    let whole = wrappers.filter_map(|runner| (runner.whole_script)(&folder));
    let scripts =
        [suite.command.clone()].into_iter().chain(whole).chain(suite.forwards_to.clone()).chain([suite.script.clone()]);
    // A detected pytest suite has the bare word for its script, whatever starts it.
    let (script, replay) = scripts
        .filter(|own| *own == suite.command || !script::mentions(&suite.command, &["pytest", "unittest", "manage.py"]))
        .flat_map(|own| [own.clone(), script::with_its_files(&folder, &own)])
        .find_map(|own| Some((own.clone(), own.lines().flat_map(commands).find_map(replay_of)?)))
        .ok_or_else(|| Error::new(format!("`{}` can't be run safely in a copy", escape::short(&suite.command, 60))))?;
    refuse_ties(project, asked.commit, &script)?;
    let copy = Copy::of(project, asked.commit, store)?;
    let mut stage = Stage { asked, copy: &copy, env: Vec::new() };
    supply_settings(&stage)?;
    (replay.isolate)(&mut stage)?;
    let mut lines = Vec::new();
    for line in script.lines().filter(|line| commands(line).any(|own| replay_of(own).is_some())) {
        let kept = commands(line).filter_map(|own| match replay_of(own) {
            Some(found) => (found.word == replay.word).then(|| (replay.narrow)(own, &mut stage)),
            None => (own.starts_with("cd ") || own.starts_with("export ")).then(|| Ok(own.to_owned())),
        });
        lines.push(kept.collect::<Result<Vec<String>>>()?.join(" && "));
    }
    let command = match lines.as_slice() {
        [only] => only.clone(),
        _ => lines.iter().map(|line| format!("({line})")).collect::<Vec<_>>().join(if cfg!(windows) {
            " & "
        } else {
            "; "
        }),
    };
    let there = Project::at(&copy.root);
    let files = listing::all(&there)?;
    let suite = Suite { dir: suite.dir.clone(), ..Suite::plain(&command) };
    let tree = Tree::of(&there, files.iter().map(String::as_str));
    let attempt = || {
        let (_, reading) = launch::run(&tree, &suite, &stage.env, limit, false)?;
        (replay.prove)(&stage)?;
        match reading.outcome {
            Outcome::Timeout => Err(Error::new("the run in the copy timed out")),
            Outcome::SetupError => Err(Error::new("the runner did not start in the copy")),
            Outcome::Fail if reading.failing.is_empty() => {
                Err(Error::new("the run in the copy failed and named no test"))
            }
            _ => Ok(reading.failing),
        }
    };
    // A test may fail for want of an ignored file, and an ignored file may be built from this work. So it must fail both ways.
    let mut failing = attempt()?;
    if !failing.is_empty() && copy.add_ignored(project)? {
        let again = attempt()?;
        failing.retain(|own| again.iter().any(|other| other.id == own.id && other.cause == own.cause));
    }
    Ok(failing)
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
        .find(|path| crate::project::layout::is_code(path) || !path.contains('/') && !paths::is_markdown(path));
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
            let target = stage.copy.root.join(&folder).join(paths::file_name(&file));
            let is_new = || stage.asked.changed.contains(&paths::relative(stage.own_root(), &file).as_str());
            if paths::file_name(&file).starts_with(".env")
                && file.is_file()
                && target.symlink_metadata().is_err()
                && !is_new()
            {
                fs_err::copy(&file, target)?;
            }
        }
    }
    Ok(())
}

/// `command` with `words` at its end.
pub fn with_words(command: &str, words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().fold(command.to_owned(), |all, word| format!("{all} {}", launch::quote(&word)))
}
