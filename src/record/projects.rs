//! `projects.yaml`: the user's list of projects.

use std::path::{Path, PathBuf};

use super::file;
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, escape, paths, text};

const FORMAT_VERSION: u32 = 1;
const LOCK: &str = "projects.lock";

pub fn location() -> Result<PathBuf> {
    let home =
        paths::config_home().ok_or_else(|| Error::new("there is no home folder for the list of projects; set HOME"))?;
    Ok(paths::resolve(&home.join("phasegate/projects.yaml")))
}

pub fn list() -> Result<Vec<PathBuf>> {
    let file = location()?;
    parse(&text::read(&file)?.unwrap_or_default(), &file)
}

fn parse(source: &str, file: &Path) -> Result<Vec<PathBuf>> {
    let tree = yaml::parse(source, file, 1)?;
    let version = tree.get("version").text().and_then(|version| version.parse::<u32>().ok());
    if version.is_some_and(|version| version > FORMAT_VERSION) {
        return Err(Error::in_file(file, "was written by a newer phasegate and is left alone; upgrade phasegate"));
    }
    let path = |item: &Yaml| item.text().or(item.get("path").text()).map(PathBuf::from);
    Ok(tree.get("projects").items().iter().filter_map(path).collect())
}

/// Adds `root`; false if it was there already.
pub fn register(root: &Path) -> Result<bool> {
    let location = location()?;
    let folder = location.parent().unwrap_or(&location);
    let _lock = file::lock(folder, LOCK.as_ref())?;
    let mut expected = list()?;
    if expected.iter().any(|known| known == root) {
        return Ok(false);
    }
    expected.push(root.to_owned());
    file::edit(folder, &location, |old| {
        let new = with_project(old, root);
        if parse(&new, &location).is_ok_and(|listed| listed == expected) {
            Ok(new)
        } else {
            Err(Error::in_file(&location, "is unchanged: `projects` must be its last key, with one `- path:` a line"))
        }
    })?;
    Ok(true)
}

/// `source` with an item for `root` at its end, indented like the item before it.
fn with_project(source: &str, root: &Path) -> String {
    let mut text = if source.trim().is_empty() {
        format!("version: {FORMAT_VERSION}")
    } else {
        source.trim_end().trim_end_matches(" []").to_owned()
    };
    if yaml::line_of(&text, "projects:").is_none() {
        text += "\nprojects:";
    }
    let last_item = text.lines().rfind(|line| line.trim_start().starts_with("- "));
    let indent = last_item.map_or(2, |line| line.len() - line.trim_start().len());
    format!("{text}\n{:indent$}- path: {}\n", "", escape::yaml_scalar(&root.to_string_lossy()))
}

/// Removes the list, and its folder if that holds nothing else.
pub fn forget_all() -> Result<()> {
    let location = location()?;
    let folder = location.parent().unwrap_or(&location);
    file::remove(folder, &location)?;
    file::remove(folder, &folder.join(LOCK))?;
    let _ = std::fs::remove_dir(folder);
    Ok(())
}
