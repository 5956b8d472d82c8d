//! Which feature is active.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::config::Config;
use super::layout::{self, STATE_FILE};
use super::repo::USUAL_BASES;
use super::spec_list::SpecList;
use super::{Project, TASK_FOLDER, plan_places};
use crate::base::stamp::Stamp;
use crate::base::{Error, Result, nearest, paths, yaml};
use crate::plan::Format;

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

type Lookup<T> = std::result::Result<Option<T>, Unresolved>;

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
        let under = |folder: &str| layout::is_under(path, folder);
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        let is_file = paths::is_markdown(path);
        if is_file
            && !folder.is_empty()
            && layout::PLAN_FILES.iter().any(|own| name.eq_ignore_ascii_case(own))
            && ["specs", ".kiro", "openspec"].into_iter().any(under)
        {
            return Self::at(folder, chosen_by);
        }
        let format = match () {
            () if under(TASK_FOLDER) && !is_file => Format::Taskfolder,
            () if under(".kiro") => Format::Kiro,
            () if under("openspec") => Format::Openspec,
            () if under(".planning") => Format::Gsd,
            () if under("docs/plans") || under("docs/superpowers/plans") => Format::Superpowers,
            () if is_file => Format::Markdown,
            () => Format::Speckit,
        };
        let (path, name) = if format == Format::Taskfolder { (TASK_FOLDER, TASK_FOLDER) } else { (path, name) };
        let id = name.rsplit_once('.').filter(|_| is_file).map_or(name, |(stem, _)| stem).to_owned();
        // OpenSpec puts the date before the name of a change that it archives.
        let id = id
            .get(11..)
            .filter(|_| under("openspec/changes/archive") && id.as_bytes()[4] == b'-')
            .map_or(id.clone(), str::to_owned);
        let records = match format {
            Format::Taskfolder => format!("{TASK_FOLDER}/state"),
            _ if is_file => format!(".dev/state/{id}"),
            _ => path.to_owned(),
        };
        let may_be_leftover = [FEATURE_JSON, ACTIVE_SPEC].contains(&chosen_by);
        Self {
            id,
            path: path.to_owned(),
            records,
            format,
            approved_plan: None,
            chosen_by: chosen_by.to_owned(),
            may_be_leftover,
        }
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
        let file = self.record(STATE_FILE);
        let source =
            project.read(&file).ok().flatten().filter(|source| source.to_ascii_lowercase().contains("completed"));
        let Some(state) = source.and_then(|source| yaml::parse(&source, Path::new(&file), 1).ok()) else {
            return false;
        };
        if !state.get("status").is("completed") {
            return false;
        }
        let Some((repo, branch)) = project.repo.as_ref().zip(project.branch()) else { return project.repo.is_none() };
        let is_own = state.get("branch").text().is_none_or(|own| own == branch) || branch.ends_with(&self.id);
        !is_own || repo.is_base(branch, config.base_branch.as_deref())
    }
}

impl Activation {
    fn chosen_by(&self, path: &str) -> &'static str {
        match () {
            () if layout::is_under(path, APPROVED_PLANS) => "your approval in plan mode",
            () if self.is_by_dispatch => "the dispatch of its implementor",
            () => "phasegate activate",
        }
    }
}

/// The first of the ways of naming a feature that names one, short of looking at the plans themselves.
pub fn active(project: &Project, config: &Config, activation: &Activation) -> Lookup<Feature> {
    let live = |feature: Option<Feature>| feature.filter(|feature| !feature.is_retired(project, config));
    let present = |path: &Option<String>| path.clone().filter(|path| project.has(path));
    let mut feature = live(from_environment(project));
    if feature.is_none() {
        feature = live(present(&activation.path).map(|path| Feature::at(&path, activation.chosen_by(&path))));
    }
    if feature.is_none() {
        feature = live(from_active_spec(project)?);
    }
    if feature.is_none() {
        feature = match (from_branch(project, config), from_feature_json(project)?) {
            (Ok(Some(branch)), Some(file)) if branch.path == file.path => live(Some(branch)),
            (by_branch, by_file) => more_recent(project, by_branch.map(live), live(by_file))?,
        };
    }
    Ok(feature)
}

pub fn task_folder(project: &Project) -> Option<Feature> {
    let is_there =
        super::has_task_folder(&project.root) || (project.has_config && project.root.join("design/tasks").is_dir());
    is_there.then(|| Feature::at(TASK_FOLDER, "the task folder"))
}

fn inside(project: &Project, path: &str) -> Option<String> {
    Some(project.relative(&paths::inside(&project.root, Path::new(&path.replace('\\', "/")))?))
        .filter(|path| !path.is_empty())
}

fn from_environment(project: &Project) -> Option<Feature> {
    const VARIABLE: &str = "SPECIFY_FEATURE_DIRECTORY";
    Some(Feature::at(&inside(project, &std::env::var(VARIABLE).ok()?)?, VARIABLE))
}

fn from_active_spec(project: &Project) -> Lookup<Feature> {
    let source = project.read(ACTIVE_SPEC)?.unwrap_or_default();
    let Some(name) = source.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['#', '<']))
    else {
        return Ok(None);
    };
    let name = name.split(" #").next().unwrap_or(name).trim();
    // A spec that has no folder yet is active all the same: it has no plan.
    let unwritten = || inside(project, &format!("specs/{}", number_of(name).unwrap_or(name)));
    let path = folder_named(project, name)?.or_else(unwritten);
    Ok(Some(Feature::at(
        &path.ok_or_else(|| Error::in_file(Path::new(ACTIVE_SPEC), "names a folder outside the project"))?,
        ACTIVE_SPEC,
    )))
}

fn from_feature_json(project: &Project) -> Result<Option<Feature>> {
    let Some(source) = project.read(FEATURE_JSON)?.filter(|source| !source.trim().is_empty()) else { return Ok(None) };
    let json = crate::base::json::parse(&source, Path::new(FEATURE_JSON))?;
    let path = crate::base::json::get(&json, "feature_directory").as_str().and_then(|path| inside(project, path));
    Ok(path.filter(|path| project.root.join(path).is_dir()).map(|path| Feature::at(&path, FEATURE_JSON)))
}

pub fn from_branch(project: &Project, config: &Config) -> Lookup<Feature> {
    let Some(branch) = project.branch().filter(|branch| !USUAL_BASES.contains(branch)) else { return Ok(None) };
    let by_name =
        || plan_places::folder_called(project, config, paths::split(branch).1.trim_start_matches("worktree-"));
    Ok(named_by_branch(project, branch)?.or_else(|| by_name().map(|path| Feature::at(&path, "the branch"))))
}

pub fn named_by_branch(project: &Project, branch: &str) -> Lookup<Feature> {
    let branch = branch.trim_start_matches("worktree-");
    let starts = [0].into_iter().chain(branch.match_indices(['/', '-', '_']).map(|(at, _)| at + 1));
    let numbered: Vec<usize> = starts.filter(|at| branch[*at..].starts_with(|c: char| c.is_ascii_digit())).collect();
    let exact =
        numbered.iter().map(|at| format!("specs/{}", &branch[*at..])).find(|path| project.root.join(path).is_dir());
    // `fix/12-typo` and `JIRA-123` carry a ticket's number, not a spec's.
    let is_spec_number = |at: &&usize| {
        let prefix =
            branch[..**at].rsplit('/').next().unwrap_or_default().trim_end_matches(['-', '_']).to_ascii_lowercase();
        let digits = branch[**at..].bytes().take_while(u8::is_ascii_digit).count();
        prefix == "spec" || (digits >= 3 && ["", "feat", "feature"].contains(&prefix.as_str()))
    };
    let path = match (exact, numbered.iter().find(is_spec_number)) {
        (Some(path), _) => inside(project, &path),
        (None, Some(at)) => folder_named(project, &branch[*at..])?,
        (None, None) => None,
    };
    Ok(path.map(|path| Feature::at(&path, "the branch")))
}

fn more_recent(project: &Project, by_branch: Lookup<Feature>, by_file: Option<Feature>) -> Lookup<Feature> {
    let file_is_newer = || {
        Stamp::of_path(&project.root.join(FEATURE_JSON)).modified
            > project.repo.as_ref().map_or(0, |repo| repo.checked_out_at())
    };
    Ok(match (by_branch, by_file) {
        (Ok(Some(branch)), Some(file)) if branch.path != file.path => {
            let (winner, loser) = if file_is_newer() { (file, branch) } else { (branch, file) };
            let chosen_by =
                format!("{}, set more recently than {}, which names {}", winner.chosen_by, loser.chosen_by, loser.id);
            Some(Feature { chosen_by, ..winner })
        }
        (Err(_), Some(file)) if file_is_newer() => Some(file),
        (by_branch, by_file) => by_branch?.or(by_file),
    })
}

/// The number in `SPEC-012`, `012-name` or `20260302-140509-name`.
pub fn number_of(name: &str) -> Option<&str> {
    let name = name
        .get(..4)
        .filter(|head| head.eq_ignore_ascii_case("spec"))
        .map_or(name, |_| name[4..].trim_start_matches(['-', '_', ' ']));
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let length =
        if digits(name) == 8 && name.get(9..).is_some_and(|rest| digits(rest) == 6) { 15 } else { digits(name) };
    (length > 0 && !name[length..].starts_with(|c: char| c.is_alphanumeric() || c == '.')).then(|| &name[..length])
}

pub fn same_number(a: &str, b: &str) -> bool {
    number_of(a).zip(number_of(b)).is_some_and(|(a, b)| a.trim_start_matches('0') == b.trim_start_matches('0'))
}

/// The folder of the spec `name`: as the list of specs has it, by its full name, or by its number.
fn folder_named(project: &Project, name: &str) -> Lookup<String> {
    if let Some(listed) = SpecList::load(project)?.find(name).and_then(|spec| Some((spec.line, spec.dir.clone()?))) {
        let outside = || Error {
            line: listed.0,
            ..Error::in_file(Path::new(super::spec_list::FILE), "`specs_dir` leads outside the project")
        };
        return inside(project, &listed.1).map(Some).ok_or_else(|| outside().into());
    }
    if let Some(exact) = [format!("specs/{name}"), name.to_owned()]
        .iter()
        .filter_map(|path| inside(project, path))
        .find(|path| path.contains('/') && project.root.join(path).is_dir())
    {
        return Ok(Some(exact));
    }
    let entries = std::fs::read_dir(project.root.join("specs")).into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> = entries
        .filter(|entry| same_number(&entry.file_name().to_string_lossy(), name))
        .map(|entry| entry.path())
        .collect();
    found.retain(|path| path.is_dir());
    found.sort();
    let found: Vec<String> = found.iter().filter_map(|path| inside(project, &project.relative(path))).collect();
    match found.as_slice() {
        [_, _, ..] => Err(Unresolved::Ambiguous(found)),
        one => Ok(one.first().cloned()),
    }
}

/// The feature that a person means by `name`: a path, a spec's id or number, or a plan's name.
pub fn named(project: &Project, cwd: &Path, name: &str) -> Result<Feature> {
    let by_path = [cwd, &project.root]
        .map(|base| paths::resolve_under(base, Path::new(name)))
        .into_iter()
        .find(|path| path.exists());
    if let Some(path) = by_path
        .filter(|path| name.contains(['/', '\\']) || path.is_file() || name == TASK_FOLDER || layout::holds_plan(path))
    {
        let path = inside(project, &path.to_string_lossy())
            .ok_or_else(|| Error::in_file(&path, "is not a plan inside the project"))?;
        if project.root.join(&path).is_file() && !paths::is_markdown(&path) {
            return Err(Error::in_file(Path::new(&path), "a plan is a Markdown file or a folder"));
        }
        return Ok(Feature::at(&path, "phasegate activate"));
    }
    if let Some(path) = folder_named(project, name)? {
        return Ok(Feature::at(&path, "phasegate activate"));
    }
    let all = all(project);
    let fits = |feature: &&Feature| feature.id.eq_ignore_ascii_case(name) || feature.id.ends_with(&format!("-{name}"));
    match all.iter().filter(fits).collect::<Vec<_>>().as_slice() {
        [one] => Ok((*one).clone()),
        [] => {
            let hint = nearest(name, all.iter().map(|feature| feature.id.as_str()))
                .map(|close| format!("; did you mean {close}?"));
            Err(Error::new(format!("no feature or plan is called `{name}`{}", hint.unwrap_or_default())))
        }
        many => Err(Unresolved::Ambiguous(many.iter().map(|feature| feature.path.clone()).collect()).into()),
    }
}

/// Every feature and plan in the usual places.
pub fn all(project: &Project) -> Vec<Feature> {
    let specs = paths::children(&project.root.join("specs")).into_iter().filter(|folder| layout::holds_plan(folder));
    let task_folder = project.root.join("design/tasks").is_dir().then(|| project.root.join(TASK_FOLDER));
    let found = specs
        .chain(task_folder)
        .chain(plan_places::others(project, &Config::load(project).unwrap_or_default()).0)
        .chain(paths::children(&project.root.join(".dev/plans")));
    found
        .filter_map(|path| inside(project, &project.relative(&path)))
        .map(|path| Feature::at(&path, "phasegate activate"))
        .collect()
}
