//! Measures a project's tests, and tells whether they got weaker.

use super::runners;
use super::tree::Tree;
use crate::base::paths::{self, ROOT};
use crate::base::{counted, escape};
use crate::project::file_kind;
use crate::record::evidence::{Measure, Outcome, SuiteMeasure};

fn may_hold_tests(path: &str) -> bool {
    let lower = path.to_ascii_lowercase();
    file_kind::is_code(path) && (lower.contains("test") || lower.contains("spec") || lower.ends_with(".rs"))
}

/// Whether a parser compares the tests in a file, which then says more than these counts can.
pub type IsParsed = fn(&str) -> bool;

/// The tests that the source defines and switches off, going by how its lines start.
pub fn measure(tree: &Tree, suites: Vec<SuiteMeasure>, is_parsed: IsParsed, max_parsed_bytes: u64) -> Measure {
    let mut measure = Measure { suites, ..Measure::default() };
    for path in tree.under(ROOT).iter().filter(|path| may_hold_tests(path)) {
        let source = tree.text(path).unwrap_or_default();
        // Its tests are not judged, so the loss of one must not explain why fewer ran.
        if is_parsed(path) && source.len() as u64 > max_parsed_bytes {
            continue;
        }
        let (definitions, skips) = count(path, &source);
        measure.definitions += definitions;
        if !is_parsed(path) {
            measure.unparsed += definitions;
            measure.skips.extend((skips > 0).then(|| (path.to_string(), skips)));
        }
    }
    measure
}

/// Whether a line of `source` starts as a test does.
pub fn defines_tests(path: &str, source: &str) -> bool {
    count(path, source).0 > 0
}

/// Whether `marker` starts a word of `line` outside quotes.
fn has_in_code(line: &str, marker: &str) -> bool {
    let mut quotes = [0_usize; 2];
    let mut counted_to = 0;
    for (at, _) in line.match_indices(marker) {
        for (count, quote) in quotes.iter_mut().zip(['"', '\'']) {
            *count += line[counted_to..at].matches(quote).count();
        }
        counted_to = at;
        let starts_word = !line[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
        if starts_word && quotes.iter().all(|count| count.is_multiple_of(2)) {
            return true;
        }
    }
    false
}

fn count(path: &str, source: &str) -> (usize, usize) {
    let lines = source.lines().map(str::trim).filter(|line| {
        !line.starts_with("//") && !line.starts_with('*') && (!line.starts_with('#') || line.starts_with("#["))
    });
    let own: Vec<_> =
        runners::OUTLINES.iter().map(|runner| &runner.source).filter(|own| own.applies_to(path)).collect();
    let (mut definitions, mut skips) = (0, 0);
    for line in lines {
        let starts = |start: &&str| line.starts_with(start);
        definitions += usize::from(own.iter().flat_map(|own| own.definitions).any(starts));
        let is_marked = |marker: &&str| has_in_code(line, marker);
        let first_word = line.split([' ', '(']).next().unwrap_or_default();
        let is_skip = |own: &&runners::Source| own.skips.iter().any(is_marked) || own.skip_words.contains(&first_word);
        skips += usize::from(own.iter().any(is_skip));
    }
    (definitions, skips)
}

/// For each suite of `baseline`, what became of it: it stayed, or got another script, or moved.
fn successors<'a>(baseline: &[SuiteMeasure], now: &'a [SuiteMeasure]) -> Vec<Option<&'a SuiteMeasure>> {
    let tests: [fn(&SuiteMeasure, &SuiteMeasure) -> bool; 3] =
        [|a, b| a.dir == b.dir && a.script == b.script, |a, b| a.dir == b.dir, |a, b| a.script == b.script];
    let (mut found, mut free) = (vec![None; baseline.len()], now.iter().collect::<Vec<_>>());
    for fits in tests {
        for (old, successor) in baseline.iter().zip(&mut found).filter(|(_, successor)| successor.is_none()) {
            *successor = free.iter().position(|new| fits(old, new)).map(|at| free.remove(at));
        }
    }
    found
}

fn shown(script: &str) -> String {
    escape::clipped(script, 120)
}

fn place(suite: &SuiteMeasure) -> String {
    if suite.dir == ROOT { String::new() } else { format!(" in {}", suite.dir) }
}

/// The suites of `baseline` that `now` has nothing in place of, for people.
pub fn lost(baseline: &[SuiteMeasure], now: &[SuiteMeasure]) -> Vec<String> {
    let gone = baseline.iter().zip(successors(baseline, now)).filter(|(_, new)| new.is_none());
    gone.map(|(old, _)| format!("the test command `{}`{} is gone", shown(&old.script), place(old))).collect()
}

/// Whether fewer tests may run in `dir` for a reason that the parser has judged.
fn is_explained(baseline: &Measure, now: &Measure, dir: &str, edited: &[&str]) -> bool {
    let parsed = |own: &Measure| own.definitions.saturating_sub(own.unparsed);
    parsed(now) < parsed(baseline) || edited.iter().any(|path| paths::is_within(path, dir))
}

/// The ways in which `now` is weaker than `baseline`, for people. `edited` are the files in which parsed tests changed.
pub fn weakenings(baseline: &Measure, now: &Measure, edited: &[&str]) -> Vec<String> {
    let (mut found, mut counted_suites) = (lost(&baseline.suites, &now.suites), 0);
    for (old, new) in baseline.suites.iter().zip(successors(&baseline.suites, &now.suites)) {
        let (Some(new), place) = (new, place(old)) else { continue };
        let is_explained = is_explained(baseline, now, &new.dir, edited) && new.tests != Some(0);
        if let Some((before, after)) = old.tests.zip(new.tests).filter(|_| !is_explained) {
            counted_suites += 1;
            // A run that fails may stop early.
            match after {
                _ if after >= before || new.outcome.is_some_and(Outcome::is_failure) => {}
                0 => found.push(format!("no tests run any more{place}, where {before} did")),
                _ => found.push(format!("{} ran{place}, where {before} did before", counted(after, "test"))),
            }
        }
        let is_uncounted =
            new.tests.is_none() && new.outcome.is_some_and(|own| !own.is_failure()) && old.script == new.script;
        if let Some(before) = old.tests.filter(|before| *before > 0 && is_uncounted) {
            found.push(format!("the run{place} names no tests any more, where {before} ran before"));
        }
        // A suite that is now configured as it was detected has only its command to show.
        if old.script != new.script && old.command != new.script {
            found.push(format!(
                "the test script changed{place} from `{}` to `{}`",
                shown(&old.script),
                shown(&new.script)
            ));
        }
    }
    let is_counted = counted_suites > 0 && counted_suites == now.suites.iter().filter_map(|own| own.outcome).count();
    if !is_counted && now.unparsed < baseline.unparsed {
        found.push(format!("{} deleted", counted(baseline.unparsed - now.unparsed, "test")));
    }
    if now.skips.values().sum::<usize>() > baseline.skips.values().sum() {
        let grown =
            now.skips.iter().filter(|(path, count)| baseline.skips.get(*path).is_none_or(|before| before < count));
        let files: Vec<&str> = grown.map(|(path, _)| path.as_str()).take(5).collect();
        found.push(format!("new skip markers in {}", files.join(", ")));
    }
    found
}

/// The baseline after a run: it falls only for a reason that was judged, and a weakened run leaves it alone.
pub fn raised(baseline: Measure, now: &Measure, edited: &[&str]) -> Measure {
    if !weakenings(&baseline, now, edited).is_empty() {
        return baseline;
    }
    let successors = successors(&baseline.suites, &now.suites);
    let raise = |new: &SuiteMeasure| {
        let old = successors.iter().position(|own| own.is_some_and(|own| std::ptr::eq(own, new)));
        let old = old.map(|at| &baseline.suites[at]);
        // A command that never ran, such as one with a typo, is nothing to hold its correction against.
        let did_run = new.outcome.is_some_and(|outcome| outcome != Outcome::SetupError);
        let is_lowered = new.outcome == Some(Outcome::Pass) && is_explained(&baseline, now, &new.dir, edited);
        let tests = new.tests.max(old.filter(|_| !is_lowered).and_then(|old| old.tests));
        (did_run || old.is_some()).then(|| SuiteMeasure { tests, ..new.clone() })
    };
    Measure { suites: now.suites.iter().filter_map(raise).collect(), ..now.clone() }
}
