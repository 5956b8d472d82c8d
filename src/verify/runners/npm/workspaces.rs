//! Which packages of a JavaScript workspace a script tests, and which depend on which.

use super::{DEPENDENCIES, MANIFEST, PROGRAMS, depends_on, script_named};
use crate::base::{Result, glob, json, paths};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::runner::Links;
use crate::verify::script;

const EVERY_MEMBER: [&str; 8] = ["--workspaces", "-ws", "workspaces", "-r", "--recursive", "turbo", "nx", "lerna"];
const SELECTORS: [&str; 8] = ["--filter", "-F", "--workspace", "-w", "workspace", "--scope", "--projects", "-p"];
const LOCAL_PROTOCOLS: [&str; 4] = ["file:", "link:", "portal:", "workspace:"];
const MOBILE_FRAMEWORKS: [&str; 4] = ["react-native", "expo", "@capacitor/core", "cordova"];

pub fn members(folder: &Folder, script: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let patterns = workspace_patterns(folder)?;
    let commands: Vec<Vec<&str>> = script::commands(script).map(script::words).collect();
    let projects = configured_projects(folder);
    // A list that is worked out by code names no package, and is taken to have them all.
    let names_packages = below.iter().any(|inner| is_among(projects.as_deref().unwrap_or_default(), folder, inner));
    let searches_for_tests = script::mentions(script, &["jest", "vitest", "--test"]) || script.contains("bun test");
    Ok(dirs_where(below, |inner| {
        let is_member = folder.has_member(patterns.iter().map(String::as_str), inner);
        let has_script = inner.json(MANIFEST).is_ok_and(|package| script_named(&package, "test").is_some());
        let is_project = projects.as_ref().is_some_and(|listed| !names_packages || is_among(listed, folder, inner));
        // A runner that searches for test files finds a package's too, but may lack the set-up of its own script.
        if searches_for_tests && (!has_script || (is_member && is_project)) {
            return true;
        }
        let package = Package { path: folder.path_to(inner.dir), name: package_name(inner) };
        is_member && commands.iter().any(|words| runs_tests_of(words, &package))
    }))
}

pub fn is_workspace(folder: &Folder) -> bool {
    workspace_patterns(folder).is_ok_and(|patterns| !patterns.is_empty())
}

fn workspace_patterns(folder: &Folder) -> Result<Vec<String>> {
    let package = folder.json(MANIFEST)?;
    let lerna = folder.json("lerna.json")?;
    let pnpm = folder.yaml("pnpm-workspace.yaml")?;
    let lists = [&package["workspaces"], &package["workspaces"]["packages"], &lerna["packages"]];
    let listed = lists.into_iter().flat_map(json::texts).chain(pnpm.get("packages").texts());
    Ok(listed.flat_map(glob::expand_braces).collect())
}

/// Where Jest or Vitest is told to run each package with that package's configuration: all that is quoted there.
fn configured_projects(folder: &Folder) -> Option<Vec<String>> {
    let name = folder.files().filter(|name| !name.contains('/')).find(|name| {
        let is_config = ["vitest.", "vite.config.", "jest.config."].iter().any(|start| name.starts_with(start));
        is_config && (name.contains(".workspace.") || folder.mentions(name, "projects").unwrap_or(false))
    })?;
    let source = folder.text(name).unwrap_or_default();
    let lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let quoted = lines.flat_map(|line| line.split(['"', '\'', '`']).skip(1).step_by(2));
    Some(quoted.map(|text| text.trim_start_matches("<rootDir>/")).flat_map(glob::expand_braces).collect())
}

/// Whether one of `projects` names the folder `inner`, or a configuration in it.
fn is_among(projects: &[String], folder: &Folder, inner: &Folder) -> bool {
    let patterns = projects.iter().map(|project| match project.rsplit_once('/') {
        Some((dir, file)) if file.contains("config") && file.contains('.') => dir,
        _ => project,
    });
    folder.has_member(patterns, inner)
}

fn package_name(folder: &Folder) -> Option<String> {
    let package = folder.json(MANIFEST).ok()?;
    json::get(&package, "name").as_str().map(str::to_owned)
}

struct Package<'a> {
    /// From the workspace's root.
    path: &'a str,
    name: Option<String>,
}

impl Package<'_> {
    /// A selector is a pattern for the path, or for the name with or without its scope.
    fn matches(&self, selector: &str) -> bool {
        let pattern =
            selector.trim_start_matches(['!', '{']).trim_end_matches(['.', '}', '/']).trim_start_matches("./");
        if glob::matches(pattern, self.path) {
            return true;
        }
        let Some(name) = &self.name else { return false };
        glob::matches(pattern, name) || glob::matches(pattern, paths::split(name).1)
    }
}

/// Whether a task runner's `selectors` may choose the package in `folder`, which has `path` in its workspace.
pub fn is_selected(folder: &Folder, path: &str, selectors: &[&str]) -> bool {
    let is_plain = |selector: &&str| !selector.starts_with('!') && !selector.contains(['[', '$']);
    selectors.is_empty()
        || !selectors.iter().all(is_plain)
        || selectors.iter().any(|selector| Package { path, name: package_name(folder) }.matches(selector))
}

/// Whether the command `words` runs the tests of the workspace's member `package`.
fn runs_tests_of(words: &[&str], package: &Package) -> bool {
    if !words.iter().any(|word| word.contains("test")) {
        return false;
    }
    let selectors = values_of(words, &SELECTORS);
    let negated = selectors.iter().copied().filter(|selector| selector.starts_with('!'));
    let mut excluded = negated.chain(values_of(words, &["--exclude", "--ignore"]));
    if excluded.any(|selector| package.matches(selector)) {
        return false;
    }
    let chosen: Vec<&str> = selectors.iter().copied().filter(|selector| !selector.starts_with('!')).collect();
    // Selectors that only exclude leave all the others in.
    let asks_for_all = !selectors.is_empty() || words.iter().any(|word| EVERY_MEMBER.contains(word));
    if chosen.is_empty() && asks_for_all && PROGRAMS.iter().any(|program| words.contains(program)) {
        return true;
    }
    // A script file may hold the name in a variable.
    let scoped_names = words.iter().filter(|word| word.starts_with('@'));
    chosen.iter().chain(scoped_names).any(|selector| package.matches(selector))
}

/// The word after each of `options`.
fn values_of<'a>(words: &[&'a str], options: &[&str]) -> Vec<&'a str> {
    let pairs = words.windows(2).filter(|pair| options.contains(&pair[0]) && !pair[1].starts_with('-'));
    pairs.map(|pair| pair[1]).collect()
}

pub fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let package = folder.json(MANIFEST)?;
    links.names.extend(package_name(folder));
    for (name, version) in DEPENDENCIES.iter().filter_map(|list| package[list].as_object()).flatten() {
        let version = version.as_str().unwrap_or_default();
        let target = LOCAL_PROTOCOLS.iter().find_map(|protocol| version.strip_prefix(protocol)).unwrap_or(version);
        if target.starts_with('.') {
            links.needed_paths.push(target.to_owned());
        } else {
            links.needed_names.push(name.clone());
        }
    }
    if MOBILE_FRAMEWORKS.iter().any(|name| depends_on(folder, name) == Ok(true)) {
        links.generated.extend(["android", "ios", "macos", "windows"].iter().filter_map(|name| folder.resolve(name)));
    }
    Ok(())
}
