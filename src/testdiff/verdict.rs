//! What the change of one test amounts to.

use std::collections::{HashMap, HashSet};

use super::claim::is_word;
use super::flow::{Assertion, IneffectiveReason};
use super::outline::Test;
use super::syntax::SpanRole;
use crate::record::test_changes::TestChangeKind;

/// A new call of one of these is no check.
const NON_CHECKING_CALLS: &[&str] = &[
    "print", "println", "pprint", "log", "Log", "Logf", "Println", "Printf", "fmt", "console", "debug", "info", "dbg",
    "eprintln", "pass", "let", "const", "_", "t", "await", "self", "expect", "assert", "result", "got",
];
const FAKING_WORDS: [&str; 9] =
    ["mock", "patch", "stub", "spyon", "fake", "setattr", "modifyitems", "ignore", "makereport"];

/// Whether a test was seen failing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SeenFailing {
    Never,
    AsAWhole,
    /// A row of its table failed.
    InOneRow,
}

/// `None` if the change needs no review.
pub fn of_pair(old: &Test, new: &Test, seen: SeenFailing) -> Option<TestChangeKind> {
    let was_failing = seen != SeenFailing::Never;
    if old.disabled_by.is_some() {
        return None;
    }
    if let Some(mark) = new.disabled_by {
        return Some(match mark {
            SpanRole::ExpectedFailure => TestChangeKind::ExpectedToFail,
            SpanRole::Uncollected => TestChangeKind::NotCollected,
            _ => TestChangeKind::Skipped,
        });
    }
    let lost = effective_only_in(old, new);
    let gained = effective_only_in(new, old);
    if !lost.is_empty() && new.effective_assertions().next().is_none() {
        match newly_ineffective(old, new) {
            Some(IneffectiveReason::Tautology) => return Some(TestChangeKind::Tautology),
            Some(IneffectiveReason::Unreachable) => return Some(TestChangeKind::Unreachable),
            Some(IneffectiveReason::Swallowed) => return Some(TestChangeKind::Swallowed),
            // It may have handed its checks to something that we can't see into.
            None if was_failing || !has_new_calls(old, new) => return Some(TestChangeKind::NoAssertion),
            None => {}
        }
    }
    let is_weaker = lost.iter().zip(&gained).any(|(lost, gained)| gained.strength < lost.strength);
    let fewest_guards = least(new.effective_assertions(), |assertion| assertion.guards);
    let has_more_guards = new.conditions > old.conditions
        || old
            .effective_assertions()
            .any(|old| fewest_guards.get(&old.tokens[..]).is_some_and(|guards| *guards > old.guards));
    let lost_row = seen == SeenFailing::InOneRow
        && new.tokens.len() < old.tokens.len()
        && additions(&new.tokens, &old.tokens).is_some();
    if lost_row || (was_failing && gained.len() < lost.len()) {
        Some(TestChangeKind::LostAssertion)
    } else if was_failing && (is_weaker || has_more_guards) {
        Some(TestChangeKind::Loosened)
    } else if gained.len() < lost.len() {
        Some(TestChangeKind::FewerAssertions)
    } else if !lost.is_empty() {
        Some(TestChangeKind::OtherExpectation)
    } else if has_more_guards {
        Some(TestChangeKind::Conditional)
    } else if is_only_extended(old, new) {
        None
    } else {
        Some(TestChangeKind::OtherSetUp)
    }
}

/// The reason of the first assertion that has become unable to fail.
fn newly_ineffective(old: &Test, new: &Test) -> Option<IneffectiveReason> {
    let ineffective_before: HashSet<&Assertion> =
        old.assertions.iter().filter(|assertion| assertion.ineffective.is_some()).collect();
    new.assertions
        .iter()
        .filter(|assertion| assertion.ineffective.is_some())
        .find(|assertion| !ineffective_before.contains(assertion))?
        .ineffective
}

fn is_only_extended(old: &Test, new: &Test) -> bool {
    let bound: HashSet<&&str> = old.bound_names.iter().collect();
    let newly_bound: HashSet<&&str> = new.bound_names.iter().filter(|name| !bound.contains(name)).collect();
    let least_depth = least(new.effective_assertions(), |assertion| assertion.depth);
    !old.tokens.iter().any(|token| newly_bound.contains(token))
        && old
            .effective_assertions()
            .all(|old| least_depth.get(&old.tokens[..]).is_some_and(|depth| *depth <= old.depth))
        && additions(&old.tokens, &new.tokens).is_some_and(|added| !may_fake(&added))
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
fn effective_only_in<'t, 'a>(test: &'t Test<'a>, other: &'t Test<'a>) -> Vec<&'t Assertion<'a>> {
    let mut unmatched: HashMap<&[&str], usize> = HashMap::new();
    for assertion in other.effective_assertions() {
        *unmatched.entry(&assertion.tokens).or_default() += 1;
    }
    let mut missing = Vec::new();
    for assertion in test.effective_assertions() {
        match unmatched.get_mut(&assertion.tokens[..]) {
            Some(count) if *count > 0 => *count -= 1,
            _ => missing.push(assertion),
        }
    }
    missing.sort_by_key(|assertion| std::cmp::Reverse(assertion.strength));
    missing
}

fn has_new_calls(old: &Test, new: &Test) -> bool {
    let known: HashSet<&str> = old.tokens.iter().copied().chain(NON_CHECKING_CALLS.iter().copied()).collect();
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let before_calls = ["(", "!(", "::"].into_iter().flat_map(|call| new.text.match_indices(call));
    let called: HashSet<&str> =
        before_calls.filter_map(|(at, _)| new.text[..at].rsplit(|c| !is_in_word(c)).next()).collect();
    new.tokens.iter().any(|token| is_word(token) && !known.contains(token) && called.contains(token))
}

/// What `new` has beyond `old`, if it has all of that in order.
pub fn additions<'a>(old: &[&str], new: &[&'a str]) -> Option<Vec<&'a str>> {
    let mut added = Vec::new();
    let mut matched = 0;
    for token in new {
        if old.get(matched) == Some(token) {
            matched += 1;
        } else {
            added.push(*token);
        }
    }
    (matched == old.len()).then_some(added)
}

/// Whether `text` may put something in the place of the code, or keep tests from running.
pub fn may_fake(text: &[&str]) -> bool {
    text.iter().map(|part| part.to_lowercase()).any(|part| FAKING_WORDS.iter().any(|word| part.contains(word)))
}
