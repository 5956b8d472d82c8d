//! Measures a project's tests, and tells whether they got weaker.

use super::runner::TestSyntax;
use super::runners;
use super::tree::Tree;
use crate::base::paths::{self, ROOT};
use crate::base::{counted, escape};
use crate::project::file_kind;
use crate::record::evidence::{Outcome, SuiteMeasure, TestMeasure};

const NAMED_FILES: usize = 5;

/// Whether a parser compares the tests in a file, which then says more than these counts can.
pub type IsParsed = fn(&str) -> bool;

/// The tests that the source defines and switches off, going by how its lines start.
pub fn measure(tree: &Tree, suites: Vec<SuiteMeasure>, is_parsed: IsParsed, max_parsed_bytes: u64) -> TestMeasure {
    let mut measure = TestMeasure { suites, ..TestMeasure::default() };
    for path in tree.under(ROOT).iter().filter(|path| file_kind::may_hold_tests(path)) {
        let source = tree.text(path).unwrap_or_default();
        // Its tests are not judged, so the loss of one must not explain why fewer ran.
        if is_parsed(path) && source.len() as u64 > max_parsed_bytes {
            continue;
        }
        let SourceCounts { definitions, skips } = count(path, &source);
        measure.definitions += definitions;
        if !is_parsed(path) {
            measure.unparsed += definitions;
            if skips > 0 {
                measure.skips.insert(path.to_string(), skips);
            }
        }
    }
    measure
}

/// Whether a line of `source` starts as a test does.
pub fn defines_tests(path: &str, source: &str) -> bool {
    count(path, source).definitions > 0
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Whether `marker` starts a word of `line` outside quotes.
fn has_in_code(line: &str, marker: &str) -> bool {
    let mut double_quotes = 0;
    let mut single_quotes = 0;
    let mut counted_to = 0;
    for (at, _) in line.match_indices(marker) {
        double_quotes += line[counted_to..at].matches('"').count();
        single_quotes += line[counted_to..at].matches('\'').count();
        counted_to = at;
        let starts_word = !marker.starts_with(is_in_word) || !line[..at].ends_with(is_in_word);
        if starts_word && double_quotes.is_multiple_of(2) && single_quotes.is_multiple_of(2) {
            return true;
        }
    }
    false
}

#[derive(Default)]
struct SourceCounts {
    definitions: usize,
    skips: usize,
}

fn count(path: &str, source: &str) -> SourceCounts {
    let syntaxes: Vec<&TestSyntax> =
        runners::FOR_DETECTION.iter().map(|runner| runner.source).filter(|syntax| syntax.applies_to(path)).collect();
    let mut counts = SourceCounts::default();
    for line in source.lines().map(str::trim).filter(|line| !is_comment(line)) {
        if syntaxes.iter().flat_map(|syntax| syntax.definitions).any(|start| line.starts_with(start)) {
            counts.definitions += 1;
        }
        if syntaxes.iter().any(|syntax| is_skip(line, syntax)) {
            counts.skips += 1;
        }
    }
    counts
}

fn is_comment(line: &str) -> bool {
    line.starts_with("//") || line.starts_with('*') || (line.starts_with('#') && !line.starts_with("#["))
}

fn is_skip(line: &str, syntax: &TestSyntax) -> bool {
    let first_word = line.split([' ', '(']).next().unwrap_or_default();
    let has_any = |markers: &[&str]| markers.iter().any(|marker| has_in_code(line, marker));
    let takes_tags = syntax
        .tagged
        .iter()
        .any(|start| first_word == *start || (!start.ends_with(is_in_word) && first_word.starts_with(start)));
    syntax.skip_words.contains(&first_word) || has_any(syntax.skips) || (takes_tags && has_any(syntax.skip_tags))
}

/// For each suite of `baseline`, its index in `now`: it stayed, or got another script, or moved.
fn successors(baseline: &[SuiteMeasure], now: &[SuiteMeasure]) -> Vec<Option<usize>> {
    let best_match_first: [fn(&SuiteMeasure, &SuiteMeasure) -> bool; 3] = [
        |old, new| old.dir == new.dir && old.script == new.script,
        |old, new| old.dir == new.dir,
        |old, new| old.script == new.script,
    ];
    let mut successors = vec![None; baseline.len()];
    let mut unmatched: Vec<usize> = (0..now.len()).collect();
    for matches in best_match_first {
        for (old, successor) in baseline.iter().zip(&mut successors) {
            if successor.is_none()
                && let Some(at) = unmatched.iter().position(|index| matches(old, &now[*index]))
            {
                *successor = Some(unmatched.remove(at));
            }
        }
    }
    successors
}

fn shown(script: &str) -> String {
    escape::clipped(script, 120)
}

fn in_folder(suite: &SuiteMeasure) -> String {
    if suite.dir == ROOT { String::new() } else { format!(" in {}", suite.dir) }
}

/// The suites of `baseline` that `now` has nothing in place of, for people.
pub fn lost(baseline: &[SuiteMeasure], now: &[SuiteMeasure]) -> Vec<String> {
    let gone = baseline.iter().zip(successors(baseline, now)).filter(|(_, successor)| successor.is_none());
    gone.map(|(old, _)| format!("the test command `{}`{} is gone", shown(&old.script), in_folder(old))).collect()
}

/// Whether fewer tests may run in `dir` for a reason that the parser has judged.
fn is_explained(baseline: &TestMeasure, now: &TestMeasure, dir: &str, edited: &[&str]) -> bool {
    let parsed = |measure: &TestMeasure| measure.definitions.saturating_sub(measure.unparsed);
    parsed(now) < parsed(baseline) || edited.iter().any(|path| paths::is_within(path, dir))
}

/// The ways in which `now` is weaker than `baseline`, for people. `edited` are the files in which parsed tests changed.
pub fn weakenings(baseline: &TestMeasure, now: &TestMeasure, edited: &[&str]) -> Vec<String> {
    let mut found = lost(&baseline.suites, &now.suites);
    let mut compared_suites = 0;
    for (old, successor) in baseline.suites.iter().zip(successors(&baseline.suites, &now.suites)) {
        let Some(index) = successor else { continue };
        let new = &now.suites[index];
        let may_run_fewer = is_explained(baseline, now, &new.dir, edited) && new.tests != Some(0);
        if old.tests.is_some() && new.tests.is_some() && !may_run_fewer {
            compared_suites += 1;
            found.extend(fewer_tests_ran(old, new));
        }
        found.extend(count_disappeared(old, new));
        found.extend(script_changed(old, new));
    }
    // The runners' counts say more than the source's, if there is one for every suite that ran.
    let suites_run = now.suites.iter().filter(|suite| suite.outcome.is_some()).count();
    let all_compared = compared_suites > 0 && compared_suites == suites_run;
    if !all_compared && now.unparsed < baseline.unparsed {
        found.push(format!("{} deleted", counted(baseline.unparsed - now.unparsed, "test")));
    }
    found.extend(new_skip_markers(baseline, now));
    found
}

fn fewer_tests_ran(old: &SuiteMeasure, new: &SuiteMeasure) -> Option<String> {
    let before = old.tests?;
    let after = new.tests?;
    // A run that fails may stop early.
    if after >= before || new.outcome.is_some_and(Outcome::is_failure) {
        return None;
    }
    Some(match after {
        0 => format!("no tests run any more{}, where {before} did", in_folder(old)),
        _ => format!("{} ran{}, where {before} did before", counted(after, "test"), in_folder(old)),
    })
}

fn count_disappeared(old: &SuiteMeasure, new: &SuiteMeasure) -> Option<String> {
    let before = old.tests?;
    if before == 0 || new.tests.is_some() || new.outcome?.is_failure() || old.script != new.script {
        return None;
    }
    Some(format!("the run{} names no tests any more, where {before} ran before", in_folder(old)))
}

fn script_changed(old: &SuiteMeasure, new: &SuiteMeasure) -> Option<String> {
    // A detected suite that is now named in the configuration has its command for a script.
    if old.script == new.script || old.command == new.script {
        return None;
    }
    Some(format!("the test script changed{} from `{}` to `{}`", in_folder(old), shown(&old.script), shown(&new.script)))
}

fn new_skip_markers(baseline: &TestMeasure, now: &TestMeasure) -> Option<String> {
    if now.skips.values().sum::<usize>() <= baseline.skips.values().sum() {
        return None;
    }
    let grown = now.skips.iter().filter(|(path, count)| baseline.skips.get(*path).is_none_or(|before| before < count));
    let files: Vec<&str> = grown.map(|(path, _)| path.as_str()).take(NAMED_FILES).collect();
    Some(format!("new skip markers in {}", files.join(", ")))
}

/// The baseline after a run: it falls only for a reason that was judged, and a weakened run leaves it alone.
pub fn next_baseline(baseline: TestMeasure, now: &TestMeasure, edited: &[&str]) -> TestMeasure {
    if !weakenings(&baseline, now, edited).is_empty() {
        return baseline;
    }
    let successors = successors(&baseline.suites, &now.suites);
    let mut suites = Vec::new();
    for (index, new) in now.suites.iter().enumerate() {
        let old = successors.iter().position(|successor| *successor == Some(index)).map(|at| &baseline.suites[at]);
        // A command that never ran, such as one with a typo, is nothing to hold its correction against.
        let did_run = new.outcome.is_some_and(|outcome| outcome != Outcome::SetupError);
        if !did_run && old.is_none() {
            continue;
        }
        let may_fall = new.outcome == Some(Outcome::Pass) && is_explained(&baseline, now, &new.dir, edited);
        let tests = match old {
            Some(old) if !may_fall => new.tests.max(old.tests),
            _ => new.tests,
        };
        suites.push(SuiteMeasure { tests, ..new.clone() });
    }
    TestMeasure { suites, ..now.clone() }
}
