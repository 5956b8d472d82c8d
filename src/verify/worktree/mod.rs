//! A linked worktree shares installed packages with other checkouts, and those may lead to their code.

use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::invocation::Invocation;
use super::suite::Suite;
use super::tree::Tree;
use super::{runners, script, script_analysis};
use crate::base::{escape, json, paths};
use crate::project::{Project, file_kind, git};

const PYTHON_FOLDER: &str = "worktree";

/// The tops of the repository's other checkouts, if `project` is in a linked worktree.
fn other_checkouts(project: &Project) -> Vec<PathBuf> {
    let Some(repo) = project.repo.as_ref().filter(|repo| repo.main_checkout().is_some()) else { return Vec::new() };
    let fields = git::names(&repo.top, &["worktree", "list", "--porcelain", "-z"]).unwrap_or_default();
    let tops =
        fields.iter().filter_map(|field| field.strip_prefix("worktree ")).map(|top| paths::resolve(top.as_ref()));
    let mut others: Vec<PathBuf> = tops.chain(repo.main_checkout()).filter(|top| *top != repo.top).collect();
    // One checkout may lie in another, and the innermost counts.
    others.sort_by_key(|top| std::cmp::Reverse(top.components().count()));
    others
}

/// Has every Python of the run take this worktree's modules where an editable install names another checkout's.
pub fn keep_python_to_its_code(invocation: &mut Invocation) {
    let project = invocation.folder.tree.project;
    let Some(repo) = project.repo.as_ref().filter(|repo| repo.main_checkout().is_some()) else { return };
    if !invocation.folder.files().any(|path| path.ends_with(".py")) {
        return;
    }
    let folder = invocation.scratch().join(PYTHON_FOLDER);
    let tops = [repo.top.clone()].into_iter().chain(other_checkouts(project));
    let tops: Vec<String> = tops.map(|top| top.to_string_lossy().into_owned()).collect();
    let written = std::fs::create_dir(&folder)
        .and_then(|()| std::fs::write(folder.join("checkouts"), tops.join("\n")))
        .and_then(|()| std::fs::write(folder.join("sitecustomize.py"), include_str!("sitecustomize.py")));
    if written.is_ok() {
        invocation.prepend_path("PYTHONPATH", &folder);
    }
}

/// What Python loaded from another checkout even so, in words.
pub fn foreign_python(invocation: &Invocation) -> Option<String> {
    let loaded = std::fs::read_to_string(invocation.scratch().join(PYTHON_FOLDER).join("loaded")).ok()?;
    Some(format!("Python loaded {}", escape::short(loaded.lines().next()?, 200)))
}

/// The first of the workspace's packages that the suite would take from another checkout, where it differs, in words.
pub fn foreign_package(tree: &Tree, suite: &Suite) -> Option<String> {
    let others = other_checkouts(tree.project);
    if others.is_empty() || !runs_javascript(tree, suite) {
        return None;
    }
    let top = &tree.project.repo.as_ref()?.top;
    let manifests = tree.under(paths::ROOT).iter().map(|path| paths::split(path));
    let package_dirs: Vec<&str> = manifests.filter(|(_, name)| *name == "package.json").map(|(dir, _)| dir).collect();
    for dir in &package_dirs {
        let Ok(manifest) = Folder::of(tree, dir).json("package.json") else { continue };
        let Some(name) = json::get(&manifest, "name").as_str() else { continue };
        let users = package_dirs.iter().copied().filter(|user| paths::is_within(user, &suite.dir) && user != dir);
        let mut found =
            users.chain([suite.dir.as_str()]).filter_map(|user| installed(&tree.project.root.join(user), name));
        let is_foreign = |path: &PathBuf| {
            let is_copy = path.iter().any(|part| part == "node_modules");
            let is_in = |other: &PathBuf| path.starts_with(other) && (!path.starts_with(top) || other.starts_with(top));
            !is_copy && others.iter().any(is_in)
        };
        if let Some(theirs) = found.find(is_foreign)
            && differs(tree, dir, &theirs)
            && is_imported(tree, name)
        {
            return Some(format!(
                "{} leads to {}",
                escape::short(name, 80),
                escape::short(&theirs.to_string_lossy(), 200)
            ));
        }
    }
    None
}

fn runs_javascript(tree: &Tree, suite: &Suite) -> bool {
    let commands = script_analysis::what_runs(&Folder::of(tree, &suite.dir), suite);
    let script = format!("{}\n{commands}", suite.command);
    runners::ALL
        .iter()
        .any(|runner| runner.language == runners::JAVASCRIPT && script::mentions(&script, runner.programs))
}

/// Where node finds the package `name` from `folder`.
fn installed(folder: &Path, name: &str) -> Option<PathBuf> {
    let mut candidates = folder.ancestors().map(|above| above.join("node_modules").join(name));
    Some(paths::resolve(&candidates.find(|candidate| candidate.exists())?))
}

/// Whether a file of the package in `dir`, other than its tests, is not the same in the folder `theirs`.
fn differs(tree: &Tree, dir: &str, theirs: &Path) -> bool {
    let is_different = |path: &&str| {
        let there = theirs.join(paths::strip_dir(path, dir).unwrap_or(path));
        std::fs::read(tree.project.root.join(path)).ok() != std::fs::read(there).ok()
    };
    let ours = tree.under(dir).iter().any(|path| !file_kind::is_for_tests(path) && is_different(path));
    let has_lost_code = || {
        let their_files = git::tracked(theirs).unwrap_or_default();
        their_files.iter().any(|path| file_kind::is_code(path) && !tree.project.root.join(dir).join(path).exists())
    };
    ours || has_lost_code()
}

fn is_imported(tree: &Tree, name: &str) -> bool {
    let has_import = |source: String| {
        source.match_indices(name).any(|(at, _)| {
            source[..at].ends_with(['"', '\'']) && source[at + name.len()..].starts_with(['"', '\'', '/'])
        })
    };
    tree.under(paths::ROOT).iter().any(|path| file_kind::is_code(path) && tree.text(path).is_ok_and(has_import))
}
