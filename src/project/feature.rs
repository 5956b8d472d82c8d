//! A feature: its plan, its format and where its records go.

mod lookup;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::config::Config;
use super::layout::{self, STATE_FILE};
use super::{Project, TASK_FOLDER};
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, paths};
use crate::plan::Format;
pub use lookup::{active, all, from_branch, named, named_by_branch, task_folder};

pub const APPROVED_PLANS: &str = ".dev/plans";
pub const FEATURE_JSON: &str = ".specify/feature.json";
pub const ACTIVE_SPEC: &str = ".active-spec";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Feature {
    pub id: String,
    /// Its folder or its one plan file, from the project's root.
    pub path: String,
    /// Where its records go.
    pub records: String,
    pub format: Format,
    /// A plan approved in plan mode, which counts while the feature has none of its own.
    pub approved_plan: Option<String>,
    /// How it came to be active, for people.
    pub chosen_by: String,
    /// Only a file names it, which may be left over from finished work.
    pub may_be_leftover: bool,
}

/// What the user or the agent chose on a branch.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Activation {
    pub path: Option<String>,
    pub approved_plan: Option<ApprovedPlan>,
    /// An agent was sent to build `path`, which nobody had activated.
    pub is_by_dispatch: bool,
    /// The file of a plan that a session last wrote.
    pub written_plan: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ApprovedPlan {
    pub path: String,
    /// The path of the feature that was active at the time.
    pub feature: String,
}

/// Why a name leads to no feature.
#[derive(Debug)]
pub enum Unresolved {
    /// These folders share the number, and none is guessed.
    Ambiguous(Vec<String>),
    Fault(Error),
}

impl From<Error> for Unresolved {
    fn from(error: Error) -> Self {
        Self::Fault(error)
    }
}

impl From<Unresolved> for Error {
    fn from(unresolved: Unresolved) -> Self {
        match unresolved {
            Unresolved::Ambiguous(paths) => Error::new(format!("that is ambiguous: {}", paths.join(" or "))),
            Unresolved::Fault(error) => error,
        }
    }
}

impl Feature {
    /// The feature at the project-relative `path`, which need not exist yet.
    pub fn at(path: &str, chosen_by: &str) -> Self {
        if let Some(folder) = folder_of_plan_file(path) {
            return Self::at(folder, chosen_by);
        }
        let format = format_at(path);
        let path = if format == Format::Taskfolder { TASK_FOLDER } else { path };
        let id = id_at(path).to_owned();
        let records = if format == Format::Taskfolder {
            format!("{TASK_FOLDER}/state")
        } else if paths::is_markdown(path) {
            format!(".dev/state/{id}")
        } else {
            path.to_owned()
        };
        Self {
            id,
            path: path.to_owned(),
            records,
            format,
            approved_plan: None,
            chosen_by: chosen_by.to_owned(),
            may_be_leftover: false,
        }
    }

    /// The feature at `path`, as named by the project's `file`.
    fn named_in_file(path: &str, file: &str) -> Self {
        Self { may_be_leftover: true, ..Self::at(path, file) }
    }

    pub fn is_one_file(&self) -> bool {
        paths::is_markdown(&self.path)
    }

    pub fn is_sprint(&self) -> bool {
        layout::is_under(&self.path, ".dev/sprints")
    }

    /// The folder that holds its plan.
    pub fn dir(&self) -> &str {
        if self.is_one_file() { self.path.rsplit_once('/').map_or(".", |(folder, _)| folder) } else { &self.path }
    }

    pub fn record(&self, name: &str) -> String {
        format!("{}/{name}", self.records)
    }

    /// Whether it was finalized, and this is not the branch on which its pull request still takes fixes.
    pub fn is_retired(&self, project: &Project, config: &Config) -> bool {
        let Some(state) = self.state_if_completed(project) else { return false };
        let Some(repo) = &project.repo else { return true };
        let Some(branch) = repo.branch() else { return false };
        let recorded_branch = state.get("branch").text();
        let is_its_branch = recorded_branch.is_none_or(|recorded| recorded == branch) || branch.ends_with(&self.id);
        !is_its_branch || repo.is_base(branch, config.base_branch.as_deref())
    }

    fn state_if_completed(&self, project: &Project) -> Option<Yaml> {
        let file = self.record(STATE_FILE);
        let source = project.read(&file).ok()??;
        // Every edit comes by here, and this spares most of them the parsing.
        if !source.to_ascii_lowercase().contains("completed") {
            return None;
        }
        let state = yaml::parse(&source, Path::new(&file), 1).ok()?;
        state.get("status").is("completed").then_some(state)
    }
}

/// The feature's folder, if `path` is a `spec.md`, `plan.md` or `tasks.md` of a toolkit that has a folder a feature.
fn folder_of_plan_file(path: &str) -> Option<&str> {
    let (folder, name) = path.rsplit_once('/')?;
    let is_in_toolkit = ["specs", ".kiro", "openspec"].iter().any(|root| layout::is_under(path, root));
    (is_in_toolkit && layout::is_plan_file(name)).then_some(folder)
}

fn format_at(path: &str) -> Format {
    let is_under = |folder: &str| layout::is_under(path, folder);
    let is_file = paths::is_markdown(path);
    if is_under(TASK_FOLDER) && !is_file {
        Format::Taskfolder
    } else if is_under(".kiro") {
        Format::Kiro
    } else if is_under("openspec") {
        Format::Openspec
    } else if is_under(".planning") {
        Format::Gsd
    } else if is_under("docs/plans") || is_under("docs/superpowers/plans") {
        Format::Superpowers
    } else if is_file {
        Format::Markdown
    } else {
        Format::Speckit
    }
}

fn id_at(path: &str) -> &str {
    let (_, name) = paths::split(path);
    let id = match name.rsplit_once('.') {
        Some((stem, _)) if paths::is_markdown(path) => stem,
        _ => name,
    };
    // OpenSpec puts the date before the name of a change that it archives.
    if layout::is_under(path, "openspec/changes/archive")
        && let Some((date, undated)) = id.split_at_checked("YYYY-MM-DD-".len())
        && date.as_bytes()["YYYY".len()] == b'-'
    {
        return undated;
    }
    id
}
