//! Mocha. It is read from its text, since asking for a report would take its console output away.

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{OutputSyntax, Runner, Summary};

const MAX_TITLES: usize = 12;

pub const RUNNER: Runner = Runner {
    name: "mocha",
    programs: &["mocha"],
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\s+\d+ passing \(.*\)$"), Summary::NumberFirst(r"^\s+\d+ failing$")],
        failing,
        failure_start: &[r"^\s+\d+ failing"],
        no_tests: &["^Error: No test files found"],
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// After the summary, each failure has a number, its titles one a line, and a colon.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let numbered = Pattern::new(r"^  \d+\) (.*)$")?;
    let Some(summary) = lines.iter().position(|line| line.ends_with(" failing")) else { return Ok(Vec::new()) };
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate().skip(summary) {
        let Some([first_title]) = numbered.groups(line) else { continue };
        let Some(depth) = lines[at..].iter().take(MAX_TITLES).position(|line| line.ends_with(':')) else { continue };
        let (other_titles, below) = lines[at + 1..].split_at(depth);
        let mut titles = vec![first_title];
        titles.extend(other_titles.iter().map(|title| title.trim()));
        failures.push(Failure::new(titles.join(" > ").trim_end_matches(':'), lines::first_text(below)));
    }
    Ok(failures)
}
