//! `node --test`. A reporter of ours is added; where it can't be, the TAP or spec output names every test.

use std::collections::BTreeSet;

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern};
use crate::verify::report::ReportFormat;
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::{isolation, script};

/// The first version that takes several reporters from its environment.
const VERSION_WITH_REPORTERS: [u32; 2] = [20, 11];
/// The first that prints `spec` and not TAP into a pipe.
const VERSION_WITH_SPEC: [u32; 1] = [23];
const SPEC_FAILURES_HEADING: &str = "✖ failing tests";
const TAP_INDENT: usize = 4;
const SPEC_INDENT: usize = 2;

pub const RUNNER: Runner = Runner {
    name: "node",
    programs: &["--test"],
    test_commands: &["node --test", "tsx --test"],
    prepare,
    rerun: Some(&RerunSteps { narrow, isolate: isolation::node::isolate, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        summaries: &[Summary::WordFirst(r"^(?:#|ℹ) pass \d+$")],
        summary_part: Some(Summary::WordFirst(r"^(?:#|ℹ) (?:fail|skipped|todo) \d+$")),
        results,
        failing,
        failure_start: &[r"^(?:\s*not ok \d|✖ failing tests)"],
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// Options after a file would be taken for files, so they go into the environment.
fn prepare(invocation: &mut Invocation) {
    let inherited = std::env::var("NODE_OPTIONS").unwrap_or_default();
    let has_reporter = invocation.script.contains("--test-reporter") || inherited.contains("--test-reporter");
    // Another package's script may name a reporter, and node refuses one that has no destination beside ours.
    let has_unseen_scripts = script::commands(&invocation.commands).any(super::runs_tasks);
    if has_unseen_scripts || !RUNNER.test_commands.iter().any(|words| invocation.starts(words)) {
        return;
    } else if has_reporter {
        invocation.has_own_reporter = true;
        return;
    }
    let version = invocation.output_of("node", &["--version"]).unwrap_or_default();
    let numbers: Vec<u32> = version.trim_start_matches('v').split('.').map_while(|part| part.parse().ok()).collect();
    if !numbers.is_empty() && numbers[..] < VERSION_WITH_REPORTERS[..] {
        return;
    }
    let Some(ours) = invocation.supply("node.mjs", include_str!("node.mjs")) else { return };
    invocation.report_file(ReportFormat::Events);
    let usual = if numbers[..] < VERSION_WITH_SPEC[..] { "tap" } else { "spec" };
    for reporter in [usual.to_owned(), file_url(&ours)] {
        invocation
            .append_env("NODE_OPTIONS", &format!("--test-reporter={reporter} --test-reporter-destination=stdout"));
    }
}

fn file_url(path: &str) -> String {
    let mut url = "file:///".to_owned();
    for byte in path.replace('\\', "/").trim_start_matches('/').bytes() {
        if byte.is_ascii_alphanumeric() || b"/:.-_".contains(&byte) {
            url.push(char::from(byte));
        } else {
            url.push_str(&format!("%{byte:02X}"));
        }
    }
    url
}

fn test_id(groups: &[&str], title: &str) -> String {
    [groups, &[title]].concat().join(" > ")
}

/// The patterns must come before any file.
fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    let titles: BTreeSet<&str> = narrowing.names().flat_map(|id| id.split(" > ")).collect();
    let patterns = titles.iter().map(|title| format!("--test-name-pattern={}", isolation::node::title_pattern(title)));
    let narrowed = script::with_words("--test", patterns);
    let words: Vec<&str> = command.split(' ').map(|word| if word == "--test" { &narrowed } else { word }).collect();
    Ok(words.join(" "))
}

fn results(lines: &[&str]) -> Result<Vec<TestResult>> {
    if lines.iter().any(|line| line.starts_with("ℹ pass ")) {
        return spec_results(lines);
    }
    let tests = tap_points(lines)?.into_iter().filter(|point| !point.diagnostics.contains(&"type: 'suite'"));
    Ok(tests.map(|test| TestResult::new(&test.id, test.outcome)).collect())
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let failures = match lines.iter().position(|line| line.starts_with(SPEC_FAILURES_HEADING)) {
        Some(start) => spec_failures(lines, start)?,
        None => tap_failures(lines)?,
    };
    // A file that does not load is shown as a test of its name.
    let is_of_file = |failure: &Failure| npm::is_test(&failure.id) && !failure.id.contains(" > ");
    Ok(failures
        .into_iter()
        .map(|failure| if is_of_file(&failure) { failure.of_whole_file() } else { failure })
        .collect())
}

fn tap_failures(lines: &[&str]) -> Result<Vec<Failure>> {
    let mut points = tap_points(lines)?;
    // A group fails with its tests, which are named already.
    let only_holds_failures = |point: &TapPoint| {
        point.diagnostics.contains(&"type: 'suite'") && point.diagnostics.contains(&"failureType: 'subtestsFailed'")
    };
    points.retain(|point| point.outcome == TestOutcome::Failed && !only_holds_failures(point));
    Ok(points.iter().map(TapPoint::failure).collect())
}

/// An `ok` or `not ok` line, of a test or a group.
struct TapPoint<'a> {
    id: String,
    outcome: TestOutcome,
    /// The lines of YAML below it, trimmed.
    diagnostics: Vec<&'a str>,
}

impl TapPoint<'_> {
    fn failure(&self) -> Failure {
        let from_error = self.diagnostics.iter().copied().skip_while(|line| !line.starts_with("error:"));
        let error: Vec<&str> =
            from_error.take_while(|line| !line.starts_with("code:")).filter(|line| !line.is_empty()).collect();
        let first_lines = error[..error.len().min(3)].join(" ");
        let message = first_lines.trim_start_matches("error:").trim_matches([' ', '|', '-', '\'']);
        Failure::new(&self.id, message).caused_by(&error.join("\n"))
    }
}

fn tap_points<'a>(lines: &[&'a str]) -> Result<Vec<TapPoint<'a>>> {
    let subtest = Pattern::new(r"^( *)# Subtest: (.*)$")?;
    let point = Pattern::new(r"^( *)(not ok|ok) \d+(?: - )?(.*?)(?: # (SKIP|TODO).*)?$")?;
    let mut groups = Vec::new();
    let mut points = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([indent, title]) = subtest.groups(line) {
            groups.truncate(indent.len() / TAP_INDENT);
            groups.push(title);
        } else if let Some([indent, status, title, directive]) = point.groups(line) {
            let outcome = match (status, directive) {
                ("ok", "") => TestOutcome::Passed,
                ("ok", _) | (_, "TODO") => TestOutcome::Skipped,
                _ => TestOutcome::Failed,
            };
            let depth = groups.len().min(indent.len() / TAP_INDENT);
            let below = lines[at + 1..].iter().take(lines::MESSAGE_LINES).map(|line| line.trim());
            let diagnostics = below.take_while(|line| *line != "..." && !line.contains("ok ")).collect();
            points.push(TapPoint { id: test_id(&groups[..depth], title), outcome, diagnostics });
        }
    }
    Ok(points)
}

/// The list of failures has only titles. It is in the order of the results above it, which have the groups.
fn spec_failures(lines: &[&str], list_start: usize) -> Result<Vec<Failure>> {
    let mut failed = spec_results(lines)?;
    failed.retain(|result| result.outcome == TestOutcome::Failed);
    let list: Vec<&str> =
        (list_start..lines.len()).filter(|at| !is_result(lines, *at, list_start)).map(|at| lines[at]).collect();
    let mut failures = Vec::new();
    for failure in lines::headed_failures(&list, r"^✖ (.+?)(?: \([\d.]+ms\))?$")? {
        if failure.id == "failing tests:" {
            continue;
        }
        let has_title =
            |result: &TestResult| result.id == failure.id || result.id.ends_with(&format!(" > {}", failure.id));
        failures.push(match failed.iter().position(has_title) {
            Some(at) => failure.of_test(&failed.remove(at).id),
            None => failure,
        });
    }
    // A test fails with its subtests, and is then counted but not listed.
    failures.extend(failed.iter().map(|result| Failure::new(&result.id, "")));
    Ok(failures)
}

/// Whether the line `at` is among the results of a run, and no entry of a list of failures. Another run may follow one.
fn is_result(lines: &[&str], at: usize, list_start: usize) -> bool {
    let names_places = || lines[list_start..].iter().take(4).any(|line| line.starts_with("test at "));
    let has_sign = lines[at].trim_start().starts_with(['✔', '✖', '﹣', '⚠', '▶']);
    has_sign && (at < list_start || (at > list_start && names_places() && !lines[at - 1].starts_with("test at ")))
}

fn spec_results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let group_start = Pattern::new(r"^( *)▶ (.*)$")?;
    let verdict = Pattern::new(r"^( *)(✔|✖|﹣|⚠) (.+?) \([\d.]+ms\)( # .*)?$")?;
    // A suite looks just like a test with subtests, but only the test is counted.
    let groups_are_tests = lines.contains(&"ℹ suites 0");
    let mut groups: Vec<&str> = Vec::new();
    let mut results = Vec::new();
    let list_start = lines.iter().position(|line| line.starts_with(SPEC_FAILURES_HEADING)).unwrap_or(lines.len());
    for line in (0..lines.len()).filter(|at| is_result(lines, *at, list_start)).map(|at| lines[at]) {
        if let Some([indent, title]) = group_start.groups(line) {
            groups.truncate(indent.len() / SPEC_INDENT);
            // Older versions close a group with the same sign, and its duration.
            if !line.ends_with("ms)") {
                groups.push(title);
            }
        } else if let Some([indent, sign, title, directive]) = verdict.groups(line) {
            let depth = indent.len() / SPEC_INDENT;
            let closes_group = depth < groups.len();
            groups.truncate(depth);
            let outcome = match (sign, directive) {
                ("✔", "") => TestOutcome::Passed,
                ("✖", "") => TestOutcome::Failed,
                _ => TestOutcome::Skipped,
            };
            if !closes_group || groups_are_tests {
                results.push(TestResult::new(&test_id(&groups, title), outcome));
            }
        }
    }
    Ok(results)
}
