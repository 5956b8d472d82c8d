//! What every format is read into.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::ids::IdIndex;
use super::spec::{Component, Requirement};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Speckit,
    Taskfolder,
    Kiro,
    Openspec,
    Superpowers,
    Gsd,
    #[default]
    Markdown,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Speckit => "speckit",
            Self::Taskfolder => "taskfolder",
            Self::Kiro => "kiro",
            Self::Openspec => "openspec",
            Self::Superpowers => "superpowers",
            Self::Gsd => "gsd",
            Self::Markdown => "markdown",
        }
    }
}

/// Whether anyone has written a plan yet. Ordered from least to most written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Substance {
    #[default]
    Absent,
    Empty,
    Template,
    Real,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Pending,
    InProgress,
    Complete,
    Blocked,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::InProgress => "in_progress",
            Self::Complete => "complete",
            Self::Blocked => "blocked",
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub format: Format,
    pub substance: Substance,
    pub tasks: Vec<Task>,
    pub phases: Vec<Phase>,
    /// The main plan file, or the folder of task files, from the root.
    pub file: String,
    /// Every file and folder that was read, listed or looked for. While these are unchanged, so is the plan.
    pub inputs: Vec<PathBuf>,
    /// The plan's own files, in the order of their names.
    pub(super) sources: Vec<Source>,
    /// The spec files that findings may point into.
    pub(super) spec_sources: Vec<Source>,
    pub(super) index: IdIndex,
    pub(super) faults: Vec<Fault>,
    pub(super) unknown_dependencies: Vec<UnknownDependency>,
    /// Two sets of tasks that the plan's prose says can run beside each other.
    pub(super) stated_parallel: Vec<[Vec<usize>; 2]>,
    /// The ids of task files that could not be read. What they would have covered is not reported as missing.
    pub(super) unreadable: Vec<String>,
    pub(super) requirements: Vec<Requirement>,
    pub(super) components: Vec<Component>,
}

impl Plan {
    /// The task called `id`, whatever the letter case and leading zeros.
    pub fn find(&self, id: &str) -> Option<usize> {
        self.index.find(id)
    }

    /// The tasks that describe work of their own, with their positions.
    pub(super) fn work(&self) -> impl Iterator<Item = (usize, &Task)> {
        self.tasks.iter().enumerate().filter(|(_, task)| task.role == TaskRole::Work)
    }

    pub(super) fn ids(&self, tasks: &[usize]) -> Vec<&str> {
        tasks.iter().map(|&task| self.tasks[task].id.as_str()).collect()
    }

    pub(super) fn source_line(&self, file: &str, line: usize) -> Option<&str> {
        let source = self.sources.iter().chain(&self.spec_sources).find(|source| source.file == file)?;
        source.text.lines().nth(line.checked_sub(1)?)
    }
}

/// A `## Phase N:` heading.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Phase {
    pub number: String,
    pub title: String,
    pub tasks: Vec<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Task {
    /// Never empty: a task that has no id in the plan is given one.
    pub id: String,
    pub title: String,
    pub status: Status,
    pub priority: Option<u32>,
    pub component: Option<String>,
    /// The files that it writes.
    pub files: Vec<String>,
    /// What the plan says it depends on. The order that a format implies is in the graph.
    pub depends_on: Vec<String>,
    pub file: String,
    pub line: usize,
    /// A task file's content, an item with its continuation lines, or a heading's section.
    pub text: String,
    /// How to tell that it is done: its own checks, else those of its phase.
    pub criteria: Vec<String>,
    pub context: Vec<ContextRef>,
    pub(super) criteria_lines: Vec<usize>,
    /// `text` as [`words`](super::scan::words) that start on line `prose_line`, without code.
    pub(super) prose: String,
    pub(super) prose_line: usize,
    pub(super) depends_line: usize,
    /// How many at the end of `depends_on` are only arrows in a diagram.
    pub(super) diagram_dependencies: usize,
    pub(super) dependency_wording: DependencyWording,
    /// Neighbours with the same value may run at the same time. `None` runs alone.
    pub(super) parallel_group: Option<usize>,
    /// The last task nested in this one, which must be finished first.
    pub(super) last_child: Option<usize>,
    pub(super) role: TaskRole,
    pub(super) kind: TaskKind,
    pub(super) is_setup: bool,
    /// Whether it names any file or folder, also one that it only reads.
    pub(super) names_path: bool,
    /// Whether its text holds a command that tests or builds.
    pub(super) runs_check: bool,
    pub(super) status_location: StatusLocation,
    /// What an agent must read for it, where the format says what that is.
    pub(super) tokens: Option<usize>,
}

impl Task {
    /// Whether it only holds other tasks, and so is finished when they are.
    pub fn is_parent(&self) -> bool {
        self.role == TaskRole::Parent
    }

    /// Whether the plan has a box or a field that says when it is done.
    pub fn can_be_ticked(&self) -> bool {
        self.is_done() || !matches!(self.status_location, StatusLocation::Nowhere)
    }

    pub fn is_done(&self) -> bool {
        self.status == Status::Complete
    }

    /// How to start a message about it. A bare number would read as a count: "5 has no check".
    pub(super) fn display_name(&self) -> String {
        if self.id.starts_with(|c: char| c.is_ascii_digit()) { format!("task {}", self.id) } else { self.id.clone() }
    }

    pub(super) fn add_criterion(&mut self, text: &str, line: usize) {
        self.criteria.push(text.to_owned());
        self.criteria_lines.push(line);
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TaskRole {
    #[default]
    Work,
    /// It only holds other tasks.
    Parent,
    /// A status summary's repeat of a task that is listed elsewhere.
    Repeat,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TaskKind {
    #[default]
    Implementation,
    /// Documentation or configuration, which needs no test.
    DocsOrConfig,
    /// It runs or reads something and writes nothing.
    Inspection,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum DependencyWording {
    #[default]
    Unstated,
    /// Ids, or "None".
    Exact,
    /// It depends on something, but gives no id.
    Vague,
}

#[derive(Debug, Clone)]
pub struct Source {
    pub file: String,
    pub text: String,
}

/// Something that a loader could not read as it was written.
#[derive(Debug, Clone, Default)]
pub struct Fault {
    pub file: String,
    pub line: usize,
    pub task: Option<String>,
    /// Whether a task is missing from the plan because of it.
    pub loses_task: bool,
    pub message: String,
    pub fix: String,
    pub repair: Option<Repair>,
}

/// A dependency on an id that no task has.
#[derive(Debug, Clone)]
pub struct UnknownDependency {
    pub task: Option<usize>,
    pub id: String,
    pub file: String,
    pub line: usize,
    pub in_prose: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Repair {
    /// Puts `new` for `old` where that stands whole on `line`.
    Replace { line: usize, old: String, new: String },
    /// Adds a line before `line`.
    Insert { line: usize, text: String },
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum StatusLocation {
    #[default]
    Nowhere,
    Frontmatter,
    /// The lines of its checkboxes.
    Boxes(Vec<usize>),
}

/// An item under a task's `## Context Files`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ContextRef {
    /// From the root; as written if it leads outside the project.
    pub path: String,
    pub section: Option<String>,
    pub(super) line: usize,
    pub(super) found: ContextLookup,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum ContextLookup {
    Tokens(usize),
    #[default]
    NoFile,
    NoSection {
        nearest: Option<String>,
    },
    Outside,
    Unreadable(String),
}
