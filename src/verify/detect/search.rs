//! Asks each runner about each candidate folder, and leaves out the suites that an outer one runs already.

use super::candidates::is_product;
use super::dependencies::links_of;
use super::{Detected, browser, documented};
use crate::base::Error;
use crate::base::paths::{self, ROOT};
use crate::verify::folder::Folder;
use crate::verify::runner::{Language, Runner};
use crate::verify::script_analysis::{self, TestedFolder};
use crate::verify::suite::Suite;
use crate::verify::{runners, script};

/// `folders` start with the root, and each comes before those in it.
pub fn run<'a>(folders: &'a [Folder<'a>]) -> Detected {
    let submodules: Vec<&str> =
        folders.iter().skip(1).filter(|folder| folder.has(".git")).map(|folder| folder.dir).collect();
    let generated: Vec<String> = folders.iter().flat_map(|folder| links_of(folder).generated).collect();
    let mut search = Search { folders, covered: Vec::new(), detected: Detected::default() };
    let mut in_submodules = Vec::new();
    for folder in folders {
        if generated.iter().any(|dir| paths::is_within(folder.dir, dir)) {
            continue;
        }
        if submodules.iter().any(|dir| paths::is_within(folder.dir, dir)) {
            in_submodules.push(folder);
        } else {
            search.look_in(folder);
        }
    }
    // A submodule is vendored code, unless submodules are all that the project has.
    if search.detected.suites.is_empty() {
        for folder in in_submodules {
            search.look_in(folder);
        }
    }
    search.detected
}

struct Search<'a> {
    folders: &'a [Folder<'a>],
    /// What the commands found so far run already.
    covered: Vec<TestedFolder>,
    detected: Detected,
}

impl<'a> Search<'a> {
    /// The first runner of each language wins. A recipe stands alone: it may well run the others.
    fn look_in(&mut self, folder: &Folder) {
        let mut taken: Vec<Language> = Vec::new();
        if let Some(languages) = self.add_documented(folder) {
            if languages.is_empty() {
                return;
            }
            taken = languages;
        }
        for runner in &runners::FOR_DETECTION {
            let is_recipe = runner.language == Language::Recipe;
            if taken.contains(&runner.language) || (is_recipe && !taken.is_empty()) {
                continue;
            }
            let is_first_at_root = folder.dir == ROOT && taken.is_empty();
            let Some(suite) = self.detect(folder, runner, is_first_at_root) else { continue };
            let also_tested = self.also_tested_by(folder, runner, &suite);
            let is_real = self.is_real_suite(folder, runner, is_first_at_root, &also_tested);
            if !is_real || browser::is_left_out_by_ci(folder.tree, &suite) {
                continue;
            }
            self.add(folder, runner, suite, also_tested);
            if is_recipe {
                return;
            }
            taken.push(runner.language);
        }
    }

    /// Adds the suite that the folder's pages name, and returns the languages that it is known to test there.
    fn add_documented(&mut self, folder: &Folder) -> Option<Vec<Language>> {
        let (runner, suite) =
            documented::recipe(folder).or_else(|| Some((&Runner::DEFAULT, documented::container(folder)?)))?;
        let suite = Suite { dir: folder.dir.to_owned(), ..suite };
        let also_tested = self.also_tested_by(folder, runner, &suite);
        if !self.is_real_suite(folder, runner, folder.dir == ROOT, &also_tested) {
            return None;
        }
        let here = also_tested.iter().filter(|tested| tested.dir == folder.dir);
        let languages = here.flat_map(|tested| tested.languages.clone()).collect();
        self.add(folder, runner, suite, also_tested);
        Some(languages)
    }

    /// A broken manifest is noted only where it may hide tests.
    fn detect(&mut self, folder: &Folder, runner: &Runner, is_first_at_root: bool) -> Option<Suite> {
        match (runner.detect)(folder) {
            Ok(Some(suite)) => return Some(Suite { dir: folder.dir.to_owned(), ..suite }),
            Ok(None) => {
                if let Some(fault) = folder.empty_json(runner.manifests)
                    && self.has_tests(folder, runner, &[])
                {
                    self.note(&fault);
                }
            }
            Err(fault) => {
                if is_first_at_root || self.has_tests(folder, runner, &[]) {
                    self.note(&fault);
                }
            }
        }
        None
    }

    fn note(&mut self, fault: &Error) {
        let fault = fault.to_string();
        if !self.detected.detection_errors.contains(&fault) {
            self.detected.detection_errors.push(fault);
        }
    }

    /// The root's first suite is believed, unless it is a guess that a folder below may explain. Any other needs tests.
    fn is_real_suite(
        &self,
        folder: &Folder,
        runner: &Runner,
        is_first_at_root: bool,
        also_tested: &[TestedFolder],
    ) -> bool {
        if is_first_at_root {
            let is_doubtful = runner.is_guess && self.below(folder).iter().any(|inner| inner.has_any(runner.manifests));
            return !is_doubtful || self.has_tests(folder, runner, also_tested);
        }
        let is_declared = !runner.is_guess || folder.has_any(runner.manifests);
        is_declared && self.has_tests(folder, runner, also_tested)
    }

    fn add(&mut self, folder: &Folder, runner: &Runner, suite: Suite, also_tested: Vec<TestedFolder>) {
        if !is_covered(&self.covered, folder.dir, runner.language) {
            let dirs = also_tested.iter().map(|tested| tested.dir.clone());
            let needs = dirs.filter(|dir| dir != ROOT && !folder.tree.under(dir).is_empty()).collect();
            self.detected.suites.push(Suite { needs, ..suite });
        }
        self.covered.extend(also_tested);
    }

    fn below(&self, folder: &Folder) -> Vec<&'a Folder<'a>> {
        self.folders[1..].iter().filter(|other| paths::strip_dir(other.dir, folder.dir).is_some()).collect()
    }

    /// What else `suite` runs: the folders that its script enters, the members of its workspace, and its test folder.
    fn also_tested_by(&self, folder: &Folder, runner: &Runner, suite: &Suite) -> Vec<TestedFolder> {
        let script = (runner.whole_script)(folder).unwrap_or_else(|| suite.script.clone());
        let script = script::with_its_files(folder, &script);
        let mut tested = script_analysis::tested_folders(folder, &script);
        tested.extend(self.workspace_members(folder, runner, &script));
        tested.extend(test_folders(folder, runner));
        // In the suite's own folder, only another language is news.
        tested.retain(|other| {
            other.dir != folder.dir || other.languages.iter().any(|language| *language != runner.language)
        });
        tested
    }

    fn workspace_members(&self, folder: &Folder, runner: &Runner, script: &str) -> Vec<TestedFolder> {
        let below = self.below(folder);
        if below.is_empty() {
            return Vec::new();
        }
        let mut members = Vec::new();
        for used in &runners::FOR_DETECTION {
            if used.name == runner.name || script::mentions(script, used.programs) {
                let dirs = (used.members)(folder, script, &below).unwrap_or_default();
                members.extend(dirs.into_iter().map(|dir| TestedFolder { dir, languages: vec![used.language] }));
            }
        }
        members
    }

    /// Whether `folder` has test files for `runner`, other than those of another project inside it.
    fn has_tests(&self, folder: &Folder, runner: &Runner, also_tested: &[TestedFolder]) -> bool {
        let mut other_projects = self.below(folder);
        other_projects
            .retain(|inner| inner.has_any(runner.manifests) && !is_covered(also_tested, inner.dir, runner.language));
        folder.tree.under(folder.dir).iter().any(|path| {
            let relative = folder.path_to(path);
            !other_projects.iter().any(|inner| paths::is_within(path, inner.dir))
                && is_test_for(runner, folder, relative)
                && is_product(before_java_package(paths::split(relative).0))
        })
    }
}

/// `test/` and `tests/`, unless that is a package of its own.
fn test_folders(folder: &Folder, runner: &Runner) -> Vec<TestedFolder> {
    let languages = if runner.language == Language::Recipe { Vec::new() } else { vec![runner.language] };
    ["test", "tests"]
        .into_iter()
        .filter_map(|name| folder.resolve(name))
        .filter(|dir| !folder.tree.has(&format!("{dir}/package.json")))
        .map(|dir| TestedFolder { dir, languages: languages.clone() })
        .collect()
}

/// A recipe may run the tests of any runner.
fn is_test_for(runner: &Runner, folder: &Folder, path: &str) -> bool {
    if runner.language == Language::Recipe {
        runners::FOR_DETECTION.iter().any(|other| (other.is_test)(folder, path))
    } else {
        (runner.is_test)(folder, path)
    }
}

/// The package `com/example` is no folder of examples.
fn before_java_package(dir: &str) -> &str {
    dir.split_once("/com/").map_or(dir, |(before, _)| before)
}

fn is_covered(tested: &[TestedFolder], dir: &str, language: Language) -> bool {
    let covers_language = |folder: &TestedFolder| {
        folder.languages.is_empty() || language == Language::Recipe || folder.languages.contains(&language)
    };
    tested.iter().any(|folder| folder.dir == dir && covers_language(folder))
}
