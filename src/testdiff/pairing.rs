//! Finds what became of each test, across renames and moves.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;
use std::time::Duration;

use super::limits::{Budget, TimeLimit};
use super::outline::Test;

/// The share of tokens that a renamed and edited test keeps.
const ALIKE: f64 = 0.6;
/// Beyond so many pairs to try, or the time that one file has, the rest stay unpaired.
const MOST_PAIRS: usize = 250_000;

/// For each of `old`, its place in `new`.
pub fn pair(old: &[&Test], new: &[&Test], limit: TimeLimit) -> Vec<Option<usize>> {
    let mut pairing = Pairing { old, new, found: vec![None; old.len()], is_taken: vec![false; new.len()] };
    pairing.by(|test| (test.file, &test.groups, test.name, &test.tokens));
    pairing.by(|test| (test.file, &test.groups, test.name));
    pairing.by(|test| (test.name, &test.tokens));
    pairing.by(|test| &test.tokens);
    pairing.by(|test| (&test.groups, test.name));
    pairing.by(|test| test.name);
    pairing.by_likeness(&limit.budget(Duration::ZERO));
    pairing.found
}

struct Pairing<'t, 'a> {
    old: &'t [&'t Test<'a>],
    new: &'t [&'t Test<'a>],
    found: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl<'t, 'a> Pairing<'t, 'a> {
    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.new.len()).filter(|at| !self.is_taken[*at])
    }

    fn by<K: Hash + Eq>(&mut self, key: impl Fn(&'t Test<'a>) -> K) {
        let mut free: HashMap<K, VecDeque<usize>> = HashMap::new();
        self.free().for_each(|at| free.entry(key(self.new[at])).or_default().push_back(at));
        for (test, found) in self.old.iter().zip(&mut self.found).filter(|(_, found)| found.is_none()) {
            *found = free.get_mut(&key(test)).and_then(VecDeque::pop_front).inspect(|at| self.is_taken[*at] = true);
        }
    }

    fn by_likeness(&mut self, budget: &Budget) {
        let left = (0..self.old.len()).filter(|at| self.found[*at].is_none());
        let left: Vec<_> = left.map(|at| (at, bigrams(self.old[at]))).collect();
        let free: Vec<_> = self.free().filter(|_| !left.is_empty()).map(|at| (at, bigrams(self.new[at]))).collect();
        let pairs = left.iter().flat_map(|old| free.iter().map(move |new| (old, new))).take(MOST_PAIRS);
        let pairs = pairs.take_while(|_| budget.check_time().is_ok());
        let likeness =
            |a: &HashSet<_>, b: &HashSet<_>| 2.0 * a.intersection(b).count() as f64 / (a.len() + b.len()) as f64;
        let mut alike: Vec<(f64, usize, usize)> =
            pairs.map(|(old, new)| (likeness(&old.1, &new.1), old.0, new.0)).filter(|own| own.0 >= ALIKE).collect();
        alike.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, old, new) in alike {
            if self.found[old].is_none() && !std::mem::replace(&mut self.is_taken[new], true) {
                self.found[old] = Some(new);
            }
        }
    }
}

fn bigrams<'t>(test: &'t Test) -> HashSet<&'t [&'t str]> {
    test.tokens.windows(2).collect()
}
