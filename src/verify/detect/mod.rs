//! Finds every suite of a project, and its build check. Only files are read.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::folder::{Folder, is_named};
use super::runners::{self, Language, Links, Runner};
use super::script::{self, Visit};
use super::suite::{self, Suite};
use super::tree::Tree;
use crate::base::paths::{self, ROOT};
use crate::base::{Error, Result};
use crate::project::config::Config;
use crate::project::layout::{self, Role};

/// Folders whose tests are not the project's, in the singular.
const NOT_THE_PRODUCT: &str = "example sample demo playground fixture mock testdata test-data test_data template \
                               boilerplate skeleton vendor vendored third_party third-party thirdparty 3rdparty dep \
                               pod bower_component site-package venv";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Detected {
    /// A folder's suites come before those of the folders in it.
    pub suites: Vec<Suite>,
    /// The manifests that could not be read, each of which may hide a suite.
    pub faults: Vec<String>,
}

impl Detected {
    /// One shell line that runs every suite.
    pub fn command(&self) -> Option<String> {
        suite::one_line(self.suites.iter().map(|suite| (suite.dir.as_str(), suite.command.as_str())))
    }
}

/// Whether the configuration says all, so that the project's files need not be listed.
pub fn needs_no_tree(config: &Config) -> bool {
    !config.suites.is_empty() && config.suites.iter().all(|suite| suite.dir == ROOT)
}

pub fn suites(tree: &Tree, config: &Config) -> Detected {
    let dirs = if needs_no_tree(config) { BTreeSet::new() } else { candidates(tree, config) };
    let folders: Vec<Folder> = [ROOT].into_iter().chain(dirs).map(|dir| Folder::of(tree, dir)).collect();
    let mut detected = if config.suites.is_empty() { Search::run(&folders) } else { configured(tree, config) };
    let mut places: BTreeMap<String, usize> = BTreeMap::new();
    for suite in &mut detected.suites {
        suite.place = *places.entry(suite.dir.clone()).and_modify(|place| *place += 1).or_default();
    }
    if detected.suites.iter().any(|suite| suite.dir != ROOT) {
        add_needs(&folders, &mut detected.suites);
    }
    detected
}

fn configured(tree: &Tree, config: &Config) -> Detected {
    let (present, absent): (Vec<_>, Vec<_>) = config.suites.iter().partition(|suite| {
        suite.dir == ROOT || (tree.project.has(&suite.dir) && tree.project.root.join(&suite.dir).is_dir())
    });
    Detected {
        suites: present.iter().map(|given| Suite { dir: given.dir.clone(), ..Suite::plain(&given.command) }).collect(),
        faults: absent.iter().map(|given| given.fault(&format!("there is no folder {}", given.dir))).collect(),
    }
}

/// The folders below the root that hold a manifest.
fn candidates<'a>(tree: &Tree<'a>, config: &Config) -> BTreeSet<&'a str> {
    let patterns: BTreeSet<&str> = runners::OUTLINES.iter().flat_map(|runner| runner.manifests).copied().collect();
    // Most files are told from a manifest by their last letter and their length, which is much quicker.
    let mut lengths = [0_u64; 256];
    for pattern in &patterns {
        let last = pattern.bytes().last().unwrap_or_default().to_ascii_lowercase();
        lengths[usize::from(last)] |= if pattern.starts_with('*') { u64::MAX } else { 1 << pattern.len() };
    }
    let is_manifest = |path: &&&str| {
        let (name, last) = (paths::split(path).1, path.bytes().last().unwrap_or_default().to_ascii_lowercase());
        lengths[usize::from(last)] >> name.len().min(63) & 1 == 1
            && patterns.iter().any(|pattern| is_named(name, pattern))
            && is_product(paths::split(path).0)
            && layout::role(&tree.project.root, config, path) == Role::Source
    };
    tree.under(ROOT).iter().filter(is_manifest).map(|path| paths::split(path).0).filter(|dir| *dir != ROOT).collect()
}

fn is_product(dir: &str) -> bool {
    let is_other = |name: &str| {
        let word = name.trim_matches('_');
        let word = word.strip_suffix(['s', 'S']).unwrap_or(word);
        name.starts_with('.')
            || name.contains("{{")
            || name == "node_modules"
            || NOT_THE_PRODUCT.split_ascii_whitespace().any(|other| other.eq_ignore_ascii_case(word))
    };
    dir == ROOT || !dir.split('/').any(is_other)
}

struct Search<'a> {
    folders: &'a [Folder<'a>],
    /// What the commands found so far run already.
    covered: Vec<Visit>,
    detected: Detected,
}

impl<'a> Search<'a> {
    fn run(folders: &'a [Folder<'a>]) -> Detected {
        let mut search = Self { folders, covered: Vec::new(), detected: Detected::default() };
        let submodules: Vec<&str> =
            folders.iter().skip(1).filter(|folder| folder.has(".git")).map(|folder| folder.dir).collect();
        let generated: Vec<String> = folders.iter().flat_map(|folder| links(folder).generated).collect();
        let is_in = |folder: &Folder, dir: &str| paths::is_within(folder.dir, dir);
        let (foreign, own): (Vec<&Folder>, Vec<&Folder>) = folders
            .iter()
            .filter(|folder| !generated.iter().any(|dir| is_in(folder, dir)))
            .partition(|folder| submodules.iter().any(|dir| is_in(folder, dir)));
        own.into_iter().for_each(|folder| search.look_in(folder));
        // A submodule is vendored code, unless submodules are all that the project has.
        if search.detected.suites.is_empty() {
            foreign.into_iter().for_each(|folder| search.look_in(folder));
        }
        search.detected
    }

    /// The first runner of each language wins. A recipe stands alone: it may well run the others.
    fn look_in(&mut self, folder: &'a Folder<'a>) {
        let mut taken: Vec<Language> = Vec::new();
        for runner in runners::OUTLINES {
            let is_shut_out = !taken.is_empty() && (runner.language == Language::Any || taken[0] == Language::Any);
            if is_shut_out || taken.contains(&runner.language) {
                continue;
            }
            let is_first_at_root = folder.dir == ROOT && taken.is_empty();
            let suite = match (runner.detect)(folder) {
                Ok(Some(suite)) => Suite { dir: folder.dir.to_owned(), ..suite },
                Ok(None) => {
                    self.note(folder.empty_json(runner.manifests).filter(|_| self.has_tests(folder, runner, &[])));
                    continue;
                }
                Err(fault) => {
                    self.note((is_first_at_root || self.has_tests(folder, runner, &[])).then_some(fault));
                    continue;
                }
            };
            let reach = self.reach(folder, runner, &suite);
            let is_trusted = is_first_at_root && !(runner.is_guess && self.has_namesake_below(folder, runner));
            let is_declared = || is_first_at_root || !runner.is_guess || folder.has_any(runner.manifests);
            if is_trusted || (is_declared() && self.has_tests(folder, runner, &reach)) {
                taken.push(runner.language);
                if !is_covered(&self.covered, folder.dir, runner.language) {
                    let elsewhere = reach.iter().map(|visit| visit.dir.clone());
                    let needs = elsewhere.filter(|dir| dir != ROOT && !folder.tree.under(dir).is_empty()).collect();
                    self.detected.suites.push(Suite { needs, ..suite });
                }
                self.covered.extend(reach);
            }
        }
    }

    fn note(&mut self, fault: Option<Error>) {
        let new = fault.map(|own| own.to_string()).filter(|own| !self.detected.faults.contains(own));
        self.detected.faults.extend(new);
    }

    fn below(&self, folder: &Folder) -> Vec<&'a Folder<'a>> {
        self.folders[1..].iter().filter(|other| paths::below(other.dir, folder.dir).is_some()).collect()
    }

    fn has_namesake_below(&self, folder: &Folder, runner: &Runner) -> bool {
        self.below(folder).iter().any(|other| other.has_any(runner.manifests))
    }

    /// What else `suite` runs: the members of its workspace, and the folders that its script enters.
    fn reach(&self, folder: &Folder, runner: &Runner, suite: &Suite) -> Vec<Visit> {
        let whole = script::with_its_files(folder, &(runner.whole_script)(folder).unwrap_or(suite.script.clone()));
        let (mut reach, below) = (script::visits(folder, &whole), self.below(folder));
        reach.retain(|visit| visit.dir != folder.dir || !visit.languages.is_empty());
        let is_used = |other: &&&Runner| other.name == runner.name || script::mentions(&whole, other.programs);
        for used in runners::OUTLINES.iter().filter(|_| !below.is_empty()).filter(is_used) {
            let members = (used.members)(folder, &whole, &below).unwrap_or_default();
            reach.extend(members.into_iter().map(|dir| Visit { dir, languages: vec![used.language] }));
        }
        let languages = if runner.language == Language::Any { Vec::new() } else { vec![runner.language] };
        let own_tests = ["test", "tests"].into_iter().filter_map(|name| folder.resolve(name));
        let own_tests = own_tests.filter(|dir| !folder.tree.has(&format!("{dir}/package.json")));
        reach.extend(own_tests.map(|dir| Visit { dir, languages: languages.clone() }));
        // A script that only builds with another language's tool, as `python x.py` may, does not test it.
        reach.retain(|visit| visit.dir != folder.dir || visit.languages.iter().any(|own| *own != runner.language));
        reach
    }

    /// Whether `folder` has test files for `runner`, other than those of another project inside it.
    fn has_tests(&self, folder: &Folder, runner: &Runner, reach: &[Visit]) -> bool {
        let mut apart = self.below(folder);
        apart.retain(|other| other.has_any(runner.manifests) && !is_covered(reach, other.dir, runner.language));
        folder.tree.under(folder.dir).iter().any(|path| {
            let own = folder.path_to(path);
            !apart.iter().any(|other| paths::is_within(path, other.dir))
                && (runner.is_test)(folder, own)
                && is_product(paths::split(own).0.split("/com/").next().unwrap_or_default())
        })
    }
}

fn is_covered(visits: &[Visit], dir: &str, language: Language) -> bool {
    let speaks =
        |visit: &Visit| visit.languages.is_empty() || language == Language::Any || visit.languages.contains(&language);
    visits.iter().any(|visit| visit.dir == dir && speaks(visit))
}

fn links(folder: &Folder) -> Links {
    let mut links = Links::default();
    for runner in runners::OUTLINES.iter().filter(|runner| folder.has_any(runner.manifests)) {
        // A manifest that can't be read is reported where it hides a suite.
        let _ = (runner.links)(folder, &mut links);
    }
    links
}

/// Adds the folders that each suite's manifests depend on, directly or through others.
fn add_needs(folders: &[Folder], suites: &mut [Suite]) {
    let links: Vec<Links> = folders.iter().map(links).collect();
    let named = folders.iter().zip(&links).flat_map(|(folder, own)| own.names.iter().map(|name| (name, folder.dir)));
    let by_name: BTreeMap<&String, &str> = named.collect();
    let direct = |(folder, own): (&Folder, &Links)| {
        let by_path = own.needed_paths.iter().filter_map(|path| folder.resolve(path));
        by_path.chain(own.needed_names.iter().filter_map(|name| Some(by_name.get(name)?.to_string()))).collect()
    };
    let direct: Vec<Vec<String>> = folders.iter().zip(&links).map(direct).collect();
    for suite in suites.iter_mut() {
        let (mut needs, mut pending) = (BTreeSet::new(), [vec![suite.dir.clone()], suite.needs.clone()].concat());
        while let Some(dir) = pending.pop().filter(|_| suite.dir != ROOT) {
            if needs.insert(dir.clone()) {
                let inside = folders.iter().zip(&direct).filter(|(folder, _)| paths::is_within(folder.dir, &dir));
                pending.extend(inside.flat_map(|(_, direct)| direct.clone()));
            }
        }
        suite.needs = needs.into_iter().filter(|dir| !paths::is_within(dir, &suite.dir)).collect();
    }
}

/// The root's build check, else those of `dirs` in one line.
pub fn build_command(tree: &Tree, config: &Config, dirs: &[&str]) -> Result<Option<String>> {
    let own = |dir: &str| {
        let folder = Folder::of(tree, dir);
        runners::OUTLINES.iter().find_map(|runner| (runner.build)(&folder).transpose()).transpose()
    };
    if let Some(command) = config.build_command.clone().map_or_else(|| own(ROOT), |given| Ok(Some(given)))? {
        return Ok(Some(command));
    }
    let mut found = BTreeMap::new();
    for dir in dirs {
        found.extend(own(dir)?.map(|command| (*dir, command)));
    }
    Ok(suite::one_line(found.iter().map(|(dir, command)| (*dir, command.as_str()))))
}
