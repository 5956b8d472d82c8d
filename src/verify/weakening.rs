//! Measures a project's tests, and tells whether they got weaker.

use super::runners;
use super::tree::Tree;
use crate::base::paths::ROOT;
use crate::base::{counted, escape};
use crate::project::layout;
use crate::record::evidence::{Measure, Outcome, SuiteMeasure};

fn may_hold_tests(path: &str) -> bool {
    let lower = path.to_ascii_lowercase();
    layout::is_code(path) && (lower.contains("test") || lower.contains("spec") || lower.ends_with(".rs"))
}

/// The tests that the source defines and switches off.
pub fn measure(tree: &Tree, suites: Vec<SuiteMeasure>) -> Measure {
    let mut measure = Measure { suites, ..Measure::default() };
    for path in tree.under(ROOT).iter().filter(|path| may_hold_tests(path)) {
        add(&mut measure, path, &tree.text(path).unwrap_or_default());
    }
    measure
}

fn add(measure: &mut Measure, path: &str, source: &str) {
    let lines = source.lines().map(str::trim).filter(|line| {
        !line.starts_with("//") && !line.starts_with('*') && (!line.starts_with('#') || line.starts_with("#["))
    });
    let own: Vec<_> = runners::ALL.iter().map(|runner| &runner.source).filter(|own| own.applies_to(path)).collect();
    let mut skips = 0;
    for line in lines {
        let starts = |start: &&str| line.starts_with(start);
        measure.definitions += usize::from(own.iter().flat_map(|own| own.definitions).any(starts));
        let is_code_at = |at: usize| {
            !line[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_')
                && ['"', '\''].iter().all(|quote| line[..at].matches(*quote).count().is_multiple_of(2))
        };
        let is_marked = |marker: &&str| line.match_indices(marker).any(|(at, _)| is_code_at(at));
        let first_word = line.split([' ', '(']).next().unwrap_or_default();
        let is_skip = |own: &&runners::Source| own.skips.iter().any(is_marked) || own.skip_words.contains(&first_word);
        skips += usize::from(own.iter().any(is_skip));
    }
    if skips > 0 {
        measure.skips.insert(path.to_owned(), skips);
    }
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

/// The ways in which `now` is weaker than `baseline`, for people.
pub fn weakenings(baseline: &Measure, now: &Measure) -> Vec<String> {
    let (mut found, mut counted_suites) = (lost(&baseline.suites, &now.suites), 0);
    for (old, new) in baseline.suites.iter().zip(successors(&baseline.suites, &now.suites)) {
        let (Some(new), place) = (new, place(old)) else { continue };
        if let Some((before, after)) = old.tests.zip(new.tests) {
            counted_suites += 1;
            // A run that fails may stop early.
            match after {
                _ if after >= before || new.outcome.is_some_and(Outcome::is_failure) => {}
                0 => found.push(format!("no tests run any more{place}, where {before} did")),
                _ => found.push(format!("{} ran{place}, where {before} did before", counted(after, "test"))),
            }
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
    if !is_counted && now.definitions < baseline.definitions {
        found.push(format!("{} deleted", counted(baseline.definitions - now.definitions, "test")));
    }
    if now.skips.values().sum::<usize>() > baseline.skips.values().sum() {
        let grown =
            now.skips.iter().filter(|(path, count)| baseline.skips.get(*path).is_none_or(|before| before < count));
        let files: Vec<&str> = grown.map(|(path, _)| path.as_str()).take(5).collect();
        found.push(format!("new skip markers in {}", files.join(", ")));
    }
    found
}

/// The baseline after a run: it only ever rises, and a weakened run leaves it alone.
pub fn raised(baseline: Measure, now: &Measure) -> Measure {
    if !weakenings(&baseline, now).is_empty() {
        return baseline;
    }
    let successors = successors(&baseline.suites, &now.suites);
    let raise = |new: &SuiteMeasure| {
        let old = successors.iter().position(|own| own.is_some_and(|own| std::ptr::eq(own, new)));
        let old = old.map(|at| &baseline.suites[at]);
        // A command that never ran, such as one with a typo, is nothing to hold its correction against.
        let did_run = new.outcome.is_some_and(|outcome| outcome != Outcome::SetupError);
        let tests = new.tests.max(old.and_then(|old| old.tests));
        (did_run || old.is_some()).then(|| SuiteMeasure { tests, ..new.clone() })
    };
    Measure { suites: now.suites.iter().filter_map(raise).collect(), ..now.clone() }
}
