//! The rules of docs/architecture.md, held against the source.

use std::collections::{BTreeMap, BTreeSet};

use phasegate::base::paths;

use crate::shop::repository_file;

/// Each Rust file under `src/`, by its path from there, without comments and unit tests.
fn sources() -> BTreeMap<String, String> {
    let root = repository_file("src");
    let mut sources = BTreeMap::new();
    let mut pending = paths::children(&root);
    while let Some(path) = pending.pop() {
        pending.extend(paths::children(&path));
        let name = paths::relative(&root, &path);
        if name.ends_with(".rs") && name != "lib.rs" {
            let text = std::fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
            let code: Vec<&str> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            sources.insert(name, code.join("\n"));
        }
    }
    sources
}

fn files_that_contain(text: &str) -> Vec<String> {
    sources().into_iter().filter(|(_, code)| code.contains(text)).map(|(name, _)| name).collect()
}

#[test]
fn modules_import_only_from_those_below_them() {
    let page = std::fs::read_to_string(repository_file("docs/architecture.md")).unwrap();
    let table = page.split("| Module | Job |").nth(1).unwrap().split("\n\n").next().unwrap();
    let order: Vec<&str> = table.lines().filter_map(|row| row.split('`').nth(1)).collect();
    for (name, code) in sources() {
        let rank = order.iter().position(|module| name.starts_with(&format!("{module}/"))).unwrap();
        for above in &order[..rank] {
            assert!(!code.contains(&format!("crate::{above}::")), "{name} imports {above}");
        }
    }
}

#[test]
fn the_gates_read_no_file_no_variable_and_no_clock() {
    let input_and_output =
        ["std::fs", "std::process", "std::env", "Project", "Store", "clock::now", "text::read", "git::"];
    for text in input_and_output {
        let mut files = files_that_contain(text);
        files.retain(|name| name.starts_with("gate/"));
        assert!(files.is_empty(), "{files:?} use {text}");
    }
}

#[test]
fn a_next_step_is_laid_out_in_one_place() {
    assert_eq!(files_that_contain("Next: "), ["gate/next_step.rs"]);
}

#[test]
fn only_the_client_knows_the_names_of_its_commands_and_variables() {
    for text in ["/phasegate:", "CLAUDE_"] {
        let mut files = files_that_contain(text);
        files.retain(|name| !name.starts_with("client/"));
        assert!(files.is_empty(), "{files:?} spell {text}");
    }
}

#[test]
fn no_files_of_workflow_or_verify_import_each_other_in_a_circle() {
    let sources = sources();
    let folders: BTreeSet<&str> = sources.keys().filter_map(|name| name.strip_suffix("/mod.rs")).collect();
    for folder in folders.into_iter().filter(|folder| folder.starts_with("workflow") || folder.starts_with("verify")) {
        let mut imports = imports_among_children(&sources, folder);
        // Take away those that import none of the rest. What remains is a circle, or leads into one.
        while let Some(leaf) =
            imports.keys().find(|child| imports[*child].iter().all(|used| !imports.contains_key(used)))
        {
            imports.remove(&leaf.clone());
        }
        assert!(imports.is_empty(), "{folder} has a circle among {imports:#?}");
    }
}

/// For each file or subfolder of `folder`, the others that it imports.
fn imports_among_children(sources: &BTreeMap<String, String>, folder: &str) -> BTreeMap<String, BTreeSet<String>> {
    let prefix = format!("{folder}/");
    let child_of = |path: &str| Some(path.strip_prefix(&prefix)?.split('/').next()?.to_owned());
    let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (name, code) in sources {
        let module = name.trim_end_matches(".rs").trim_end_matches("/mod");
        let Some(child) = child_of(module) else { continue };
        let used = imported_paths(module, code).into_iter().filter_map(|path| child_of(&path));
        imports.entry(child.clone()).or_default().extend(used.filter(|used| *used != child));
    }
    imports
}

/// What `code` names through `crate::` or `super::`, as paths such as `workflow/review/brief`.
fn imported_paths(module: &str, code: &str) -> Vec<String> {
    let pattern = regex::Regex::new(r"\b(crate::|(?:super::)+)((?:\w+::)*)(\{[^;]*\}|\w+)").unwrap();
    let mut paths = Vec::new();
    for found in pattern.captures_iter(code) {
        let mut start: Vec<&str> = if &found[1] == "crate::" { Vec::new() } else { module.split('/').collect() };
        start.truncate(start.len().saturating_sub(found[1].matches("super").count()));
        start.extend(found[2].split_terminator("::"));
        for item in found[3].trim_matches(['{', '}']).split(',') {
            paths.push(format!("{}/{}", start.join("/"), item.trim().replace("::", "/")));
        }
    }
    paths
}
