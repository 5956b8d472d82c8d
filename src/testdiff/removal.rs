//! Why a test may be gone.

use std::collections::{HashMap, HashSet};

use super::outline::Test;
use super::verdict::least;
use super::versions::{FileVersion, FileVersions};
use crate::base::paths;
use crate::record::test_changes::TestChangeKind;

/// Shorter words are mostly those of the language.
const SHORTEST_NAME: usize = 4;

pub struct Removals<'t> {
    /// The words that the changed code had and has no more.
    vanished_words: HashSet<&'t str>,
    /// The stems of the source files that were deleted.
    deleted_stems: HashSet<&'t str>,
    /// By an assertion's tokens, the numbers of the running tests that have it.
    tests_by_assertion: HashMap<&'t [&'t str], HashSet<usize>>,
    /// The assertions of the changed tests, which are new or were edited and can fail, and the fewest guards on each.
    changed_assertions: HashMap<&'t [&'t str], usize>,
    files_with_changed_tests: HashSet<&'t str>,
    /// By a word, the numbers of the changed tests that have it.
    changed_tests_by_word: HashMap<&'t str, HashSet<usize>>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.len() >= SHORTEST_NAME)
}

fn words_of<'t>(test: &'t Test) -> impl Iterator<Item = &'t str> {
    test.tokens.iter().flat_map(|token| words(token))
}

fn code_words<'t>(version: &'t FileVersion) -> HashSet<&'t str> {
    match &version.outline {
        Some(outline) if outline.exceeded.is_none() => outline.code.iter().flat_map(|token| words(token)).collect(),
        _ => words(version.text.unwrap_or_default()).collect(),
    }
}

/// The words that the changed code has lost, and that neither other changed code has gained nor a test still uses.
fn vanished_words<'t>(files: &'t [FileVersions], remaining: &[&'t Test]) -> HashSet<&'t str> {
    let mut lost: HashSet<&str> = HashSet::new();
    let mut gained: HashSet<&str> = HashSet::new();
    for file in files.iter().filter(|file| file.has_code()) {
        let old = code_words(&file.old);
        let new = code_words(&file.new);
        lost.extend(old.difference(&new));
        gained.extend(new.difference(&old));
    }
    let in_use: HashSet<&str> = remaining.iter().flat_map(|test| words_of(test)).collect();
    lost.retain(|word| !gained.contains(word) && !in_use.contains(word));
    lost
}

fn stem(path: &str) -> &str {
    let name = paths::split(path).1.split('.').next().unwrap_or_default();
    name.trim_start_matches("test_").trim_end_matches("_test")
}

impl<'t> Removals<'t> {
    /// `remaining` are all tests as they are now, and `changed` those of them that are new or were edited.
    pub fn of(files: &'t [FileVersions<'t>], remaining: &[&'t Test<'t>], mut changed: Vec<&'t Test<'t>>) -> Self {
        let deleted_files = files.iter().filter(|file| file.has_code() && file.new.text.is_none());
        let mut tests_by_assertion: HashMap<&[&str], HashSet<usize>> = HashMap::new();
        for (number, test) in remaining.iter().enumerate().filter(|(_, test)| test.disabled_by.is_none()) {
            for assertion in test.effective_assertions() {
                tests_by_assertion.entry(&assertion.tokens).or_default().insert(number);
            }
        }
        changed.retain(|test| test.disabled_by.is_none() && test.effective_assertions().next().is_some());
        let mut changed_tests_by_word: HashMap<&str, HashSet<usize>> = HashMap::new();
        for (number, test) in changed.iter().enumerate() {
            for word in words_of(test) {
                changed_tests_by_word.entry(word).or_default().insert(number);
            }
        }
        Self {
            vanished_words: vanished_words(files, remaining),
            deleted_stems: deleted_files.map(|file| stem(file.path)).collect(),
            tests_by_assertion,
            changed_assertions: least(changed.iter().flat_map(|test| test.effective_assertions()), |assertion| {
                assertion.guards
            }),
            files_with_changed_tests: changed.iter().map(|test| test.file).collect(),
            changed_tests_by_word,
        }
    }

    /// Whether each assertion of `test` stands in some test that is new or was edited.
    pub fn has_moved_out(&self, test: &Test) -> bool {
        test.effective_assertions()
            .all(|old| self.changed_assertions.get(&old.tokens[..]).is_some_and(|guards| *guards <= old.guards))
    }

    pub fn judge(&self, test: &Test, was_failing: bool) -> Option<TestChangeKind> {
        let words: HashSet<&str> = words_of(test).collect();
        if test.disabled_by.is_some() {
            None
        } else if self.deleted_stems.contains(stem(test.file)) || !words.is_disjoint(&self.vanished_words) {
            Some(TestChangeKind::WentWithCode)
        } else if !was_failing
            && (self.has_all_assertions_in_one_test(test) || self.is_like_a_changed_test(test, &words))
        {
            Some(TestChangeKind::Replaced)
        } else {
            Some(TestChangeKind::Gone)
        }
    }

    fn has_all_assertions_in_one_test(&self, test: &Test) -> bool {
        let tests_by_assertion =
            test.effective_assertions().filter_map(|assertion| self.tests_by_assertion.get(&assertion.tokens[..]));
        is_any_in_enough(tests_by_assertion.collect(), test.effective_assertions().count())
    }

    fn is_like_a_changed_test(&self, test: &Test, words: &HashSet<&str>) -> bool {
        let users = words.iter().filter_map(|word| self.changed_tests_by_word.get(word));
        self.files_with_changed_tests.contains(test.file)
            || (words.is_empty() && !self.files_with_changed_tests.is_empty())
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
