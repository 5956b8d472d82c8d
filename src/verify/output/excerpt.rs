//! The part of a failed run's output that an agent needs: which tests fail, the first failure, and the closing lines.

use super::patterns;
use crate::base::{Result, abridged, escape};
use crate::project::file_kind;
use crate::record::evidence::{Failure, FailureAge};
use crate::record::test_results;
use crate::verify::lines::any_line_has;
use crate::verify::runners;

const NAMED_TESTS: usize = 40;
const SHOWN_LINES: usize = 28;
const CLOSING_LINES: usize = 6;
const LINE_CHARS: usize = 200;

/// The failures that are not new are left out.
pub fn of(lines: &[&str], failing: &[Failure]) -> Result<String> {
    let mut excerpt = Vec::new();
    excerpt.extend(ci_hint(lines));
    let (new, others): (Vec<&Failure>, Vec<&Failure>) =
        failing.iter().partition(|failure| failure.age == FailureAge::New);
    let headlines: Vec<String> = new.iter().copied().map(headline).collect();
    for line in abridged(&headlines, NAMED_TESTS) {
        excerpt.push(escape::clipped(&line, LINE_CHARS));
    }
    for line in first_failure_and_end(&without_others(without_library_frames(lines)?, &new, &others))? {
        excerpt.push(escape::clipped(line, LINE_CHARS));
    }
    excerpt.extend(wrong_command_hint(lines));
    Ok(escape::printable(&excerpt.join("\n")))
}

fn headline(failure: &Failure) -> String {
    if failure.message.is_empty() {
        format!("✗ {}", failure.id)
    } else {
        format!("✗ {}: {}", failure.id, failure.message)
    }
}

fn ci_hint(lines: &[&str]) -> Option<String> {
    let runner = runners::ALL.iter().find(|runner| (runner.output.fails_under_ci)(lines))?;
    Some(format!("phasegate runs tests with CI=true, and that is a cause here: {}.", runner.output.ci_advice))
}

fn wrong_command_hint(lines: &[&str]) -> Option<String> {
    let mut hints = runners::ALL.iter().filter_map(|runner| runner.output.wrong_command);
    let hint = hints.find(|hint| any_line_has(lines, hint.when_output_has))?;
    Some(hint.advice.to_owned())
}

/// Takes out what is printed about `others`: from a line that names one, up to a line that names one of `new`.
fn without_others<'a>(lines: Vec<&'a str>, new: &[&Failure], others: &[&Failure]) -> Vec<&'a str> {
    if others.is_empty() {
        return lines;
    }
    let titles = |failures: &[&Failure]| -> Vec<String> {
        failures.iter().take(NAMED_TESTS).map(|failure| title(&failure.id).to_owned()).collect()
    };
    let new_titles = titles(new);
    let other_titles = titles(others);
    let last_page = lines.len().saturating_sub(CLOSING_LINES / 2);
    let mut is_about_other = false;
    let mut kept = Vec::new();
    for (at, line) in lines.into_iter().enumerate() {
        if new_titles.iter().any(|title| has_words(line, title)) {
            is_about_other = false;
        } else if other_titles.iter().any(|title| has_words(line, title)) {
            is_about_other = true;
        } else if at >= last_page || line.starts_with("===") {
            is_about_other = false;
        }
        if !is_about_other {
            kept.push(line);
        }
    }
    kept
}

/// The last part of a test's id, which is all that every runner prints.
fn title(id: &str) -> &str {
    let id = test_results::without_number(id);
    match id.rsplit_once(" > ").or_else(|| id.rsplit_once("::")) {
        Some((_, title)) => title,
        None if id.contains(' ') || file_kind::is_code(id) => id,
        None => id.rsplit('.').next().unwrap_or(id),
    }
}

fn has_words(line: &str, words: &str) -> bool {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    line.match_indices(words)
        .any(|(at, _)| !line[..at].ends_with(is_in_word) && !line[at + words.len()..].starts_with(is_in_word))
}

/// Blank lines go too.
fn without_library_frames<'a>(lines: &[&'a str]) -> Result<Vec<&'a str>> {
    let library_frame = patterns::of_any_runner(|output| output.library_frames)?;
    let mut kept = Vec::new();
    // Under a frame, Python prints its source.
    let mut is_under_python_frame = false;
    for line in lines.iter().copied().filter(|line| !line.trim().is_empty()) {
        let is_frame_source = is_under_python_frame && line.starts_with("    ");
        let is_frame = library_frame.matches(line);
        is_under_python_frame = is_frame_source || (is_frame && line.contains(".py"));
        if is_frame && closes_pytest_listing(line) {
            drop_pytest_listing(&mut kept);
        }
        if !is_frame && !is_frame_source {
            kept.push(line);
        }
    }
    Ok(kept)
}

/// pytest's long form lists a function first and names its file last: `json/decoder.py:355: JSONDecodeError`.
fn closes_pytest_listing(frame: &str) -> bool {
    frame.split_once(".py:").is_some_and(|(_, rest)| rest.split_whitespace().count() <= 2)
}

/// Takes out what follows pytest's last `_ _ _` divider in this failure, but for the error itself.
fn drop_pytest_listing(kept: &mut Vec<&str>) {
    let is_divider = |line: &str| ["_ _ _", "__", "---", "==="].iter().any(|start| line.starts_with(start));
    let Some(divider) = kept.iter().rposition(|line| is_divider(line)) else { return };
    if kept[divider].starts_with("_ _ _") {
        let listing = kept.split_off(divider);
        kept.extend(listing.into_iter().filter(|line| line.starts_with("E ")));
    }
}

/// Without a failure that we know, it is only the end of the output.
fn first_failure_and_end<'a>(lines: &[&'a str]) -> Result<Vec<&'a str>> {
    let failure_start = patterns::of_any_runner(|output| output.failure_start)?;
    let last_page = lines.len().saturating_sub(SHOWN_LINES + CLOSING_LINES);
    let failure = lines.iter().position(|line| failure_start.matches(line)).unwrap_or(last_page);
    if lines.len() - failure < CLOSING_LINES {
        return Ok(lines[last_page..].to_vec());
    }
    // Verbose Go prints a test's messages before its verdict.
    let above = lines[..failure].iter().rev().take(SHOWN_LINES / 2);
    let start = failure - above.take_while(|line| line.starts_with("    ")).count();
    if start >= last_page {
        return Ok(lines[start..].to_vec());
    }
    Ok([&lines[start..start + SHOWN_LINES], &["…"], &lines[lines.len() - CLOSING_LINES..]].concat())
}
