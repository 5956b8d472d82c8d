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
    match paths::child(&project.root.join(&feature.records), STATE_FILE) {
        Some(existing) => project.relative(&existing),
        None => feature.record(STATE_FILE),
    }
}

pub fn read(project: &Project, feature: &Feature) -> Result<Yaml> {
    let path = path(project, feature);
    yaml::parse(&project.read(&path)?.unwrap_or_default(), Path::new(&path), 1)
}

pub fn merge(project: &Project, feature: &Feature, changes: &Value) -> Result<()> {
    merge_into(project, &path(project, feature), &[], changes)
}

fn merge_into(project: &Project, file: &str, keys: &[&str], changes: &Value) -> Result<()> {
    let _lock = Store::of(project).lock(RECORDS_LOCK)?;
    file::edit(&project.root, Path::new(file), |source| yaml_edit::merge(source, Path::new(file), keys, changes))
}

/// Stages the file; false where there is no repository.
pub fn stage(project: &Project, feature: &Feature) -> Result<bool> {
    if project.repo.is_none() {
        return Ok(false);
    }
    git::bytes(&project.root, &["add", "--", &path(project, feature)])?;
    Ok(true)
}

/// Sets the feature's status in the list of specs; false if it is not listed.
pub fn set_listed_status(project: &Project, feature: &Feature, status: &str) -> Result<bool> {
    let list = SpecList::load(project)?;
    let Some(spec) = list.entry_of(feature) else { return Ok(false) };
    let tree = yaml::parse(&project.read(spec_list::FILE)?.unwrap_or_default(), Path::new(spec_list::FILE), 1)?;

    // The specs are a map or a list, and an item of a list has the id either as its key or in a field.
    let mut node = tree.get("specs_status");
    let mut keys = vec!["specs_status".to_owned()];
    if let Yaml::List(items) = node
        && let Some(index) =
            items.iter().position(|item| spec_list::list_entry(item).is_some_and(|(id, _)| id == spec.id))
    {
        node = &items[index];
        keys.push(index.to_string());
    }
    if node.has(&spec.id) {
        keys.push(spec.id.clone());
    }
    let is_bare_status = node.get(&spec.id).text().is_some();
    let change = if is_bare_status { json!(status) } else { json!({ "status": status }) };
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    merge_into(project, spec_list::FILE, &keys, &change)?;
    Ok(true)
}
