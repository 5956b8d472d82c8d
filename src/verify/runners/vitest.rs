//! Vitest.

use super::npm;
use crate::verify::invocation::Invocation;
use crate::verify::isolation;
use crate::verify::lines::{self, any_line_has};
use crate::verify::report::{self, ReportFormat};
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::suite::Suite;

const SUMMARY: &str = r"^\s+Tests +(?:\d+ .*\(\d+\)|no tests)$";

pub const RUNNER: Runner = Runner {
    name: "vitest",
    programs: &["vitest"],
    detect: |folder| {
        let is_used = npm::depends_on(folder, "vitest")? && npm::has_tests(folder);
        Ok(is_used.then(|| Suite::running("npx vitest run", "vitest run")))
    },
    is_guess: true,
    prepare,
    rerun: Some(&RerunSteps {
        word: "vitest",
        isolate: isolation::node::isolate,
        narrow: isolation::node::only_failing_files,
        prove: |_| Ok(()),
    }),
    output: &OutputSyntax {
        summaries: &[
            Summary::Elsewhere(SUMMARY, |lines| lines::counts_with_files(lines, "Test Files", SUMMARY)),
            Summary::NumberFirst(r"^ +Errors  \d+ errors?$"),
        ],
        failing: |lines| lines::headed_failures(lines, r"^ FAIL +(?:\|[^|]+\| +)?(.+?)(?: \[ .* \])?$"),
        failure_start: &[r"^(?:⎯)+ (?:Failed|Unhandled) "],
        no_tests: &["^No test files found"],
        gave_up: &["^(?:⎯)+ Startup Error "],
        other_failure: &[r"^ERROR: Coverage for ", r"^Vitest caught \d+ unhandled error"],
        fails_under_ci,
        ci_advice: "Vitest then writes no new snapshot and allows no `.only`. Run it once yourself to write the \
                    snapshot, or remove `.only`",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(invocation: &mut Invocation) {
    invocation.add_options(&["vitest"], |invocation| {
        if chooses_reporters(invocation) {
            return Vec::new();
        }
        let file = invocation.report_file(ReportFormat::Junit(report::by_class));
        vec!["--reporter=default".into(), "--reporter=junit".into(), format!("--outputFile.junit={file}")]
    });
}

/// Reporters on the command line replace the project's own, on which a later step may depend.
fn chooses_reporters(invocation: &Invocation) -> bool {
    let folder = invocation.folder;
    let mut configs = folder.files().filter(|name| name.starts_with("vite") && name.contains(".config."));
    ["--reporter", "--outputFile"].iter().any(|flag| invocation.script.contains(flag))
        || configs.any(|name| folder.mentions(name, "reporters").unwrap_or(true))
}

/// A snapshot that is not there yet is called "mismatched" too, but has no difference to show.
fn fails_under_ci(lines: &[&str]) -> bool {
    let is_new_snapshot = |at: usize| {
        lines[at].contains("Error: Snapshot `")
            && lines[at].ends_with("mismatched")
            && !lines::first_text(&lines[at + 1..]).contains("Expected")
    };
    (0..lines.len()).any(is_new_snapshot) || any_line_has(lines, "Unexpected .only modifier")
}
