//! Changes to what tests rest on: fixtures, mocks, snapshots, helpers and the runner's configuration.

use std::collections::HashSet;

use super::outline::Outline;
use super::verdict::{additions, fakes};
use super::{Versions, diff};
use crate::base::paths;
use crate::project::file_kind;
use crate::record::test_changes::{TestChange, TestChangeKind};
use crate::verify::weakening;

/// Whether the file assigns to something of a module that it imports, which other files then see.
fn patches_import(outline: &Outline) -> bool {
    outline.support.windows(4).any(|own| outline.imported.contains_key(own[0]) && own[1] == "." && own[3] == "=")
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

pub fn change(file: &Versions) -> Option<TestChange> {
    let (old, new) = match (&file.old.outline, &file.new.outline) {
        (Some(old), Some(new)) if !old.is_garbled && !new.is_garbled => {
            let used: HashSet<&&str> = old.tests.iter().flat_map(|test| &test.tokens).collect();
            let shadows =
                |name: &&str| !old.defined.contains(name) && (old.imported.contains_key(name) || used.contains(name));
            let is_swapped =
                |(name, origin): (&&str, &Vec<&str>)| old.imported.get(name).is_some_and(|own| own != origin);
            let is_extended = additions(&old.support, &new.support).is_some_and(|added| !fakes(&added))
                && !new.imported.iter().any(is_swapped)
                && (patches_import(old) || !patches_import(new));
            if (is_extended && !new.defined.iter().any(shadows))
                || !file_kind::is_for_tests(file.path) && new.tests.is_empty()
            {
                return None;
            }
            (old.support_lines.join("\n"), new.support_lines.join("\n"))
        }
        (None, Some(new)) if patches_import(new) => (String::new(), new.support_lines.join("\n")),
        // The tests of a file that came or went are judged one by one.
        (Some(only), None) | (None, Some(only)) if !only.tests.is_empty() => return None,
        // A line that is added can hollow a test too.
        _ if file.old.text.is_some_and(|old| hides_tests(file.path, old)) && file.old.text != file.new.text => {
            (file.old.text.unwrap_or_default().to_owned(), file.new.text.unwrap_or_default().to_owned())
        }
        _ if !file_kind::is_for_tests(file.path) => return None,
        _ => {
            let [old, new] = [&file.old, &file.new].map(|own| own.text.unwrap_or_default());
            let [old_lines, new_lines]: [Vec<&str>; 2] = [old, new].map(|own| own.lines().map(str::trim).collect());
            // New code may take the place of a module, and some files act on tests that never name them.
            let acts_unasked = ["conftest", "__mocks__", "setup", "config"].iter().any(|word| file.path.contains(word));
            let acts = file_kind::is_code(file.path) && (old.is_empty() || acts_unasked);
            let may_grow = !acts && (old.is_empty() || file_kind::is_code(file.path));
            if additions(&old_lines, &new_lines).is_some_and(|added| may_grow || added.concat().is_empty()) {
                return None;
            }
            (old.to_owned(), new.to_owned())
        }
    };
    Some(TestChange { file: file.path.to_owned(), diff: diff(&old, &new), ..TestChange::of(TestChangeKind::Support) })
}
