//! What the change of one test amounts to.

use std::collections::{HashMap, HashSet};

use super::claim::is_word;
use super::flow::{Assertion, IneffectiveReason};
use super::outline::Test;
use super::syntax::Role;
use crate::record::test_changes::TestChangeKind;

/// A new call of one of these is no check.
const INERT: &str = "print println pprint log Log Logf Println Printf fmt console debug info dbg eprintln pass let const _ t \
                     await self expect assert result got";
const FAKING: [&str; 9] = ["mock", "patch", "stub", "spyon", "fake", "setattr", "modifyitems", "ignore", "makereport"];

/// Whether a test was seen failing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Never,
    Failing,
    /// A row of its table failed.
    InOneRow,
}

/// `None` if nobody need look.
pub fn of_pair(old: &Test, new: &Test, seen: Seen) -> Option<TestChangeKind> {
    let was_red = seen != Seen::Never;
    if old.off.is_some() {
        return None;
    }
    if let Some(mark) = new.off {
        return Some(match mark {
            Role::ExpectedFailure => TestChangeKind::ExpectedToFail,
            Role::Uncollected => TestChangeKind::NotCollected,
            _ => TestChangeKind::Skipped,
        });
    }
    let (lost, gained) = (missing_from(new, old), missing_from(old, new));
    let were_futile: HashSet<&Assertion> = old.assertions.iter().filter(|old| old.ineffective.is_some()).collect();
    let fell_futile = |new: &&Assertion| new.ineffective.is_some() && !were_futile.contains(new);
    let ineffective = new.assertions.iter().find(fell_futile).and_then(|own| own.ineffective);
    if !lost.is_empty() && new.live().next().is_none() {
        match ineffective {
            Some(IneffectiveReason::Tautology) => return Some(TestChangeKind::Tautology),
            Some(IneffectiveReason::Unreachable) => return Some(TestChangeKind::Unreachable),
            Some(IneffectiveReason::Swallowed) => return Some(TestChangeKind::Swallowed),
            // It may have handed its checks to something that we can't see into.
            None if was_red || !has_new_words(old, new) => return Some(TestChangeKind::NoAssertion),
            None => {}
        }
    }
    let is_weaker = lost.iter().zip(&gained).any(|(lost, gained)| gained.strength < lost.strength);
    let fewest_guards = least(new.live(), |assertion| assertion.guards);
    let were_kept_behind_guard = new.conditions > old.conditions
        || old.live().any(|old| fewest_guards.get(&old.tokens[..]).is_some_and(|guards| *guards > old.guards));
    let lost_row =
        seen == Seen::InOneRow && new.tokens.len() < old.tokens.len() && additions(&new.tokens, &old.tokens).is_some();
    if lost_row || (was_red && gained.len() < lost.len()) {
        Some(TestChangeKind::LostAssertion)
    } else if was_red && (is_weaker || were_kept_behind_guard) {
        Some(TestChangeKind::Loosened)
    } else if gained.len() < lost.len() {
        Some(TestChangeKind::FewerAssertions)
    } else if !lost.is_empty() {
        Some(TestChangeKind::OtherExpectation)
    } else if were_kept_behind_guard {
        Some(TestChangeKind::Conditional)
    } else if is_only_extended(old, new) {
        None
    } else {
        Some(TestChangeKind::OtherSetUp)
    }
}

fn is_only_extended(old: &Test, new: &Test) -> bool {
    let bound: HashSet<&&str> = old.bound.iter().collect();
    let newly_bound: HashSet<&&str> = new.bound.iter().filter(|name| !bound.contains(name)).collect();
    let least_depth = least(new.live(), |assertion| assertion.depth);
    !old.tokens.iter().any(|token| newly_bound.contains(token))
        && old.live().all(|old| least_depth.get(&old.tokens[..]).is_some_and(|depth| *depth <= old.depth))
        && additions(&old.tokens, &new.tokens).is_some_and(|added| !fakes(&added))
}

/// By their tokens, the least `measure` among `assertions`.
pub fn least<'t, 'a>(
    assertions: impl Iterator<Item = &'t Assertion<'a>>,
    measure: fn(&Assertion) -> usize,
) -> HashMap<&'t [&'a str], usize> {
    let mut found = HashMap::new();
    for assertion in assertions {
        let least = found.entry(&assertion.tokens[..]).or_insert(usize::MAX);
        *least = measure(assertion).min(*least);
    }
    found
}

/// The assertions of `test` that can fail and that `other` lacks, the strongest first.
fn missing_from<'t, 'a>(other: &'t Test<'a>, test: &'t Test<'a>) -> Vec<&'t Assertion<'a>> {
    let mut spare: HashMap<&[&str], usize> = HashMap::new();
    for assertion in other.live() {
        *spare.entry(&assertion.tokens).or_default() += 1;
    }
    let mut missing = Vec::new();
    for assertion in test.live() {
        match spare.get_mut(&assertion.tokens[..]) {
            Some(count) if *count > 0 => *count -= 1,
            _ => missing.push(assertion),
        }
    }
    missing.sort_by_key(|assertion| std::cmp::Reverse(assertion.strength));
    missing
}

fn has_new_words(old: &Test, new: &Test) -> bool {
    let known: HashSet<&str> = old.tokens.iter().copied().chain(INERT.split_whitespace()).collect();
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let before_calls = ["(", "!(", "::"].into_iter().flat_map(|call| new.text.match_indices(call));
    let called: HashSet<&str> =
        before_calls.filter_map(|(at, _)| new.text[..at].rsplit(|c| !is_in_word(c)).next()).collect();
    new.tokens.iter().any(|token| is_word(token) && !known.contains(token) && called.contains(token))
}

/// What `new` has beyond `old`, if it has all of that in order.
pub fn additions<'a>(old: &[&str], new: &[&'a str]) -> Option<Vec<&'a str>> {
    let mut rest = old.iter().peekable();
    let added = new.iter().copied().filter(|token| rest.next_if(|own| *own == token).is_none()).collect();
    rest.peek().is_none().then_some(added)
}

/// Whether `text` may put something in the place of the code, or keep tests from running.
pub fn fakes(text: &[&str]) -> bool {
    text.iter().map(|part| part.to_lowercase()).any(|part| FAKING.iter().any(|word| part.contains(word)))
}
