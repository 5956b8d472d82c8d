//! Vitest.

use super::{jest, npm};
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::invocation::Invocation;
use crate::verify::isolation;
use crate::verify::lines::{self, any_line_has};
use crate::verify::report::ReportFormat;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::suite::Suite;

const SUMMARY: &str = r"^\s+Tests +(?:\d+ .*\(\d+\)|no tests)$";

pub const RUNNER: Runner = Runner {
    name: "vitest",
    programs: &["vitest"],
    test_commands: &["vitest"],
    detect: |folder| {
        let is_used = npm::depends_on(folder, "vitest")? && npm::has_tests(folder);
        Ok(is_used.then(|| Suite::running("npx vitest run", "vitest run")))
    },
    is_guess: true,
    prepare,
    rerun: Some(&RerunSteps {
        narrow: |command, narrowing| {
            isolation::node::only_files(command, narrowing, "--coverage.enabled=false", str::to_owned)
        },
        isolate: isolation::node::isolate,
        ..RerunSteps::DEFAULT
    }),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(SUMMARY, |lines| lines::counts_with_files(lines, "Test Files", SUMMARY))],
        summary_part: Some(Summary::NumberFirst(r"^ +Errors  \d+ errors?$")),
        failing,
        failure_start: &[r"^(?:⎯)+ (?:Failed|Unhandled) "],
        no_tests: &["^No test files found"],
        no_tests_code: Some(1),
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
    if invocation.starts("vitest") && chooses_reporters(invocation) {
        invocation.has_own_reporter = true;
        return;
    }
    invocation.add_options("vitest", |invocation| {
        let file = invocation.report_file(ReportFormat::Custom(jest::read_report));
        vec!["--reporter=default".into(), "--reporter=json".into(), format!("--outputFile.json={file}")]
    });
}

/// Files and groups that failed as a whole are listed first, under a heading of their own.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    const HEADING: &str = r"^ FAIL +(?:\|[^|]+\| +)?(.+?)(?: \[ .* \])?$";
    let tests_start = lines.iter().position(|line| line.contains("⎯ Failed Tests ")).unwrap_or(lines.len());
    let (of_files, of_tests) = lines.split_at(tests_start);
    let mut failures: Vec<Failure> =
        lines::headed_failures(of_files, HEADING)?.into_iter().map(Failure::of_whole_file).collect();
    failures.extend(lines::headed_failures(of_tests, HEADING)?);
    Ok(failures)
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
