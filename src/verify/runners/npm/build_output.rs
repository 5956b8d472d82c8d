//! Which packages have to be built before a suite runs, because its tests use what the build writes.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{DEPENDENCIES, EXTENSIONS, MANIFEST, build_command};
use crate::base::{json, paths};
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::suite::Suite;
use crate::verify::tree::Tree;
use crate::verify::{runners, script};

const USUAL_FOLDERS: [&str; 4] = ["dist", "build", "lib", "out"];
const ENTRY_KEYS: [&str; 3] = ["main", "module", "exports"];
const PROCESS_MODULES: [&str; 4] = ["child_process", "execa", "tinyexec", "spawn"];
const BUILD_TOOLS: [&str; 9] = ["tsc", "tsup", "tsdown", "tshy", "babel", "swc", "rollup", "esbuild", "unbuild"];

/// A package with a `build` script, and output that git does not hold.
struct BuiltPackage {
    dir: String,
    name: Option<String>,
    command: String,
    /// From the project's root.
    output_folders: Vec<String>,
    /// Whoever imports the package gets the output.
    has_built_entry: bool,
    /// The names of its programs' files that are in the output, or load it.
    built_programs: Vec<String>,
    dependencies: Vec<String>,
}

impl BuiltPackage {
    fn at(tree: &Tree, dir: &str) -> Option<Self> {
        let folder = Folder::of(tree, dir);
        let command = build_command(&folder).ok()??;
        let manifest = folder.json(MANIFEST).ok()?;
        let files_under = |keys: &[&str]| {
            let mut texts = Vec::new();
            for key in keys {
                add_texts(&manifest[*key], &mut texts);
            }
            texts.into_iter().filter_map(|text| folder.resolve(text)).collect::<Vec<String>>()
        };
        let entries = files_under(&ENTRY_KEYS);
        let programs = files_under(&["bin"]);
        let named_folders =
            entries.iter().chain(&programs).filter_map(|path| Some(folder.path_to(path).split_once('/')?.0));
        let folders = named_folders.chain(USUAL_FOLDERS).filter_map(|name| folder.resolve(name));
        let lists = DEPENDENCIES.iter().filter_map(|list| manifest[list].as_object());
        let mut package = Self {
            dir: dir.to_owned(),
            name: json::get(&manifest, "name").as_str().map(str::to_owned),
            command,
            output_folders: folders.filter(|dir| tree.under(dir).is_empty()).collect(),
            has_built_entry: false,
            built_programs: Vec::new(),
            dependencies: lists.flat_map(|list| list.keys().cloned()).collect(),
        };
        package.has_built_entry = entries.iter().any(|path| package.leads_to_output(tree, path));
        let built_programs = programs.iter().filter(|path| package.leads_to_output(tree, path));
        package.built_programs = built_programs.map(|path| paths::split(path).1.to_owned()).collect();
        Some(package)
    }

    /// Whether the file `path` is in the output, or loads from there.
    fn leads_to_output(&self, tree: &Tree, path: &str) -> bool {
        let loads_output = |source: String| {
            let mut loaded = loaded_paths(&source).filter(|text| text.starts_with('.'));
            loaded.any(|text| paths::joined(paths::split(path).0, text).is_some_and(|path| self.has_output_at(&path)))
        };
        self.has_output_at(path) || (tree.has(path) && tree.text(path).is_ok_and(loads_output))
    }

    /// Whether a test with this `source` may start one of its programs.
    fn is_started_by(&self, source: &str) -> bool {
        PROCESS_MODULES.iter().any(|name| source.contains(name))
            && self.built_programs.iter().any(|name| source.contains(name))
    }

    fn has_output_at(&self, path: &str) -> bool {
        self.output_folders.iter().any(|output| paths::is_within(path, output))
    }

    /// Whether `text`, which is quoted in a file of the folder `from`, leads to the output.
    fn is_reached_by(&self, text: &str, from: &str, is_in_test: bool) -> bool {
        let is_import_by_name = self.name.as_deref().is_some_and(|name| paths::is_within(text, name));
        // A package's own source has its name in messages.
        if is_import_by_name && self.has_built_entry && (is_in_test || !paths::is_within(from, &self.dir)) {
            return true;
        }
        let Some(path) = paths::joined(from, text).filter(|_| is_in_test && text.starts_with('.')) else {
            return false;
        };
        // `require("..")` takes the package's entry.
        let is_import_by_folder = path == self.dir && text.starts_with("..") && self.has_built_entry;
        is_import_by_folder || self.has_output_at(&path)
    }
}

fn add_texts<'a>(value: &'a Value, texts: &mut Vec<&'a str>) {
    match value {
        Value::String(text) => texts.push(text),
        Value::Object(entries) => {
            for (_, inner) in entries.iter().filter(|(key, _)| *key != "types") {
                add_texts(inner, texts);
            }
        }
        _ => {}
    }
}

/// The builds, in order, whose output the tests of `suite` use. `commands` are what the suite runs.
pub fn needed_builds(tree: &Tree, suite: &Suite, commands: &str) -> Vec<Suite> {
    let runs_javascript = runners::ALL
        .iter()
        .any(|runner| runner.language == super::LANGUAGE && script::mentions(commands, runner.programs));
    if !runs_javascript || has_task_runner_build(tree, suite, commands) {
        return Vec::new();
    }
    let manifests = tree.under(paths::ROOT).iter().map(|path| paths::split(path)).filter(|(_, name)| *name == MANIFEST);
    let is_near = |dir: &&str| paths::is_within(dir, &suite.dir) || suite.needs.iter().any(|needed| needed == dir);
    let mut packages: Vec<BuiltPackage> =
        manifests.map(|(dir, _)| dir).filter(is_near).filter_map(|dir| BuiltPackage::at(tree, dir)).collect();
    for package in &mut packages {
        package.has_built_entry &= !is_aliased(tree, suite, package);
    }
    let mut in_order = Vec::new();
    let mut seen = BTreeSet::new();
    for index in used_packages(tree, suite, commands, &packages) {
        add_after_dependencies(index, &packages, &mut seen, &mut in_order);
    }
    in_order.into_iter().map(|package| Suite { dir: package.dir.clone(), ..Suite::plain(&package.command) }).collect()
}

/// Whether the runner is told to take `package` from its source. TypeScript's paths do that only for some runners, so
/// they count where nobody has needed the output yet.
fn is_aliased(tree: &Tree, suite: &Suite, package: &BuiltPackage) -> bool {
    let Some(name) = &package.name else { return false };
    let is_built = package.output_folders.iter().any(|dir| tree.project.has(dir));
    let names_source = |path: &&str| {
        let (dir, file) = paths::split(path);
        let is_config = (["vite", "jest."].iter().any(|start| file.starts_with(start)) && file.contains("config"))
            || (file.starts_with("tsconfig") && !is_built);
        let has_alias = |text: String| text.lines().any(|line| line.contains(name.as_str()) && line.contains("src"));
        is_config && paths::is_within(&suite.dir, dir) && tree.text(path).is_ok_and(has_alias)
    };
    tree.under(paths::ROOT).iter().any(names_source)
}

/// Whether the simple `command` compiles the project.
pub fn is_build(command: &str) -> bool {
    let only_checks = command.contains("--noEmit");
    let has_build_word = command.split_whitespace().take(3).any(|word| word == "build");
    !only_checks && (has_build_word || BUILD_TOOLS.iter().any(|tool| script::starts(command, tool)))
}

/// turbo and Nx build first where they are told to.
fn has_task_runner_build(tree: &Tree, suite: &Suite, commands: &str) -> bool {
    let folder = Folder::of(tree, &suite.dir);
    let waits_for_build = |file: &str| folder.mentions(file, "dependson") == Ok(true);
    (script::mentions(commands, &["turbo"]) && waits_for_build("turbo.json"))
        || (script::mentions(commands, &["nx"]) && waits_for_build("nx.json"))
}

/// The indices of the `packages` whose output the suite's command or files name.
fn used_packages(tree: &Tree, suite: &Suite, commands: &str, packages: &[BuiltPackage]) -> BTreeSet<usize> {
    let mut used = BTreeSet::new();
    let indices_where = |fits: &dyn Fn(&BuiltPackage) -> bool| -> Vec<usize> {
        (0..packages.len()).filter(|index| fits(&packages[*index])).collect()
    };
    let test_commands =
        script::commands(commands).filter(|command| runners::ALL.iter().any(|runner| runner.is_started_by(command)));
    for path in test_commands.flat_map(script::words).filter_map(|word| paths::joined(&suite.dir, word)) {
        used.extend(indices_where(&|package| package.has_output_at(&path)));
    }
    // Source counts only where it can import another package.
    let has_siblings = packages.iter().any(|package| package.has_built_entry && package.dir != suite.dir);
    for path in tree.under(&suite.dir).iter().filter(|path| paths::has_extension(path, &EXTENSIONS)) {
        let is_in_test = file_kind::is_for_tests(path);
        if used.len() == packages.len() {
            break;
        } else if !is_in_test && !has_siblings {
            continue;
        }
        let source = tree.text(path).unwrap_or_default();
        let from = paths::split(path).0;
        used.extend(indices_where(&|package| is_in_test && package.is_started_by(&source)));
        for text in loaded_paths(&source) {
            used.extend(indices_where(&|package| package.is_reached_by(text, from, is_in_test)));
        }
    }
    used
}

/// What `source` imports, and the script files that it names by a relative path, as for a program that it starts.
fn loaded_paths(source: &str) -> impl Iterator<Item = &str> {
    source.lines().filter(|line| !line.trim_start().starts_with("import type")).flat_map(|line| {
        let parts: Vec<&str> = line.split(['"', '\'']).collect();
        let is_loaded = |pair: &&[&str; 2]| {
            let [before, text] = pair;
            let is_import =
                ["from", "import", "import(", "require("].iter().any(|word| before.trim_end().ends_with(word));
            is_import || (text.starts_with("..") && paths::has_extension(text, &EXTENSIONS))
        };
        parts.as_chunks().0.iter().filter(is_loaded).map(|[_, text]| *text).collect::<Vec<_>>()
    })
}

fn add_after_dependencies<'a>(
    index: usize,
    packages: &'a [BuiltPackage],
    seen: &mut BTreeSet<usize>,
    in_order: &mut Vec<&'a BuiltPackage>,
) {
    if !seen.insert(index) {
        return;
    }
    let package = &packages[index];
    for (other_index, other) in packages.iter().enumerate() {
        if other.has_built_entry && other.name.as_ref().is_some_and(|name| package.dependencies.contains(name)) {
            add_after_dependencies(other_index, packages, seen, in_order);
        }
    }
    in_order.push(package);
}
