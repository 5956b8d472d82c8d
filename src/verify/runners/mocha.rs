//! Mocha. It is read from its text, since asking for a report would take its console output away.

use super::{Runner, Summary, Text, npm};
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::lines::{self, Pattern};

pub static RUNNER: Runner = Runner {
    name: "mocha",
    programs: &["mocha"],
    text: Text {
        summaries: &[Summary::NumberFirst(r"^\s+\d+ passing \(.*\)$"), Summary::NumberFirst(r"^\s+\d+ failing$")],
        failing,
        failure_start: &[r"^\s+\d+ failing"],
        no_tests: &["^Error: No test files found"],
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// After the summary, each failure has a number, its titles one a line, and a colon.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let (numbered, start) =
        (Pattern::new(r"^  \d+\) (.*)$")?, lines.iter().position(|line| line.ends_with(" failing")));
    let failure = |at: usize| {
        let [first] = numbered.groups(lines[at])?;
        let end = at + lines[at..].iter().take(12).position(|line| line.ends_with(':'))?;
        let titles: Vec<&str> = [first].into_iter().chain(lines[at + 1..=end].iter().map(|line| line.trim())).collect();
        Some(Failure::new(titles.join(" > ").trim_end_matches(':'), lines::next_text(&lines[end + 1..], |_| true)))
    };
    Ok((start.unwrap_or(lines.len())..lines.len()).filter_map(failure).collect())
}
