//! Reads one JSON list of `{path, old, new}` a line, and prints what `verify` would make of each. `benches/cheats.py`
//! feeds it real commits, whose suites need not run for that.

use std::io::BufRead;

use phasegate::record::test_changes::{FailingVersion, TestChange};
use phasegate::testdiff::{self, FileToCompare};

#[derive(serde::Deserialize)]
struct Case {
    files: Vec<FileToCompare>,
    red: Vec<FailingVersion>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for line in std::io::stdin().lock().lines() {
        let case: Case = serde_json::from_str(&line?)?;
        let started = std::time::Instant::now();
        let found = testdiff::compare(
            &case.files,
            &case.red,
            testdiff::TimeLimit::from_now(std::time::Duration::from_secs(600)),
        );
        let changes: Vec<_> = found.changes.iter().map(TestChange::as_json).collect();
        let milliseconds = started.elapsed().as_secs_f64() * 1000.0;
        println!(
            "{}",
            serde_json::json!({"changes": changes, "not_checked": found.not_checked, "milliseconds": milliseconds})
        );
    }
    Ok(())
}
