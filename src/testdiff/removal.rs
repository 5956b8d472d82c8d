//! Why a test may be gone.

use std::collections::HashSet;

use super::outline::Test;
use super::{Version, Versions};
use crate::base::paths;
use crate::record::test_changes::Kind;

/// Shorter words are mostly those of the language.
const SHORTEST_NAME: usize = 4;

pub struct Removals<'t> {
    /// The words that the changed code had and has no more.
    vanished: HashSet<&'t str>,
    /// The stems of the source files that were deleted.
    deleted: HashSet<&'t str>,
    remaining: &'t [&'t Test<'t>],
    /// Those of them that are new or were edited.
    fresh: Vec<&'t Test<'t>>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.len() >= SHORTEST_NAME)
}

fn words_of<'t>(test: &'t Test) -> impl Iterator<Item = &'t str> {
    test.tokens.iter().flat_map(|token| words(token))
}

fn code_words<'t>(version: &'t Version) -> Vec<&'t str> {
    match &version.outline {
        Some(outline) => outline.code.iter().flat_map(|token| words(token)).collect(),
        None => words(version.text.unwrap_or_default()).collect(),
    }
}

fn stem(path: &str) -> &str {
    let name = paths::split(path).1.split('.').next().unwrap_or_default();
    name.trim_start_matches("test_").trim_end_matches("_test")
}

impl<'t> Removals<'t> {
    pub fn of(files: &'t [Versions<'t>], remaining: &'t [&'t Test<'t>], fresh: Vec<&'t Test<'t>>) -> Self {
        let [mut vanished, mut gained, mut deleted]: [HashSet<&str>; 3] = Default::default();
        for file in files.iter().filter(|file| file.has_code()) {
            let [old, new]: [HashSet<&str>; 2] =
                [&file.old, &file.new].map(|own| code_words(own).into_iter().collect());
            vanished.extend(old.difference(&new));
            gained.extend(new.difference(&old));
            deleted.extend(file.new.text.is_none().then(|| stem(file.path)));
        }
        let in_use: HashSet<&str> = remaining.iter().flat_map(|test| words_of(test)).collect();
        vanished.retain(|word| !gained.contains(word) && !in_use.contains(word));
        Self { vanished, deleted, remaining, fresh }
    }

    /// Whether each assertion of `test` stands in some test that is new or was edited.
    pub fn has_moved_out(&self, test: &Test) -> bool {
        let kept = || self.fresh.iter().filter(|own| own.off.is_none()).flat_map(|own| own.live());
        test.live().all(|own| kept().any(|kept| kept.tokens == own.tokens && kept.guards <= own.guards))
    }

    pub fn judge(&self, test: &Test, was_red: bool) -> Option<Kind> {
        let is_held_by = |other: &&Test| {
            other.off.is_none() && test.live().all(|own| other.live().any(|kept| kept.tokens == own.tokens))
        };
        let own: HashSet<&str> = words_of(test).collect();
        let is_alike = |other: &&Test| {
            let shared = words_of(other).collect::<HashSet<_>>().intersection(&own).count();
            other.off.is_none() && other.live().next().is_some() && (other.file == test.file || 2 * shared >= own.len())
        };
        match () {
            () if test.off.is_some() => None,
            () if self.deleted.contains(stem(test.file)) || !own.is_disjoint(&self.vanished) => {
                Some(Kind::WentWithCode)
            }
            () if was_red => Some(Kind::Gone),
            () if test.live().next().is_some() && self.remaining.iter().any(is_held_by) => Some(Kind::Replaced),
            () if self.fresh.iter().any(is_alike) => Some(Kind::Replaced),
            () => Some(Kind::Gone),
        }
    }
}
