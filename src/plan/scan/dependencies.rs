//! Reads what a sentence says about the order of tasks. Only plain shapes count, since a guess could invent a cycle.

use std::collections::HashSet;

use super::tokens::Token::{self, And, Arrow, Close, Colon, Open, Stop, Through, Word};
use super::words::is_one_of;
use crate::plan::ids;

const TASK_WORDS: [&str; 4] = ["task", "tasks", "step", "steps"];
const AUXILIARIES: [&str; 22] = [
    "must",
    "can",
    "should",
    "may",
    "will",
    "be",
    "is",
    "are",
    "run",
    "runs",
    "start",
    "starts",
    "only",
    "all",
    "both",
    "land",
    "complete",
    "completed",
    "done",
    "come",
    "comes",
    "proceed",
];
/// The longest remark in parentheses that is stepped over.
const LONGEST_REMARK: usize = 40;

/// An id, or a range of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct IdRange<'a> {
    pub first: &'a str,
    pub last: Option<&'a str>,
}

/// A task's own words on what it waits for.
pub struct Mention<'a> {
    pub ranges: Vec<IdRange<'a>>,
    /// A statement of its own, as opposed to a passing remark.
    pub is_declared: bool,
}

pub enum Statement<'a> {
    Order {
        first: Vec<IdRange<'a>>,
        then: Vec<IdRange<'a>>,
        is_arrow: bool,
    },
    /// Each of the first runs beside each of the second.
    Parallel(Vec<IdRange<'a>>, Vec<IdRange<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    DependsOn,
    After,
    Before,
    Arrow,
}

/// Knows what this plan's ids look like.
pub struct Grammar {
    prefixes: HashSet<String>,
}

impl Grammar {
    pub fn of<'a>(ids: impl Iterator<Item = &'a str>) -> Self {
        Self { prefixes: ids.map(|id| ids::prefix(id).to_ascii_lowercase()).collect() }
    }

    /// The ids in the value of a `Dependencies:` line.
    pub fn field<'a>(&self, tokens: &[Token<'a>]) -> Vec<IdRange<'a>> {
        let mut ranges = Vec::new();
        let mut at = 0;
        while at < tokens.len() {
            let (found, end) = self.list(tokens, past_word(tokens, at, &["after", "requires"]));
            ranges.extend(found);
            at = end.max(at);
            while tokens.get(at).is_some_and(|token| *token != And) {
                at = past_remark(tokens, at).max(at + 1);
            }
            at += 1;
        }
        ranges
    }

    /// Each "depends on", "after" and the like in a task's text. One without ids has no ranges.
    pub fn mentions<'a>(&self, tokens: &[Token<'a>]) -> Vec<Mention<'a>> {
        (0..tokens.len()).filter_map(|at| self.mention_at(tokens, at)).collect()
    }

    fn mention_at<'a>(&self, tokens: &[Token<'a>], at: usize) -> Option<Mention<'a>> {
        let (verb, object) = verb_at(tokens, at)?;
        if at > 0 && is_word(tokens, at - 1, &["not", "no", "never", "t"]) {
            return None;
        }
        match verb {
            Verb::DependsOn => self.depends_on_mention(tokens, at, object),
            Verb::After => self.after_mention(tokens, at, object),
            Verb::Before | Verb::Arrow => None,
        }
    }

    fn depends_on_mention<'a>(&self, tokens: &[Token<'a>], verb: usize, object: usize) -> Option<Mention<'a>> {
        let (ranges, end) = self.list(tokens, object);
        if opens_clause(tokens, verb) {
            let is_vague =
                end == object && tokens[..verb].last() != Some(&And) && !is_word(tokens, object, &["none", "nothing"]);
            return (!ranges.is_empty() || is_vague).then_some(Mention { ranges, is_declared: true });
        }
        if ranges.is_empty() {
            return None;
        }
        let ends_clause = !matches!(tokens.get(end), Some(Word(_)));
        let has_other_subject =
            is_word(tokens, verb - 1, &["which", "that", "it"]) || self.id_at(tokens, verb - 1).is_some();
        Some(Mention { ranges, is_declared: ends_clause && !has_other_subject })
    }

    fn after_mention<'a>(&self, tokens: &[Token<'a>], verb: usize, object: usize) -> Option<Mention<'a>> {
        let (mut ranges, end) = self.list(tokens, object);
        let opens_remark = tokens[..verb].last() == Some(&Open);
        let numbers_are_ids =
            is_word(tokens, object, &TASK_WORDS) || (opens_remark && is_word(tokens, verb, &["after"]));
        if !numbers_are_ids {
            // "requires 3.11" is a version.
            ranges.retain(|range| !ids::prefix(range.first).is_empty());
        }
        if ranges.is_empty() {
            return None;
        }
        Some(Mention { ranges, is_declared: opens_remark && tokens.get(end) == Some(&Close) })
    }

    /// What a line of a dependencies section says: `T005 depends on T004`, `T001 blocks T002`, `T001 → T002 → T003`.
    pub fn statements<'a>(&self, tokens: &[Token<'a>]) -> Vec<Statement<'a>> {
        let mut statements = Vec::new();
        let mut at = 0;
        while at < tokens.len() {
            let (mut subject, mut end) = self.list(tokens, at);
            if !subject.is_empty()
                && let Some(others) = self.parallel_with(tokens, end, &subject)
            {
                statements.push(Statement::Parallel(subject.clone(), others));
            }
            while !subject.is_empty()
                && let Some((verb, next)) = verb_at(tokens, past_auxiliaries(tokens, end))
                && (opens_clause(tokens, at) || verb == Verb::Arrow)
            {
                let (mut object, object_end) = self.list(tokens, next);
                end = object_end;
                // In "T2 after T1, T3 after T2" the last id opens the next statement.
                let goes_on = verb_at(tokens, end).is_some() || is_word(tokens, end, &AUXILIARIES);
                let is_cut = goes_on && object.len() > 1;
                let next_subject = if is_cut { object.split_off(object.len() - 1) } else { object.clone() };
                let (first, then) =
                    if matches!(verb, Verb::Before | Verb::Arrow) { (subject, object) } else { (object, subject) };
                statements.push(Statement::Order { first, then, is_arrow: verb == Verb::Arrow });
                subject = if is_cut || (verb == Verb::Arrow && tokens.get(end) == Some(&Arrow)) {
                    next_subject
                } else {
                    Vec::new()
                };
            }
            at = end.max(at + 1);
        }
        statements
    }

    /// The ids from `start` on, and where they end.
    pub fn list<'a>(&self, tokens: &[Token<'a>], start: usize) -> (Vec<IdRange<'a>>, usize) {
        let mut ranges = Vec::new();
        let mut at = start;
        let mut end = start;
        let mut is_labelled = false;
        loop {
            if is_word(tokens, at, &TASK_WORDS) {
                at += 1;
                is_labelled = true;
            }
            if matches!(tokens.get(at), Some(Word(word)) if is_placeholder(word)) && tokens.get(at + 1) == Some(&And) {
                at += 2;
                continue;
            }
            let Some(first) = self.id_at(tokens, at) else { break };
            // "3 services" is a count.
            let is_count =
                first.bytes().all(|byte| byte.is_ascii_digit()) && matches!(tokens.get(at + 1), Some(Word(_)));
            if is_count && !is_labelled {
                break;
            }
            let joins = tokens.get(at + 1) == Some(&Through) || is_word(tokens, at + 1, &["to"]);
            let far = past_word(tokens, at + 2, &TASK_WORDS);
            let last = match tokens.get(far) {
                Some(Word(last)) if joins && (self.id_at(tokens, far).is_some() || is_number(tokens, far)) => {
                    Some(*last)
                }
                _ => None,
            };
            let after = if last.is_some() { far + 1 } else { at + 1 };
            end = past_remark(tokens, after);
            if !names_other_feature(tokens, after) {
                ranges.push(IdRange { first, last });
            } else if end == after {
                return (Vec::new(), end);
            }
            if tokens.get(end) != Some(&And) {
                break;
            }
            at = end + 1;
        }
        (ranges, end)
    }

    /// What `subject` is said to run in parallel with: the tasks named, else itself.
    fn parallel_with<'a>(&self, tokens: &[Token<'a>], at: usize, subject: &[IdRange<'a>]) -> Option<Vec<IdRange<'a>>> {
        let at = past_auxiliaries(tokens, at);
        let at = past_word(tokens, at, &["in"]);
        if !is_word(tokens, at, &["parallel", "concurrently"]) {
            return None;
        }
        if is_word(tokens, at + 1, &["with"]) {
            return Some(self.list(tokens, at + 2).0);
        }
        let is_plain = matches!(tokens.get(at + 1), None | Some(Stop | Open | Close))
            || is_word(tokens, at + 1, &["after", "once"]);
        is_plain.then(|| subject.to_vec())
    }

    fn id_at<'a>(&self, tokens: &[Token<'a>], at: usize) -> Option<&'a str> {
        let Some(Word(word)) = tokens.get(at) else { return None };
        let prefix = ids::prefix(word);
        (prefix.len() < word.len() && !is_placeholder(word) && self.prefixes.contains(&prefix.to_ascii_lowercase()))
            .then_some(*word)
    }
}

/// `T0xx`, `T0NN`.
fn is_placeholder(word: &str) -> bool {
    word[ids::prefix(word).len()..].to_ascii_lowercase().ends_with("xx") || word.ends_with("NN")
}

fn is_word(tokens: &[Token], at: usize, words: &[&str]) -> bool {
    matches!(tokens.get(at), Some(Word(word)) if is_one_of(word, words))
}

fn is_number(tokens: &[Token], at: usize) -> bool {
    matches!(tokens.get(at), Some(Word(word)) if word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Whether what follows an id is "of spec 012" or "(feature 003)".
fn names_other_feature(tokens: &[Token], at: usize) -> bool {
    let is_owner = |ahead: usize| is_word(tokens, at + ahead, &["spec", "specs", "feature"]);
    let is_numbered = |ahead: usize| {
        let Some(Word(word)) = tokens.get(at + ahead) else { return false };
        word.len() >= 3
            && word.ends_with(|c: char| c.is_ascii_digit())
            && (is_number(tokens, at + ahead) || word.to_ascii_lowercase().starts_with("spec-"))
    };
    if tokens.get(at) == Some(&Open) {
        return (1..=2).any(|ahead| is_owner(ahead) && is_numbered(ahead + 1));
    }
    is_word(tokens, at, &["of", "in", "from"]) && ((1..=3).any(is_owner) || is_numbered(1))
}

fn opens_clause(tokens: &[Token], at: usize) -> bool {
    at == 0 || !matches!(tokens[at - 1], Word(_))
}

fn past_word(tokens: &[Token], at: usize, words: &[&str]) -> usize {
    if is_word(tokens, at, words) { at + 1 } else { at }
}

fn past_colon(tokens: &[Token], at: usize) -> usize {
    if tokens.get(at) == Some(&Colon) { at + 1 } else { at }
}

fn past_remark(tokens: &[Token], at: usize) -> usize {
    if tokens.get(at) != Some(&Open) {
        return at;
    }
    tokens[at..].iter().take(LONGEST_REMARK).position(|token| *token == Close).map_or(at, |length| at + length + 1)
}

fn past_auxiliaries(tokens: &[Token], start: usize) -> usize {
    let start = past_colon(tokens, start);
    (start..).find(|&at| !is_word(tokens, at, &AUXILIARIES)).unwrap_or(start)
}

/// The verb at `at`, and where its object starts.
fn verb_at(tokens: &[Token], at: usize) -> Option<(Verb, usize)> {
    let is = |words: &[&str]| is_word(tokens, at, words);
    let then = |words: &[&str]| is_word(tokens, at + 1, words);
    let (verb, length) = match tokens.get(at)? {
        Arrow => (Verb::Arrow, 1),
        Word(_) if is(&["depends", "depend", "dependent", "depende"]) && then(&["on", "upon", "de"]) => {
            (Verb::DependsOn, 2)
        }
        Word(_) if is(&["blocked"]) && then(&["by"]) => (Verb::DependsOn, 2),
        Word(_)
            if is(&["depends", "deps", "dep", "dependencies", "dependency"]) && tokens.get(at + 1) == Some(&Colon) =>
        {
            (Verb::DependsOn, 1)
        }
        Word(_) if is(&["依赖", "依赖于", "依存"]) => (Verb::DependsOn, 1),
        Word(_) if is(&["after", "requires", "require", "needs", "depends"]) => (Verb::After, 1),
        Word(_) if is(&["before", "blocks", "block", "precedes", "precede", "unblocks"]) => (Verb::Before, 1),
        _ => return None,
    };
    Some((verb, past_colon(tokens, at + length)))
}
