//! A temporary project to put plans in.

use std::path::{Path, PathBuf};
use std::process::Command;

use phasegate::base::paths;
use phasegate::plan::{self, CheckOptions, Finding, Plan, Report};

pub const FEATURE: &str = "specs/001-bookmarks";
pub const TASKS: &str = "specs/001-bookmarks/tasks.md";

pub struct Project {
    pub root: PathBuf,
    folder: tempfile::TempDir,
}

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Project {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = paths::resolve(&folder.path().join("project"));
        std::fs::create_dir_all(root.join(".specify")).unwrap();
        Self { root, folder }
    }

    /// A copy of a folder of `fixtures/`.
    pub fn from(fixture: &str) -> Self {
        let project = Self::new();
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/plans/fixtures").join(fixture);
        let mut waiting = vec![fixture.clone()];
        while let Some(path) = waiting.pop() {
            waiting.extend(paths::children(&path));
            if path.is_file() {
                project.write(&paths::relative(&fixture, &path), std::fs::read(&path).unwrap());
            }
        }
        project
    }

    pub fn with(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(path, content);
        self
    }

    pub fn edited(self, path: &str, old: &str, new: &str) -> Self {
        let text = self.read(path);
        assert!(text.contains(old), "{path} does not hold {old}");
        self.with(path, text.replacen(old, new, 1))
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.root.join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        std::fs::read_to_string(self.root.join(path)).unwrap()
    }

    pub fn load(&self, path: &str) -> Plan {
        plan::load(&self.root, &self.root.join(path)).unwrap()
    }

    pub fn check(&self, path: &str) -> Report {
        plan::check(&self.load(path), &CheckOptions::default())
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_phasegate"));
        let output = command
            .args(arguments)
            .current_dir(&self.root)
            .env_clear()
            .env("HOME", self.folder.path())
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }
}

/// A Spec Kit feature that has only this `tasks.md`.
pub fn feature(tasks: &str) -> Project {
    Project::new().with(TASKS, tasks)
}

pub fn of_rule<'a>(report: &'a Report, rule: &str) -> Vec<&'a Finding> {
    report.findings.iter().filter(|finding| finding.rule == rule).collect()
}

/// Each finding of `rule` as `severity line tasks`.
pub fn found(report: &Report, rule: &str) -> Vec<String> {
    let brief = |finding: &Finding| {
        format!("{} {} {}", finding.severity.name(), finding.line, finding.tasks.join(",")).trim_end().to_owned()
    };
    of_rule(report, rule).into_iter().map(brief).collect()
}

pub fn ids(plan: &Plan) -> Vec<&str> {
    plan.tasks.iter().map(|task| task.id.as_str()).collect()
}

/// The waves as `T1 | T2 T3`.
pub fn waves(plan: &Plan) -> String {
    let wave =
        |tasks: &Vec<usize>| tasks.iter().map(|&task| plan.tasks[task].id.as_str()).collect::<Vec<_>>().join(" ");
    plan::Graph::of(plan).parallel_groups().iter().map(wave).collect::<Vec<_>>().join(" | ")
}
