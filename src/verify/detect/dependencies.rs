//! Which other folders a suite depends on, going by the manifests.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::paths::{self, ROOT};
use crate::verify::folder::Folder;
use crate::verify::runner::Links;
use crate::verify::runners;
use crate::verify::suite::Suite;

pub fn links_of(folder: &Folder) -> Links {
    let mut links = Links::default();
    for runner in runners::FOR_DETECTION.iter().filter(|runner| folder.has_any(runner.manifests)) {
        // A manifest that can't be read is reported where it hides a suite.
        let _ = (runner.links)(folder, &mut links);
    }
    links
}

/// Adds the folders that each suite's manifests depend on, directly or through others.
pub fn add_needs(folders: &[Folder], suites: &mut [&mut Suite]) {
    let direct = direct_needs(folders);
    for suite in suites {
        // Everything lies in the root's folder already.
        suite.needs = if suite.dir == ROOT { Vec::new() } else { all_needs(suite, &direct) };
    }
}

/// The folders that each folder's own manifests name.
fn direct_needs<'a>(folders: &[Folder<'a>]) -> BTreeMap<&'a str, Vec<String>> {
    let all_links: Vec<Links> = folders.iter().map(links_of).collect();
    let mut dir_of_package = BTreeMap::new();
    for (folder, links) in folders.iter().zip(&all_links) {
        for name in &links.names {
            dir_of_package.insert(name, folder.dir);
        }
    }
    let mut direct = BTreeMap::new();
    for (folder, links) in folders.iter().zip(&all_links) {
        let by_path = links.needed_paths.iter().filter_map(|path| folder.resolve(path));
        let by_name = links.needed_names.iter().filter_map(|name| dir_of_package.get(name)).map(|dir| dir.to_string());
        direct.insert(folder.dir, by_path.chain(by_name).collect());
    }
    direct
}

fn all_needs(suite: &Suite, direct: &BTreeMap<&str, Vec<String>>) -> Vec<String> {
    let mut reached = BTreeSet::new();
    let mut pending = suite.needs.clone();
    pending.push(suite.dir.clone());
    while let Some(dir) = pending.pop() {
        if !reached.insert(dir.clone()) {
            continue;
        }
        for (inner, needs) in direct {
            if paths::is_within(inner, &dir) {
                pending.extend_from_slice(needs);
            }
        }
    }
    reached.into_iter().filter(|dir| !paths::is_within(dir, &suite.dir)).collect()
}
