//! What the runners' files read their text with.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::{Arc, Mutex, PoisonError};

use regex::bytes::{Regex, RegexBuilder};

use crate::base::{Error, Result};
use crate::record::evidence::Failure;

/// What one summary says.
#[derive(Debug, Clone, Copy, Default)]
pub struct Count {
    /// Skipped tests are left out.
    pub ran: usize,
    pub failed: usize,
}

/// What one runner reported.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub runner: &'static str,
    pub counts: Vec<Count>,
    pub failing: Vec<Failure>,
}

impl Tally {
    /// Counts a test that ran.
    pub fn add(&mut self, failure: Option<Failure>) {
        if let Some(count) = self.counts.last_mut() {
            *count = Count { ran: count.ran + 1, failed: count.failed + usize::from(failure.is_some()) };
        }
        self.failing.extend(failure);
    }
}

/// A regular expression whose classes are ASCII, which compiles many times faster.
pub struct Pattern(Option<Arc<Regex>>);

/// Compiling takes longer than reading a usual run's output, so each pattern is compiled once.
static COMPILED: Mutex<BTreeMap<String, Arc<Regex>>> = Mutex::new(BTreeMap::new());

impl Pattern {
    pub fn new(pattern: &str) -> Result<Self> {
        Self::any_of([pattern])
    }

    pub fn any_of<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let joined = patterns.into_iter().collect::<Vec<_>>().join("|");
        if joined.is_empty() {
            return Ok(Self(None));
        }
        let regex = match COMPILED.lock().unwrap_or_else(PoisonError::into_inner).entry(joined) {
            Entry::Occupied(known) => Arc::clone(known.get()),
            Entry::Vacant(new) => {
                let regex = RegexBuilder::new(new.key()).unicode(false).build().map_err(Error::new)?;
                Arc::clone(new.insert(Arc::new(regex)))
            }
        };
        Ok(Self(Some(regex)))
    }

    pub fn matches(&self, line: &str) -> bool {
        self.0.as_ref().is_some_and(|regex| regex.is_match(line.as_bytes()))
    }

    /// The first `N` groups, empty where one took no part.
    pub fn groups<'l, const N: usize>(&self, line: &'l str) -> Option<[&'l str; N]> {
        let found = self.0.as_ref()?.captures(line.as_bytes())?;
        Some(std::array::from_fn(|at| found.get(at + 1).and_then(|group| line.get(group.range())).unwrap_or_default()))
    }
}

/// The counts in a summary such as `1 failed, 2 passed`.
pub fn number_first(line: &str) -> Count {
    count(line, |pair| (pair[0], pair[1]))
}

/// The counts in a summary such as `Failed: 1, Passed: 2`.
pub fn word_first(line: &str) -> Count {
    count(line, |pair| (pair[1], pair[0]))
}

fn count(line: &str, number_and_word: for<'a> fn(&[&'a str]) -> (&'a str, &'a str)) -> Count {
    let line = line.to_ascii_lowercase();
    let words: Vec<&str> = line.split(|c: char| !c.is_ascii_alphanumeric() && c != '.').collect();
    let words: Vec<&str> = words.iter().map(|word| word.trim_matches('.')).filter(|word| !word.is_empty()).collect();
    let of = |names: &str| {
        let pairs = words.windows(2).map(number_and_word).filter(|(_, word)| names.split(' ').any(|own| own == *word));
        pairs.filter_map(|(number, _)| number.parse::<u32>().ok()).map(|number| number as usize).reduce(|a, b| a + b)
    };
    let failed = of("fail failed failing failure failures").unwrap_or(0);
    let ran = match (of("pass passed passing xpassed succeeded flaky"), of("example examples run runs test tests")) {
        (None, Some(total)) => total.saturating_sub(of("pending skips skipped excluded").unwrap_or(0)),
        (passed, _) => passed.unwrap_or(0) + failed,
    };
    Count { ran, failed: failed + of("error errors").unwrap_or(0) }
}

/// The counts in each `summary` of tests. A file that does not load fails only in the line of `files` above it.
pub fn below_files(lines: &[&str], files: &str, summary: &str) -> Result<Vec<Count>> {
    let summary = Pattern::new(summary)?;
    let count = |at: usize| {
        let above = lines[..at].last().filter(|line| line.trim_start().starts_with(files));
        let (tests, failed_files) = (number_first(lines[at]), above.map_or(0, |line| number_first(line).failed));
        Count { failed: tests.failed.max(failed_files), ..tests }
    };
    Ok((0..lines.len()).filter(|at| summary.matches(lines[*at])).map(count).collect())
}

/// The failures on the lines that match `pattern`, whose groups are the id and perhaps the message.
pub fn named(lines: &[&str], pattern: &str) -> Result<Vec<Failure>> {
    let pattern = Pattern::new(pattern)?;
    Ok(lines.iter().filter_map(|line| pattern.groups(line)).map(|[id, message]| Failure::new(id, message)).collect())
}

/// The failures that start on the lines that match `pattern`, each with the line of text that follows.
pub fn headed(lines: &[&str], pattern: &str) -> Result<Vec<Failure>> {
    let pattern = Pattern::new(pattern)?;
    let failure = |at: usize| {
        let [id] = pattern.groups(lines[at])?;
        Some(Failure::new(id, next_text(&lines[at + 1..], |line| !pattern.matches(line))))
    };
    Ok((0..lines.len()).filter_map(failure).collect())
}

/// The first of the next few `lines` that has text and `fits`.
pub fn next_text<'a>(lines: &[&'a str], fits: impl Fn(&str) -> bool) -> &'a str {
    const LOOKED_AT: usize = 60;
    lines.iter().take(LOOKED_AT).copied().find(|line| !line.trim().is_empty() && fits(line)).unwrap_or_default()
}
