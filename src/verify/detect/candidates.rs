//! The folders in which a suite is looked for.

use std::collections::BTreeSet;

use crate::base::paths::{self, ROOT};
use crate::project::config::Config;
use crate::project::layout::{self, Role};
use crate::verify::folder::is_named;
use crate::verify::runners;
use crate::verify::tree::Tree;

/// Folders whose tests are not the project's, in the singular.
const NOT_THE_PRODUCT: &[&str] = &[
    "example",
    "sample",
    "demo",
    "playground",
    "fixture",
    "mock",
    "testdata",
    "test-data",
    "test_data",
    "dummy",
    "dummy_app",
    "archive",
    "archived",
    "attic",
    "backup",
    "template",
    "boilerplate",
    "skeleton",
    "vendor",
    "vendored",
    "third_party",
    "third-party",
    "thirdparty",
    "3rdparty",
    "dep",
    "pod",
    "bower_component",
    "site-package",
    "venv",
];

/// The folders below the root that hold a manifest.
pub fn below_root<'a>(tree: &Tree<'a>, config: &Config) -> BTreeSet<&'a str> {
    let manifests = ManifestNames::of_all_runners();
    let mut dirs = BTreeSet::new();
    for path in tree.under(ROOT) {
        let (dir, name) = paths::split(path);
        if manifests.contains(name)
            && dir != ROOT
            && is_product(dir)
            && layout::role(&tree.project.root, config, path) == Role::Source
        {
            dirs.insert(dir);
        }
    }
    dirs
}

/// False inside examples, fixtures, templates, archives and other people's code.
pub fn is_product(dir: &str) -> bool {
    dir == ROOT || !dir.split('/').any(is_set_aside)
}

fn is_set_aside(name: &str) -> bool {
    let word = name.trim_matches('_');
    let singular = word.strip_suffix(['s', 'S']).unwrap_or(word);
    name.starts_with('.')
        || name.contains("{{")
        || name == "node_modules"
        || NOT_THE_PRODUCT.iter().any(|known| known.eq_ignore_ascii_case(singular))
}

struct ManifestNames {
    patterns: BTreeSet<&'static str>,
    /// For each last letter, a bit for each length that a manifest's name can have. That rules out most files much
    /// more quickly than the patterns do.
    lengths_by_last_letter: [u64; 256],
}

impl ManifestNames {
    fn of_all_runners() -> Self {
        let patterns: BTreeSet<&str> =
            runners::FOR_DETECTION.iter().flat_map(|runner| runner.manifests).copied().collect();
        let mut lengths_by_last_letter = [0; 256];
        for pattern in &patterns {
            let lengths = if pattern.starts_with('*') { u64::MAX } else { length_bit(pattern) };
            lengths_by_last_letter[last_letter(pattern)] |= lengths;
        }
        Self { patterns, lengths_by_last_letter }
    }

    fn contains(&self, name: &str) -> bool {
        let may_match = self.lengths_by_last_letter[last_letter(name)] & length_bit(name) != 0;
        may_match && self.patterns.iter().any(|pattern| is_named(name, pattern))
    }
}

fn last_letter(name: &str) -> usize {
    usize::from(name.bytes().last().unwrap_or_default().to_ascii_lowercase())
}

fn length_bit(name: &str) -> u64 {
    1 << name.len().min(63)
}
