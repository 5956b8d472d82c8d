//! A runner's sample project has three tests: `adds`, `empty`, and one that is skipped. Each case changes it a little.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use phasegate::base::Result;
use phasegate::project::Project;
use phasegate::project::config::Config;
use phasegate::record::evidence::{FailureScope, Outcome};
use phasegate::record::test_results::TestOutcome;
use phasegate::verify::detect;
use phasegate::verify::launch::{self, Invocation};
use phasegate::verify::output::ParsedRun;
use phasegate::verify::process::Finished;
use phasegate::verify::suite::Suite;
use phasegate::verify::tree::Tree;
use serde::Deserialize;

type Files = BTreeMap<String, String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sample {
    /// Without one, the suite is detected.
    command: Option<String>,
    /// That of the test `adds`.
    id: String,
    /// With `{adds}` and `{empty}` for the bodies of those tests.
    files: Files,
    /// A test that does `pass` or `fail`, and where the runner has such a thing, that does `exit` or needs a `retry`.
    bodies: BTreeMap<String, String>,
    cases: BTreeMap<String, Changes>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Changes {
    command: Option<String>,
    /// An empty one is taken out.
    files: Files,
}

pub struct Case {
    pub runner: String,
    pub name: String,
    command: Option<String>,
    id: String,
    files: Files,
    /// The project as it is detected: with its tests.
    whole_files: Files,
}

impl std::fmt::Display for Case {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {}", self.runner, self.name)
    }
}

fn samples_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/runners")
}

impl Case {
    pub fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        for folder in phasegate::base::paths::children(&samples_folder()) {
            let runner = phasegate::base::paths::file_name(&folder);
            let source = std::fs::read_to_string(folder.join("sample.toml")).expect("a sample");
            let sample: Sample = toml::from_str(&source).expect(runner);
            let mut names: Vec<&String> = sample.bodies.keys().chain(sample.cases.keys()).collect();
            names.sort();
            names.dedup();
            cases.extend(names.into_iter().map(|name| Self::of(runner, name, &sample)));
        }
        cases
    }

    fn of(runner: &str, name: &str, sample: &Sample) -> Self {
        let (adds, empty) = match name {
            "fail" | "retry" => (name, "pass"),
            "exit" => ("fail", "exit"),
            _ => ("pass", "pass"),
        };
        let changes = sample.cases.get(name);
        let mut files = sample.files.clone();
        files.extend(changes.map(|changes| changes.files.clone()).unwrap_or_default());
        files.retain(|_, text| !text.is_empty());
        let maven_repository = std::env::var("PHASEGATE_TEST_MAVEN_REPOSITORY").unwrap_or_default();
        for text in files.values_mut() {
            *text = text.replace("{adds}", &sample.bodies[adds]).replace("{empty}", &sample.bodies[empty]);
            *text = text.replace("{maven_repository}", &maven_repository);
        }
        Self {
            runner: runner.to_owned(),
            name: name.to_owned(),
            command: changes.and_then(|changes| changes.command.clone()).or(sample.command.clone()),
            id: sample.id.clone(),
            files,
            whole_files: sample.files.clone(),
        }
    }

    pub fn recording_file(&self) -> PathBuf {
        samples_folder().join(&self.runner).join(format!("{}.txt", self.name))
    }

    /// Sets the project up, has `execute` run its prepared command, and reads the run.
    pub fn run(&self, execute: impl FnOnce(&Invocation) -> Result<Finished>) -> ParsedRun {
        let (_folder, project) = project_of(&self.files);
        let tree = Tree::of(&project, self.files.keys().map(String::as_str));
        // Some runners print less under an agent, which is where they usually run.
        let env = [("CLAUDECODE", "1".into())];
        launch::run_by(&tree, &self.suite(), &env, execute).expect("a run").1
    }

    fn suite(&self) -> Suite {
        if let Some(command) = &self.command {
            return Suite::plain(command);
        }
        let (_folder, project) = project_of(&self.whole_files);
        let tree = Tree::of(&project, self.whole_files.keys().map(String::as_str));
        detect::suites(&tree, &Config::default()).suites.pop().expect(&self.runner)
    }

    /// What is wrong with how this case was read.
    pub fn fault_in(&self, run: &ParsedRun) -> Option<String> {
        let failing: Vec<&str> = run.failing.iter().map(|failure| failure.id.as_str()).collect();
        let outcome_of_adds = run.results.iter().find(|result| result.id == self.id).map(|result| result.outcome);
        let lists_adds_as = |outcome: TestOutcome| run.results.is_empty() || outcome_of_adds == Some(outcome);
        let has_counts = run.tests == Some(2) && run.skipped == 1;
        let is_true = match self.name.as_str() {
            "pass" => run.outcome == Outcome::Pass && has_counts && lists_adds_as(TestOutcome::Passed),
            "retry" => run.outcome == Outcome::Pass && has_counts && outcome_of_adds == Some(TestOutcome::Flaky),
            "fail" => {
                let excerpt_is_of_use = run.excerpt.to_lowercase().contains("adds") && run.excerpt.lines().count() < 40;
                run.outcome == Outcome::Fail
                    && has_counts
                    && failing == [&self.id]
                    && lists_adds_as(TestOutcome::Failed)
                    && excerpt_is_of_use
            }
            "none" | "skipped" => run.outcome == Outcome::NoTests && run.tests == Some(0),
            "exit" => run.outcome == Outcome::Fail,
            // What does not load is no test.
            "load_error" => {
                let names_a_test = run.failing.iter().any(|failure| failure.scope == FailureScope::Test);
                run.outcome == Outcome::Fail && matches!(run.tests, None | Some(0 | 2)) && !names_a_test
            }
            "hook_error" => run.outcome == Outcome::Fail && failing.iter().any(|id| id.contains("> tax")),
            other => panic!("nothing is expected of the case {other}"),
        };
        let ParsedRun { outcome, tests, skipped, .. } = run;
        (!is_true).then(|| {
            format!(
                "{self}: {outcome:?}, {tests:?} tests, {skipped} skipped, adds {outcome_of_adds:?}, failing {failing:?}"
            )
        })
    }
}

fn project_of(files: &Files) -> (tempfile::TempDir, Project) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let root = folder.path().canonicalize().expect("the folder's real path");
    for (name, text) in files {
        write(&root.join(name), text);
    }
    #[cfg(unix)]
    if let Some(modules) =
        std::env::var_os("PHASEGATE_TEST_NODE_MODULES").filter(|_| files.contains_key("package.json"))
    {
        std::os::unix::fs::symlink(modules, root.join("node_modules")).expect("a link");
    }
    (folder, Project::without_git(&root))
}

pub fn write(file: &Path, text: &str) {
    std::fs::create_dir_all(file.parent().expect("a folder")).expect("the folder is made");
    std::fs::write(file, text).expect("the file is written");
}
