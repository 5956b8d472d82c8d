//! An Angular workspace with no `test` script. Karma's output is read here too.

use super::npm;
use crate::base::Result;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

const TOTAL: &str = r"^TOTAL: (?:(\d+) FAILED, )?(\d+) SUCCESS$";

pub const RUNNER: Runner = Runner {
    name: "angular",
    programs: &["ng"],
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
        summaries: &[Summary::Elsewhere(TOTAL, last_total)],
        failing: |lines| lines::headed_failures(lines, r"^\S[^(]*\([^)]*\) ([^:].*) FAILED$"),
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// Each of Karma's reporters prints the total.
fn last_total(lines: &[&str]) -> Result<Vec<Count>> {
    let total = Pattern::new(TOTAL)?;
    let Some([failed, passed]) = lines.iter().rev().find_map(|line| total.groups(line)) else { return Ok(Vec::new()) };
    let failed = lines::number(failed);
    Ok(vec![Count { ran: failed.saturating_add(lines::number(passed)), failed }])
}
