//! A feature's `state.yaml`, and its entry in the list of specs. Both are the user's files.

use std::path::Path;

use serde_json::{Value, json};

use super::store::Store;
use super::{file, yaml_edit};
use crate::base::yaml::{self, Yaml};
use crate::base::{Result, paths};
use crate::project::feature::Feature;
use crate::project::layout::STATE_FILE;
use crate::project::spec_list::{self, SpecList};
use crate::project::{Project, git};

pub const BUILD_GATE: &str = "build_gate";
pub const REVIEW_GATE: &str = "review_gate";
pub const GATE_KEYS: [&str; 2] = [BUILD_GATE, REVIEW_GATE];
/// The lock for every file outside `.phasegate/` that is read, changed and written back.
pub const RECORDS_LOCK: &str = "records";

/// The file's path from the project's root, in the letter case that it has.
pub fn path(project: &Project, feature: &Feature) -> String {
    paths::child(&project.root.join(&feature.records), STATE_FILE)
        .map_or_else(|| feature.record(STATE_FILE), |path| project.relative(&path))
}

pub fn read(project: &Project, feature: &Feature) -> Result<Yaml> {
    let path = path(project, feature);
    yaml::parse(&project.read(&path)?.unwrap_or_default(), Path::new(&path), 1)
}

pub fn merge(project: &Project, feature: &Feature, changes: &Value) -> Result<()> {
    merge_into(project, &path(project, feature), &[], changes)
}

fn merge_into(project: &Project, file: &str, at: &[&str], changes: &Value) -> Result<()> {
    let _lock = Store::of(project).lock(RECORDS_LOCK)?;
    file::edit(&project.root, Path::new(file), |source| yaml_edit::merge(source, Path::new(file), at, changes))
}

/// Stages the file; false where there is no repository.
pub fn stage(project: &Project, feature: &Feature) -> Result<bool> {
    if project.repo.is_none() {
        return Ok(false);
    }
    git::bytes(&project.root, &["add", "--", &path(project, feature)]).map(|_| true)
}

/// Sets the feature's status in the list of specs; false if it is not listed.
pub fn set_listed_status(project: &Project, feature: &Feature, status: &str) -> Result<bool> {
    let list = SpecList::load(project)?;
    let Some(spec) = list.entry_of(feature) else { return Ok(false) };
    let tree = yaml::parse(&project.read(spec_list::FILE)?.unwrap_or_default(), Path::new(spec_list::FILE), 1)?;
    let listed = tree.get("specs_status");
    let is_it = |item: &Yaml| spec_list::list_entry(item).is_some_and(|(id, _)| id == spec.id);
    let position = listed.items().iter().position(is_it).filter(|_| matches!(listed, Yaml::List(_)));
    let holder = position.map_or(listed, |at| &listed.items()[at]);
    let position = position.map(|at| at.to_string());
    let key = holder.has(&spec.id).then_some(spec.id.as_str());
    let at: Vec<&str> = ["specs_status"].into_iter().chain(position.as_deref()).chain(key).collect();
    let change = if holder.get(&spec.id).text().is_some() { json!(status) } else { json!({ "status": status }) };
    merge_into(project, spec_list::FILE, &at, &change).map(|()| true)
}
