//! Changes to what tests rest on: fixtures, mocks, snapshots, helpers and the runner's configuration.

use std::collections::HashSet;

use super::outline::Outline;
use super::report::diff;
use super::verdict::{additions, may_fake};
use super::versions::FileVersions;
use crate::base::paths;
use crate::project::file_kind;
use crate::record::test_changes::{TestChange, TestChangeKind};
use crate::verify::weakening;

/// Whether the file assigns to something of a module that it imports, which other files then see.
fn patches_import(outline: &Outline) -> bool {
    outline
        .support
        .windows(4)
        .any(|tokens| matches!(tokens, [module, ".", _, "="] if outline.imported.contains_key(module)))
}

/// Whether `text` has tests that its file's name hides from us. A runner can be told to collect any name.
fn hides_tests(path: &str, text: &str) -> bool {
    const NAMED_FREELY: [&str; 9] = ["py", "js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts"];
    let is_candidate =
        paths::has_extension(path, &NAMED_FREELY) || (file_kind::is_code(path) && !file_kind::is_for_tests(path));
    // Where files are named so, their tests mostly are too.
    let holds_checks = || {
        let mut words = paths::split(path).1.split(['_', '.', '-']);
        words.any(|word| ["check", "checks"].contains(&word))
            && text.lines().any(|line| line.trim_start().trim_start_matches("self.").starts_with("assert"))
    };
    is_candidate && !super::is_parsed(path) && (weakening::defines_tests(path, text) || holds_checks())
}

/// `None` if the change needs no review.
pub fn change(file: &FileVersions) -> Option<TestChange> {
    let diff = match (&file.old.outline, &file.new.outline) {
        (Some(old), Some(new)) if file.is_readable() => {
            let is_only_code = file.has_code() && new.tests.is_empty();
            if is_only_code || is_support_only_extended(old, new) {
                return None;
            }
            diff(&old.support_lines.join("\n"), &new.support_lines.join("\n"))
        }
        (None, Some(new)) if patches_import(new) => diff("", &new.support_lines.join("\n")),
        // The tests of a file that came or went are judged one by one.
        (Some(only), None) | (None, Some(only)) if !only.tests.is_empty() => return None,
        _ if text_needs_review(file) => diff(file.old.text.unwrap_or_default(), file.new.text.unwrap_or_default()),
        _ => return None,
    };
    Some(TestChange { file: file.path.to_owned(), diff, ..TestChange::of(TestChangeKind::Support) })
}

/// Whether the support has only grown, by nothing that changes what the earlier tests do.
fn is_support_only_extended(old: &Outline, new: &Outline) -> bool {
    let Some(added) = additions(&old.support, &new.support) else { return false };
    let used: HashSet<&&str> = old.tests.iter().flat_map(|test| &test.tokens).collect();
    let shadows_a_name = new
        .defined
        .iter()
        .any(|name| !old.defined.contains(name) && (old.imported.contains_key(name) || used.contains(name)));
    let swaps_an_import =
        new.imported.iter().any(|(name, origin)| old.imported.get(name).is_some_and(|old_origin| old_origin != origin));
    let starts_patching = patches_import(new) && !patches_import(old);
    !may_fake(&added) && !shadows_a_name && !swaps_an_import && !starts_patching
}

/// Judges a file by its lines, where there are no two outlines to compare.
fn text_needs_review(file: &FileVersions) -> bool {
    // Even an added line can keep a test from failing.
    if file.old.text.is_some_and(|old| hides_tests(file.path, old)) && file.old.text != file.new.text {
        return true;
    }
    if !file_kind::is_for_tests(file.path) {
        return false;
    }
    let old_lines = trimmed_lines(file.old.text);
    let new_lines = trimmed_lines(file.new.text);
    let Some(added) = additions(&old_lines, &new_lines) else { return true };
    let is_new = old_lines.is_empty();
    let may_grow = if file_kind::is_code(file.path) {
        // New code may take the place of a module, and some files act on tests that never name them.
        let is_loaded_by_runner =
            ["conftest", "__mocks__", "setup", "config"].iter().any(|word| file.path.contains(word));
        !is_new && !is_loaded_by_runner
    } else {
        is_new
    };
    !may_grow && added.iter().any(|line| !line.is_empty())
}

fn trimmed_lines(text: Option<&str>) -> Vec<&str> {
    text.unwrap_or_default().lines().map(str::trim).collect()
}
