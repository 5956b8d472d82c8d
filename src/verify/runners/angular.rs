//! An Angular workspace with no `test` script. Karma's output is read here too.

use super::{Runner, Summary, Text, npm};
use crate::base::Result;
use crate::verify::lines::{self, Count, Pattern};
use crate::verify::suite::Suite;

const TOTAL: &str = r"^TOTAL: (?:(\d+) FAILED, )?(\d+) SUCCESS$";

pub static RUNNER: Runner = Runner {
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
    text: Text {
        summaries: &[Summary::Elsewhere(TOTAL, last_total)],
        failing: |lines| lines::headed(lines, r"^\S[^(]*\([^)]*\) ([^:].*) FAILED$"),
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// Each of Karma's reporters prints the total.
fn last_total(lines: &[&str]) -> Result<Vec<Count>> {
    let total = Pattern::new(TOTAL)?;
    let numbers = lines.iter().rev().find_map(|line| total.groups::<2>(line));
    let count = |[failed, passed]: [usize; 2]| Count { ran: failed.saturating_add(passed), failed };
    Ok(Vec::from_iter(numbers.map(|numbers| count(numbers.map(|number| number.parse().unwrap_or(0))))))
}
