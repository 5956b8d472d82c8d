//! What the change of one test amounts to.

use std::collections::HashSet;

use super::claim::is_word;
use super::flow::{Assertion, Futility};
use super::outline::Test;
use super::syntax::Role;
use crate::record::test_changes::Kind;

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
pub fn of_pair(old: &Test, new: &Test, seen: Seen) -> Option<Kind> {
    let was_red = seen != Seen::Never;
    if old.off.is_some() {
        return None;
    }
    if let Some(mark) = new.off {
        return Some(match mark {
            Role::ExpectedFailure => Kind::ExpectedToFail,
            Role::Uncollected => Kind::NotCollected,
            _ => Kind::Skipped,
        });
    }
    let (lost, gained) = (missing_from(new, old), missing_from(old, new));
    let fell_futile = |own: &&Assertion| own.futility.is_some() && !old.assertions.contains(own);
    let futility = new.assertions.iter().find(fell_futile).and_then(|own| own.futility);
    if !lost.is_empty() && new.live().next().is_none() {
        match futility {
            Some(Futility::Tautology) => return Some(Kind::Tautology),
            Some(Futility::Unreachable) => return Some(Kind::Unreachable),
            Some(Futility::Swallowed) => return Some(Kind::Swallowed),
            // It may have handed its checks to something that we can't see into.
            None if was_red || !has_new_words(old, new) => return Some(Kind::NoAssertion),
            None => {}
        }
    }
    let is_weaker = lost.iter().zip(&gained).any(|(lost, gained)| gained.strength < lost.strength);
    let were_kept_behind_guard = new.conditions > old.conditions
        || old.live().any(|own| {
            new.live().filter(|new| new.tokens == own.tokens).map(|new| new.guards).min() > Some(own.guards)
        });
    match () {
        () if seen == Seen::InOneRow
            && new.tokens.len() < old.tokens.len()
            && additions(&new.tokens, &old.tokens).is_some() =>
        {
            Some(Kind::LostAssertion)
        }
        () if was_red && gained.len() < lost.len() => Some(Kind::LostAssertion),
        () if was_red && (is_weaker || were_kept_behind_guard) => Some(Kind::Loosened),
        () if gained.len() < lost.len() => Some(Kind::FewerAssertions),
        () if !lost.is_empty() => Some(Kind::OtherExpectation),
        () if were_kept_behind_guard => Some(Kind::Conditional),
        () if new.bound.iter().any(|name| !old.bound.contains(name) && old.tokens.contains(name)) => {
            Some(Kind::OtherSetUp)
        }
        () if !old.live().all(|own| new.live().any(|new| new.tokens == own.tokens && new.depth <= own.depth)) => {
            Some(Kind::OtherSetUp)
        }
        () if additions(&old.tokens, &new.tokens).is_some_and(|added| !fakes(&added)) => None,
        () => Some(Kind::OtherSetUp),
    }
}

/// The assertions of `test` that can fail and that `other` lacks, the strongest first.
fn missing_from<'t, 'a>(other: &Test, test: &'t Test<'a>) -> Vec<&'t Assertion<'a>> {
    let mut spare: Vec<&Assertion> = other.live().collect();
    let is_missing = |own: &&Assertion| {
        spare.iter().position(|spare| spare.tokens == own.tokens).map(|at| spare.remove(at)).is_none()
    };
    let mut missing: Vec<&Assertion> = test.live().filter(is_missing).collect();
    missing.sort_by_key(|own| std::cmp::Reverse(own.strength));
    missing
}

fn has_new_words(old: &Test, new: &Test) -> bool {
    let known: HashSet<&str> = old.tokens.iter().copied().chain(INERT.split_whitespace()).collect();
    let is_called = |word: &str| ["(", "!(", "::"].iter().any(|call| new.text.contains(&format!("{word}{call}")));
    new.tokens.iter().any(|token| is_word(token) && !known.contains(token) && is_called(token))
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
