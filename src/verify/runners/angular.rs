//! An Angular workspace with no `test` script. Karma's output is read here too.

use super::npm;
use crate::base::Result;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

/// Karma writes it anew after each test.
const PROGRESS: &str = r"^(?:\S.*: )?Executed (\d+) of (\d+)(?: \((\d+) FAILED\))?(?: \(skipped \d+\))?( ERROR| DISCONNECTED)?.* \(.* secs?.*\)$";

pub const RUNNER: Runner = Runner {
    name: "angular",
    programs: &["ng"],
    test_commands: &["ng test", "karma start"],
    manifests: &["angular.json", npm::MANIFEST],
    detect: |folder| {
        if !folder.has("angular.json") {
            return Ok(None);
        }
        let has_vitest = npm::depends_on(folder, "vitest")?;
        Ok(Some(Suite::plain(if has_vitest { "npx vitest run" } else { "npx ng test --watch=false" })))
    },
    build: |folder| Ok(folder.has("angular.json").then(|| "npx ng build".to_owned())),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(PROGRESS, last_count)],
        failing: |lines| lines::headed_failures(lines, r"^\S[^(]*\([^)]*\) ([^:].*) FAILED$"),
        other_failure: &[r"^ +An error was thrown in afterAll"],
        no_tests: &["^TOTAL: 0 SUCCESS$"],
        no_tests_code: Some(1),
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn last_count(lines: &[&str]) -> Result<Vec<Count>> {
    let progress = Pattern::new(PROGRESS)?;
    let last = lines.iter().rev().find_map(|line| progress.groups(line));
    let Some([ran, all, failed, error]) = last else { return Ok(Vec::new()) };
    let ran = lines::number(ran);
    let failed = lines::number(failed).saturating_add(usize::from(!error.is_empty()));
    Ok(vec![Count { ran, failed, skipped: lines::number(all).saturating_sub(ran) }])
}
