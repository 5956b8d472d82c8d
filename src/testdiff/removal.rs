//! Why a test may be gone.

use std::collections::{HashMap, HashSet};

use super::outline::Test;
use super::verdict::least;
use super::{Version, Versions};
use crate::base::paths;
use crate::record::test_changes::TestChangeKind;

/// Shorter words are mostly those of the language.
const SHORTEST_NAME: usize = 4;

pub struct Removals<'t> {
    /// The words that the changed code had and has no more.
    vanished: HashSet<&'t str>,
    /// The stems of the source files that were deleted.
    deleted: HashSet<&'t str>,
    /// By an assertion's tokens, the numbers of the running tests that have it.
    holders: HashMap<&'t [&'t str], HashSet<usize>>,
    /// The assertions of the fresh tests, which are new or were edited and can fail, and the fewest guards on each.
    fresh_assertions: HashMap<&'t [&'t str], usize>,
    fresh_files: HashSet<&'t str>,
    /// By a word, the numbers of the fresh tests that have it.
    fresh_words: HashMap<&'t str, HashSet<usize>>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.len() >= SHORTEST_NAME)
}

fn words_of<'t>(test: &'t Test) -> impl Iterator<Item = &'t str> {
    test.tokens.iter().flat_map(|token| words(token))
}

fn code_words<'t>(version: &'t Version) -> Vec<&'t str> {
    match &version.outline {
        Some(outline) if outline.exceeded.is_none() => outline.code.iter().flat_map(|token| words(token)).collect(),
        _ => words(version.text.unwrap_or_default()).collect(),
    }
}

fn stem(path: &str) -> &str {
    let name = paths::split(path).1.split('.').next().unwrap_or_default();
    name.trim_start_matches("test_").trim_end_matches("_test")
}

impl<'t> Removals<'t> {
    pub fn of(files: &'t [Versions<'t>], remaining: &'t [&'t Test<'t>], mut fresh: Vec<&'t Test<'t>>) -> Self {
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
        let mut holders: HashMap<&[&str], HashSet<usize>> = HashMap::new();
        for (number, test) in remaining.iter().enumerate().filter(|(_, test)| test.off.is_none()) {
            for assertion in test.live() {
                holders.entry(&assertion.tokens).or_default().insert(number);
            }
        }
        fresh.retain(|test| test.off.is_none() && test.live().next().is_some());
        let mut fresh_words: HashMap<&str, HashSet<usize>> = HashMap::new();
        for (number, test) in fresh.iter().enumerate() {
            for word in words_of(test) {
                fresh_words.entry(word).or_default().insert(number);
            }
        }
        Self {
            vanished,
            deleted,
            holders,
            fresh_assertions: least(fresh.iter().flat_map(|test| test.live()), |assertion| assertion.guards),
            fresh_files: fresh.iter().map(|test| test.file).collect(),
            fresh_words,
        }
    }

    /// Whether each assertion of `test` stands in some test that is new or was edited.
    pub fn has_moved_out(&self, test: &Test) -> bool {
        test.live().all(|old| self.fresh_assertions.get(&old.tokens[..]).is_some_and(|guards| *guards <= old.guards))
    }

    pub fn judge(&self, test: &Test, was_red: bool) -> Option<TestChangeKind> {
        let words: HashSet<&str> = words_of(test).collect();
        if test.off.is_some() {
            None
        } else if self.deleted.contains(stem(test.file)) || !words.is_disjoint(&self.vanished) {
            Some(TestChangeKind::WentWithCode)
        } else if !was_red && (self.is_held_by_another(test) || self.is_like_a_fresh_test(test, &words)) {
            Some(TestChangeKind::Replaced)
        } else {
            Some(TestChangeKind::Gone)
        }
    }

    fn is_held_by_another(&self, test: &Test) -> bool {
        let holders = test.live().filter_map(|assertion| self.holders.get(&assertion.tokens[..]));
        is_any_in_enough(holders.collect(), test.live().count())
    }

    fn is_like_a_fresh_test(&self, test: &Test, words: &HashSet<&str>) -> bool {
        let users = words.iter().filter_map(|word| self.fresh_words.get(word));
        self.fresh_files.contains(test.file)
            || (words.is_empty() && !self.fresh_files.is_empty())
            || is_any_in_enough(users.collect(), words.len().div_ceil(2))
    }
}

/// Whether some number is in at least `enough` of `sets`.
fn is_any_in_enough(mut sets: Vec<&HashSet<usize>>, enough: usize) -> bool {
    // Such a number is in one of the smaller sets too, so the largest need not be gone through.
    sets.sort_by_key(|set| set.len());
    let searched = (sets.len() + 1).saturating_sub(enough);
    let mut candidates = sets.iter().take(searched).copied().flatten();
    candidates.any(|number| sets.iter().filter(|set| set.contains(number)).count() >= enough)
}
