//! The part of a failed run's output that an agent needs: which tests fail, the first failure, and the closing lines.

use super::output::any_runners;
use super::runners;
use crate::base::{Result, abridged, escape};
use crate::record::evidence::Failure;

const NAMED_TESTS: usize = 40;
const SHOWN_LINES: usize = 28;
const CLOSING_LINES: usize = 6;
const LINE_CHARS: usize = 200;

pub fn of(lines: &[&str], failing: &[Failure]) -> Result<String> {
    let name = |failure: &Failure| match failure.message.as_str() {
        "" => format!("✗ {}", failure.id),
        message => format!("✗ {}: {message}", failure.id),
    };
    let names: Vec<String> = failing.iter().map(name).collect();
    let is_ours = |runner: &&&runners::Runner| (runner.text.fails_under_ci)(lines);
    let hint = runners::ALL.iter().find(is_ours).map(|runner| {
        format!("phasegate runs tests with CI=true, and that is a cause here: {}.", runner.text.ci_advice)
    });
    let text = failing_part(lines)?.into_iter().map(str::to_owned);
    let shown = abridged(&names, NAMED_TESTS).chain(text).map(|line| escape::clipped(&line, LINE_CHARS));
    let mut doubts = runners::ALL.iter().filter_map(|runner| runner.text.wrong_command);
    let doubt = doubts.find(|(sign, _)| runners::any_line_has(lines, sign)).map(|(_, own)| own.to_owned());
    Ok(escape::printable(&hint.into_iter().chain(shown).chain(doubt).collect::<Vec<_>>().join("\n")))
}

/// pytest's long form lists a function first and names its file last: `json/decoder.py:355: JSONDecodeError`.
fn closes_listing(frame: &str) -> bool {
    frame.split_once(".py:").is_some_and(|(_, rest)| rest.split_whitespace().count() <= 2)
}

/// Takes out what follows pytest's last `_ _ _` rule in this failure, but for the error itself.
fn drop_listing(kept: &mut Vec<&str>) {
    let rule = kept.iter().rposition(|line| ["_ _ _", "__", "---", "==="].iter().any(|start| line.starts_with(start)));
    if let Some(rule) = rule.filter(|at| kept[*at].starts_with("_ _ _")) {
        let listing = kept.split_off(rule);
        kept.extend(listing.into_iter().filter(|line| line.starts_with("E ")));
    }
}

/// The first failure and the closing lines; without a failure that we know, the end of the output.
fn failing_part<'a>(lines: &[&'a str]) -> Result<Vec<&'a str>> {
    let (failure_start, frame) = (any_runners(|text| text.failure_start)?, any_runners(|text| text.library_frames)?);
    let mut kept: Vec<&str> = Vec::new();
    let mut quotes_source = false;
    for line in lines.iter().copied().filter(|line| !line.trim().is_empty()) {
        // Under a frame, Python prints its source.
        let is_quoted = quotes_source && line.starts_with("    ");
        let is_frame = frame.matches(line);
        quotes_source = is_quoted || (is_frame && line.contains(".py"));
        if is_frame && closes_listing(line) {
            drop_listing(&mut kept);
        }
        kept.extend((!is_frame && !is_quoted).then_some(line));
    }
    let last_page = kept.len().saturating_sub(SHOWN_LINES + CLOSING_LINES);
    let mut start = kept.iter().position(|line| failure_start.matches(line)).unwrap_or(last_page);
    if kept.len() - start < CLOSING_LINES {
        start = last_page;
    } else {
        // Verbose Go prints a test's messages before its verdict.
        start -= kept[..start].iter().rev().take(SHOWN_LINES / 2).take_while(|line| line.starts_with("    ")).count();
    }
    Ok(if start >= last_page {
        kept[start..].to_vec()
    } else {
        [&kept[start..start + SHOWN_LINES], &["…"], &kept[kept.len() - CLOSING_LINES..]].concat()
    })
}
