//! Finds what became of each test, across renames and moves.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;
use std::time::Duration;

use super::limits::{Budget, TimeLimit};
use super::outline::Test;

/// The share of tokens that a renamed and edited test keeps.
const MIN_SIMILARITY: f64 = 0.6;
/// Beyond so many pairs to try, or the time that one file has, the rest stay unpaired.
const MAX_PAIRS: usize = 250_000;

/// For each of `old`, its index in `new`.
pub fn pair(old: &[&Test], new: &[&Test], limit: TimeLimit) -> Vec<Option<usize>> {
    let mut pairing = Pairing { old, new, found: vec![None; old.len()], is_taken: vec![false; new.len()] };
    pairing.by(|test| (test.file, &test.groups, test.name, &test.tokens));
    pairing.by(|test| (test.file, &test.groups, test.name));
    pairing.by(|test| (test.name, &test.tokens));
    pairing.by(|test| &test.tokens);
    pairing.by(|test| (&test.groups, test.name));
    pairing.by(|test| test.name);
    pairing.by_similarity(&limit.budget(Duration::ZERO));
    pairing.found
}

struct Pairing<'t, 'a> {
    old: &'t [&'t Test<'a>],
    new: &'t [&'t Test<'a>],
    found: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

struct SimilarPair {
    old: usize,
    new: usize,
    similarity: f64,
}

/// Each two tokens that follow one another.
type Bigrams<'t> = HashSet<&'t [&'t str]>;

impl<'t, 'a> Pairing<'t, 'a> {
    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.new.len()).filter(|at| !self.is_taken[*at])
    }

    /// Pairs, in order, the unpaired tests that have the same `key`.
    fn by<K: Hash + Eq>(&mut self, key: impl Fn(&'t Test<'a>) -> K) {
        let mut free: HashMap<K, VecDeque<usize>> = HashMap::new();
        for at in self.free() {
            free.entry(key(self.new[at])).or_default().push_back(at);
        }
        for (test, found) in self.old.iter().zip(&mut self.found) {
            if found.is_none()
                && let Some(at) = free.get_mut(&key(test)).and_then(VecDeque::pop_front)
            {
                *found = Some(at);
                self.is_taken[at] = true;
            }
        }
    }

    fn by_similarity(&mut self, budget: &Budget) {
        let mut candidates = self.similar_pairs(budget);
        candidates.sort_by(|a, b| b.similarity.total_cmp(&a.similarity));
        for SimilarPair { old, new, .. } in candidates {
            if self.found[old].is_none() && !self.is_taken[new] {
                self.found[old] = Some(new);
                self.is_taken[new] = true;
            }
        }
    }

    fn similar_pairs(&self, budget: &Budget) -> Vec<SimilarPair> {
        let unpaired: Vec<usize> = (0..self.old.len()).filter(|at| self.found[*at].is_none()).collect();
        if unpaired.is_empty() {
            return Vec::new();
        }
        let free: Vec<(usize, Bigrams)> = self.free().map(|at| (at, bigrams(self.new[at]))).collect();
        let mut pairs = Vec::new();
        let mut tried = 0;
        for old in unpaired {
            let old_bigrams = bigrams(self.old[old]);
            for (new, new_bigrams) in &free {
                if tried == MAX_PAIRS || budget.check_time().is_err() {
                    return pairs;
                }
                tried += 1;
                let similarity = dice_coefficient(&old_bigrams, new_bigrams);
                if similarity >= MIN_SIMILARITY {
                    pairs.push(SimilarPair { old, new: *new, similarity });
                }
            }
        }
        pairs
    }
}

fn bigrams<'t>(test: &'t Test) -> Bigrams<'t> {
    test.tokens.windows(2).collect()
}

fn dice_coefficient<'t>(first: &Bigrams<'t>, second: &Bigrams<'t>) -> f64 {
    2.0 * first.intersection(second).count() as f64 / (first.len() + second.len()) as f64
}
