//! Vitest.

use super::{Replay, Runner, Summary, Text, any_line_has, npm};
use crate::verify::isolation::node;
use crate::verify::launch::Launch;
use crate::verify::lines;
use crate::verify::report::{self, Format};
use crate::verify::suite::Suite;

const SUMMARY: &str = r"^\s+Tests +(?:\d+ .*\(\d+\)|no tests)$";

pub static RUNNER: Runner = Runner {
    name: "vitest",
    programs: &["vitest"],
    detect: |folder| {
        let has_tests = || folder.files().any(|path| (RUNNER.is_test)(folder, path));
        Ok((npm::depends_on(folder, "vitest")? && has_tests()).then(|| Suite::running("npx vitest run", "vitest run")))
    },
    is_guess: true,
    prepare,
    replay: Some(Replay {
        word: "vitest",
        isolate: node::isolate,
        narrow: node::only_failing_files,
        prove: |_| Ok(()),
    }),
    text: Text {
        summaries: &[
            Summary::Elsewhere(SUMMARY, |lines| lines::below_files(lines, "Test Files", SUMMARY)),
            Summary::NumberFirst(r"^ +Errors  \d+ errors?$"),
        ],
        failing: |lines| lines::headed(lines, r"^ FAIL +(?:\|[^|]+\| +)?(.+?)(?: \[ .* \])?$"),
        failure_start: &[r"^(?:⎯)+ (?:Failed|Unhandled) "],
        no_tests: &["^No test files found"],
        gave_up: &["^(?:⎯)+ Startup Error "],
        other_failure: &[r"^ERROR: Coverage for ", r"^Vitest caught \d+ unhandled error"],
        fails_under_ci,
        ci_advice: "Vitest then writes no new snapshot and allows no `.only`. Run it once yourself to write the \
                    snapshot, or remove `.only`",
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(launch: &mut Launch) {
    // Reporters on the command line replace the project's own, on which a later step may depend.
    let has_own = |launch: &Launch| {
        let mut configs = launch.folder.files().filter(|name| name.starts_with("vite") && name.contains(".config."));
        ["--reporter", "--outputFile"].iter().any(|flag| launch.script.contains(flag))
            || configs.any(|name| launch.folder.mentions(name, "reporters").unwrap_or(true))
    };
    launch.pass(&["vitest"], |launch| {
        if has_own(launch) {
            return Vec::new();
        }
        let file = launch.report(Format::Junit(report::by_class));
        vec!["--reporter=default".into(), "--reporter=junit".into(), format!("--outputFile.junit={file}")]
    });
}

/// A snapshot that is not there yet is called "mismatched" too, but has no difference to show.
fn fails_under_ci(lines: &[&str]) -> bool {
    let is_new_snapshot = |at: usize| {
        lines[at].contains("Error: Snapshot `")
            && lines[at].ends_with("mismatched")
            && !lines::next_text(&lines[at + 1..], |_| true).contains("Expected")
    };
    (0..lines.len()).any(is_new_snapshot) || any_line_has(lines, "Unexpected .only modifier")
}
