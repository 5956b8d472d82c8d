//! Reads counts and failures out of the lines that a runner prints.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::{Arc, Mutex, PoisonError};

use regex::bytes::{Regex, RegexBuilder};

use super::tally::Count;
use crate::base::{Error, Result};
use crate::record::evidence::Failure;

const PASSED_WORDS: [&str; 6] = ["pass", "passed", "passing", "xpassed", "succeeded", "flaky"];
/// nextest says `timed out`.
const FAILED_WORDS: [&str; 6] = ["fail", "failed", "failing", "failure", "failures", "timed"];
const ERROR_WORDS: [&str; 3] = ["error", "errors", "invalid"];
const SKIPPED_WORDS: [&str; 11] = [
    "pending",
    "pendings",
    "skip",
    "skips",
    "skipped",
    "excluded",
    "ignored",
    "todo",
    "xfailed",
    "incomplete",
    "omissions",
];
const TOTAL_WORDS: [&str; 10] =
    ["example", "examples", "run", "runs", "test", "tests", "doctest", "doctests", "property", "properties"];
/// How far below a failure's heading its message is looked for.
pub const MESSAGE_LINES: usize = 60;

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

    /// What follows the first match in `line`, or all of it.
    pub fn after<'l>(&self, line: &'l str) -> &'l str {
        let end = self.0.as_ref().and_then(|regex| regex.find(line.as_bytes())).map_or(0, |found| found.end());
        line.get(end..).unwrap_or(line)
    }

    /// The first `N` groups, empty where one took no part.
    pub fn groups<'l, const N: usize>(&self, line: &'l str) -> Option<[&'l str; N]> {
        let found = self.0.as_ref()?.captures(line.as_bytes())?;
        Some(std::array::from_fn(|at| found.get(at + 1).and_then(|group| line.get(group.range())).unwrap_or_default()))
    }
}

/// The counts in a summary such as `1 failed, 2 passed`. A bracket after a count only says more about it.
pub fn number_first(line: &str) -> Count {
    let starts_with_count = line.split('(').next().is_some_and(|start| start.contains(|c: char| c.is_ascii_digit()));
    let words: Vec<String> = if starts_with_count {
        line.split(['(', ')']).step_by(2).flat_map(summary_words).collect()
    } else {
        summary_words(line)
    };
    count(words.windows(2).filter_map(|pair| LabelledNumber::parse(&pair[0], &pair[1])).collect())
}

/// The counts in a summary such as `Failed: 1, Passed: 2`.
pub fn word_first(line: &str) -> Count {
    let words = summary_words(line);
    count(words.windows(2).filter_map(|pair| LabelledNumber::parse(&pair[1], &pair[0])).collect())
}

/// A dot inside a word stays, so that a duration is not read as two numbers.
fn summary_words(line: &str) -> Vec<String> {
    line.split(|c: char| !c.is_ascii_alphanumeric() && c != '.')
        .map(|word| word.trim_matches('.').to_ascii_lowercase())
        .filter(|word| !word.is_empty())
        .collect()
}

struct LabelledNumber<'a> {
    number: usize,
    label: &'a str,
}

impl<'a> LabelledNumber<'a> {
    fn parse(number: &str, label: &'a str) -> Option<Self> {
        Some(Self { number: number.parse::<u32>().ok()? as usize, label })
    }
}

fn count(numbers: Vec<LabelledNumber>) -> Count {
    let sum_of = |labels: &[&str]| {
        let matching = numbers.iter().filter(|found| labels.contains(&found.label));
        matching.map(|found| found.number).reduce(usize::saturating_add)
    };
    let failed = sum_of(&FAILED_WORDS).unwrap_or(0);
    let skipped = sum_of(&SKIPPED_WORDS).unwrap_or(0);
    let ran = match (sum_of(&PASSED_WORDS), sum_of(&TOTAL_WORDS)) {
        (Some(passed), _) => passed + failed,
        (None, Some(total)) => total.saturating_sub(skipped),
        (None, None) => failed,
    };
    Count { ran, failed: failed + sum_of(&ERROR_WORDS).unwrap_or(0), skipped }
}

/// The number in a pattern's group, or 0 where the group took no part.
pub fn number(group: &str) -> usize {
    group.parse().unwrap_or(0)
}

/// The counts in each `summary` of tests. A file that does not load fails only in the line above it, which starts with
/// `files_label`.
pub fn counts_with_files(lines: &[&str], files_label: &str, summary: &str) -> Result<Vec<Count>> {
    let summary = Pattern::new(summary)?;
    let mut counts = Vec::new();
    let mut above = "";
    for line in lines {
        if summary.matches(line) {
            let mut count = number_first(line);
            if above.trim_start().starts_with(files_label) {
                count.failed = count.failed.max(number_first(above).failed);
            }
            counts.push(count);
        }
        above = line;
    }
    Ok(counts)
}

/// The failures on the lines that match `pattern`, whose groups are the id and perhaps the message.
pub fn one_line_failures(lines: &[&str], pattern: &str) -> Result<Vec<Failure>> {
    let pattern = Pattern::new(pattern)?;
    Ok(lines.iter().filter_map(|line| pattern.groups(line)).map(|[id, message]| Failure::new(id, message)).collect())
}

/// The failures whose headings match `pattern`, each with the line of text that follows for its message.
pub fn headed_failures(lines: &[&str], pattern: &str) -> Result<Vec<Failure>> {
    let heading = Pattern::new(pattern)?;
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([id]) = heading.groups(line) {
            failures.push(Failure::new(id, first_text_where(&lines[at + 1..], |line| !heading.matches(line))));
        }
    }
    Ok(failures)
}

/// The first of the next few `lines` that is not blank.
pub fn first_text<'a>(lines: &[&'a str]) -> &'a str {
    first_text_where(lines, |_| true)
}

pub fn first_text_where<'a>(lines: &[&'a str], fits: impl Fn(&str) -> bool) -> &'a str {
    lines.iter().take(MESSAGE_LINES).copied().find(|line| !line.trim().is_empty() && fits(line)).unwrap_or_default()
}

pub fn any_line_has(lines: &[&str], words: &str) -> bool {
    lines.iter().any(|line| line.contains(words))
}
