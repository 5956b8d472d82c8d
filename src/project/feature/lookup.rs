//! Finds a feature by what names it: a variable, a file, the branch or a person.

use std::path::Path;

use super::{ACTIVE_SPEC, APPROVED_PLANS, Activation, FEATURE_JSON, Feature, Unresolved};
use crate::base::stamp::Stamp;
use crate::base::{Error, Result, json, nearest, paths};
use crate::client::Client;
use crate::project::config::Config;
use crate::project::repo::USUAL_BASES;
use crate::project::spec_list::SpecList;
use crate::project::{Project, TASK_FOLDER, has_task_folder, layout, plan_places, spec_number};

const BY_BRANCH: &str = "the branch";
const BY_COMMAND: &str = "phasegate activate";

type Lookup<T> = std::result::Result<Option<T>, Unresolved>;

/// The first of the ways of naming a feature that names one, short of looking at the plans themselves.
pub fn active(project: &Project, config: &Config, activation: &Activation) -> Lookup<Feature> {
    let unless_retired = |feature: Option<Feature>| feature.filter(|feature| !feature.is_retired(project, config));
    if let Some(feature) = unless_retired(from_environment(project)) {
        return Ok(Some(feature));
    }
    if let Some(feature) = unless_retired(from_activation(project, activation)) {
        return Ok(Some(feature));
    }
    if let Some(feature) = unless_retired(from_active_spec(project)?) {
        return Ok(Some(feature));
    }
    match (from_branch(project, config), from_feature_json(project)?) {
        (Ok(Some(by_branch)), Some(by_file)) if by_branch.path == by_file.path => Ok(unless_retired(Some(by_branch))),
        (by_branch, by_file) => more_recent(project, by_branch.map(unless_retired), unless_retired(by_file)),
    }
}

pub fn task_folder(project: &Project) -> Option<Feature> {
    let is_there = has_task_folder(&project.root) || (project.has_config && project.root.join("design/tasks").is_dir());
    is_there.then(|| Feature::at(TASK_FOLDER, "the task folder"))
}

/// `path` from the project's root; `None` if it is outside the project, or the root itself.
fn inside(project: &Project, path: &str) -> Option<String> {
    let resolved = paths::inside(&project.root, Path::new(&path.replace('\\', "/")))?;
    let relative = project.relative(&resolved);
    (!relative.is_empty()).then_some(relative)
}

fn from_environment(project: &Project) -> Option<Feature> {
    const VARIABLE: &str = "SPECIFY_FEATURE_DIRECTORY";
    let path = inside(project, &std::env::var(VARIABLE).ok()?)?;
    Some(Feature::at(&path, VARIABLE))
}

fn from_activation(project: &Project, activation: &Activation) -> Option<Feature> {
    let path = activation.path.as_deref().filter(|path| project.has(path))?;
    let chosen_by = if layout::is_under(path, APPROVED_PLANS) {
        "your approval in plan mode"
    } else if activation.is_by_dispatch {
        "the dispatch of its implementor"
    } else {
        BY_COMMAND
    };
    Some(Feature::at(path, chosen_by))
}

fn from_active_spec(project: &Project) -> Lookup<Feature> {
    let source = project.read(ACTIVE_SPEC)?.unwrap_or_default();
    let first_line = source.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['#', '<']));
    let Some(line) = first_line else { return Ok(None) };
    let name = line.split(" #").next().unwrap_or(line).trim();
    let path = match folder_named(project, name)? {
        Some(path) => path,
        // A spec that has no folder yet is active all the same: it has no plan.
        None => inside(project, &format!("specs/{}", spec_number::number_of(name).unwrap_or(name)))
            .ok_or_else(|| Error::in_file(Path::new(ACTIVE_SPEC), "names a folder outside the project"))?,
    };
    Ok(Some(Feature::named_in_file(&path, ACTIVE_SPEC)))
}

fn from_feature_json(project: &Project) -> Result<Option<Feature>> {
    let source = project.read(FEATURE_JSON)?.unwrap_or_default();
    if source.trim().is_empty() {
        return Ok(None);
    }
    let tree = json::parse(&source, Path::new(FEATURE_JSON))?;
    if let Some(written) = json::get(&tree, "feature_directory").as_str()
        && let Some(path) = inside(project, written)
        && project.root.join(&path).is_dir()
    {
        return Ok(Some(Feature::named_in_file(&path, FEATURE_JSON)));
    }
    Ok(None)
}

/// The feature that the current branch names, by its number or by its folder's name.
pub fn from_branch(project: &Project, config: &Config) -> Lookup<Feature> {
    let Some(branch) = project.branch().filter(|branch| !USUAL_BASES.contains(branch)) else { return Ok(None) };
    if let Some(feature) = named_by_branch(project, branch)? {
        return Ok(Some(feature));
    }
    let (_, last_segment) = paths::split(branch);
    let name = Client::default().without_worktree_prefix(last_segment);
    Ok(plan_places::folder_called(project, config, name).map(|path| Feature::at(&path, BY_BRANCH)))
}

/// The numbered spec that `branch` names.
pub fn named_by_branch(project: &Project, branch: &str) -> Lookup<Feature> {
    let splits = spec_number::splits_before_numbers(Client::default().without_worktree_prefix(branch));
    let exact = splits.iter().map(|(_, rest)| format!("specs/{rest}")).find(|path| project.root.join(path).is_dir());
    let path = if let Some(exact) = exact {
        inside(project, &exact)
    } else if let Some((_, name)) = splits.iter().find(|(before, rest)| spec_number::is_spec_number(before, rest)) {
        folder_named(project, name)?
    } else {
        None
    };
    Ok(path.map(|path| Feature::at(&path, BY_BRANCH)))
}

/// Where the branch and `feature.json` disagree, the one that was set later wins.
fn more_recent(project: &Project, by_branch: Lookup<Feature>, by_file: Option<Feature>) -> Lookup<Feature> {
    let Some(by_file) = by_file else { return by_branch };
    match by_branch {
        Ok(None) => Ok(Some(by_file)),
        Ok(Some(by_branch)) if is_file_newer_than_checkout(project) => Ok(Some(preferred(by_file, &by_branch))),
        Ok(Some(by_branch)) => Ok(Some(preferred(by_branch, &by_file))),
        Err(_) if is_file_newer_than_checkout(project) => Ok(Some(by_file)),
        Err(unresolved) => Err(unresolved),
    }
}

fn is_file_newer_than_checkout(project: &Project) -> bool {
    let written_at = Stamp::of_path(&project.root.join(FEATURE_JSON)).modified;
    written_at > project.repo.as_ref().map_or(0, |repo| repo.checked_out_at())
}

/// `winner`, with the reason why it comes before `loser`.
fn preferred(winner: Feature, loser: &Feature) -> Feature {
    let chosen_by =
        format!("{}, set more recently than {}, which names {}", winner.chosen_by, loser.chosen_by, loser.id);
    Feature { chosen_by, ..winner }
}

/// The folder of the spec `name`: as the list of specs has it, by its full name, or by its number.
fn folder_named(project: &Project, name: &str) -> Lookup<String> {
    if let Some(spec) = SpecList::load(project)?.find(name)
        && let Some(dir) = &spec.dir
    {
        let path = inside(project, dir).ok_or_else(|| spec.error("`specs_dir` leads outside the project"))?;
        return Ok(Some(path));
    }
    for candidate in [&format!("specs/{name}"), name] {
        if let Some(path) = inside(project, candidate)
            && path.contains('/')
            && project.root.join(&path).is_dir()
        {
            return Ok(Some(path));
        }
    }
    let mut folders = folders_with_number_of(project, name);
    if folders.len() > 1 { Err(Unresolved::Ambiguous(folders)) } else { Ok(folders.pop()) }
}

fn folders_with_number_of(project: &Project, name: &str) -> Vec<String> {
    let mut folders = Vec::new();
    for child in std::fs::read_dir(project.root.join("specs")).into_iter().flatten().flatten() {
        if spec_number::same_number(&child.file_name().to_string_lossy(), name) && child.path().is_dir() {
            folders.push(child.path());
        }
    }
    folders.sort();
    folders.iter().filter_map(|folder| inside(project, &project.relative(folder))).collect()
}

/// The feature that a person means by `name`: a path, a spec's id or number, or a plan's name.
pub fn named(project: &Project, cwd: &Path, name: &str) -> Result<Feature> {
    if let Some(path) = plan_at_path(project, cwd, name)? {
        return Ok(Feature::at(&path, BY_COMMAND));
    }
    if let Some(path) = folder_named(project, name)? {
        return Ok(Feature::at(&path, BY_COMMAND));
    }
    with_id(project, name)
}

/// The plan's path from the project's root, if `name` is meant as a path.
fn plan_at_path(project: &Project, cwd: &Path, name: &str) -> Result<Option<String>> {
    let candidates = [cwd, &project.root].map(|base| paths::resolve_under(base, Path::new(name)));
    let Some(path) = candidates.into_iter().find(|path| path.exists()) else { return Ok(None) };
    let is_meant_as_path =
        name.contains(['/', '\\']) || path.is_file() || name == TASK_FOLDER || layout::holds_plan(&path);
    if !is_meant_as_path {
        return Ok(None);
    }
    let Some(relative) = inside(project, &path.to_string_lossy()) else {
        return Err(Error::in_file(&path, "is not a plan inside the project"));
    };
    if project.root.join(&relative).is_file() && !paths::is_markdown(&relative) {
        return Err(Error::in_file(Path::new(&relative), "a plan is a Markdown file or a folder"));
    }
    Ok(Some(relative))
}

/// The one feature whose id is `name` or ends in it.
fn with_id(project: &Project, name: &str) -> Result<Feature> {
    let features = all(project);
    let suffix = format!("-{name}");
    let matching: Vec<&Feature> = features
        .iter()
        .filter(|feature| feature.id.eq_ignore_ascii_case(name) || feature.id.ends_with(&suffix))
        .collect();
    match matching.as_slice() {
        [one] => Ok((*one).clone()),
        [] => {
            let close = nearest(name, features.iter().map(|feature| feature.id.as_str()));
            let hint = close.map(|close| format!("; did you mean {close}?")).unwrap_or_default();
            Err(Error::new(format!("no feature or plan is called `{name}`{hint}")))
        }
        many => Err(Unresolved::Ambiguous(many.iter().map(|feature| feature.path.clone()).collect()).into()),
    }
}

/// Every feature and plan in the usual places.
pub fn all(project: &Project) -> Vec<Feature> {
    let mut plans = paths::children(&project.root.join("specs"));
    plans.retain(|folder| layout::holds_plan(folder));
    if project.root.join("design/tasks").is_dir() {
        plans.push(project.root.join(TASK_FOLDER));
    }
    let (other_plans, _) = plan_places::non_speckit_plans(project, &Config::load(project).unwrap_or_default());
    plans.extend(other_plans);
    plans.extend(paths::children(&project.root.join(APPROVED_PLANS)));
    plans
        .iter()
        .filter_map(|path| inside(project, &project.relative(path)))
        .map(|path| Feature::at(&path, BY_COMMAND))
        .collect()
}
