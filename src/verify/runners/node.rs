//! `node --test`, whose TAP and spec output name every test.

use std::collections::BTreeSet;

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern};
use crate::verify::report::{JunitCase, ReportFormat};
use crate::verify::rerun_setup::RerunSetup;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::{isolation, script};

/// The first version with a JUnit reporter that we can use.
const VERSION_WITH_JUNIT: [u32; 2] = [20, 11];
const SPEC_FAILURES_HEADING: &str = "✖ failing tests";
const TAP_INDENT: usize = 4;
const SPEC_INDENT: usize = 2;

pub const RUNNER: Runner = Runner {
    name: "node",
    programs: &["--test"],
    prepare,
    rerun: Some(&RerunSteps { word: "--test", isolate: isolation::node::isolate, narrow, prove: |_| Ok(()) }),
    output: &OutputSyntax {
        summaries: &[Summary::WordFirst(r"^(?:#|ℹ) pass \d+$"), Summary::WordFirst(r"^(?:#|ℹ) fail \d+$")],
        results,
        failing,
        failure_start: &[r"^(?:\s*not ok \d|✖ failing tests)"],
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// A report is asked for only where a pipe may cut the text: the variable reaches the tests' own processes too.
fn prepare(invocation: &mut Invocation) {
    let is_piped =
        invocation.script.replace("||", "").contains('|') && script::mentions(&invocation.script, &["--test"]);
    let inherited = std::env::var("NODE_OPTIONS").unwrap_or_default();
    let has_reporter = invocation.script.contains("--test-reporter") || inherited.contains("--test-reporter");
    if !is_piped || has_reporter || !has_junit_reporter(invocation) {
        return;
    }
    // NODE_OPTIONS takes the quotes of JSON.
    let file = serde_json::Value::from(invocation.report_file(ReportFormat::Junit(|_, case| junit_id(case))));
    let reporters = "--test-reporter=tap --test-reporter-destination=stdout --test-reporter=junit";
    invocation.append_env("NODE_OPTIONS", &format!("{reporters} --test-reporter-destination={file}"));
}

fn has_junit_reporter(invocation: &Invocation) -> bool {
    let version = invocation.output_of("node", &["--version"]).unwrap_or_default();
    let numbers = version.trim_start_matches('v').split('.').map_while(|number| number.parse::<u32>().ok());
    numbers.ge(VERSION_WITH_JUNIT)
}

fn junit_id(case: &JunitCase) -> String {
    let groups: Vec<&str> = case.groups.iter().map(String::as_str).collect();
    test_id(&groups, case.name)
}

fn test_id(groups: &[&str], title: &str) -> String {
    [groups, &[title]].concat().join(" > ")
}

/// The patterns must come before any file.
fn narrow(command: &str, setup: &mut RerunSetup) -> Result<String> {
    let titles: BTreeSet<&str> = setup.ids().flat_map(|id| id.split(" > ")).collect();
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
    if let Some(start) = lines.iter().position(|line| line.starts_with(SPEC_FAILURES_HEADING)) {
        return lines::headed_failures(&lines[start + 1..], r"^✖ (.+?)(?: \([\d.]+ms\))?$");
    }
    let mut points = tap_points(lines)?;
    // A group fails with its tests, which are named already.
    points.retain(|point| {
        point.outcome == TestOutcome::Failed && !point.diagnostics.contains(&"failureType: 'subtestsFailed'")
    });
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

/// An id here is the title alone, since that is all that this format gives in its list of failures.
fn spec_results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let group_start = Pattern::new(r"^( *)▶ ")?;
    let verdict = Pattern::new(r"^( *)(✔|✖|﹣|⚠) (.+?) \([\d.]+ms\)( # .*)?$")?;
    // A suite looks just like a test with subtests, but only the test is counted.
    let groups_are_tests = lines.contains(&"ℹ suites 0");
    let mut open_groups = 0;
    let mut results = Vec::new();
    for line in lines.iter().take_while(|line| !line.starts_with(SPEC_FAILURES_HEADING)) {
        if let Some([indent]) = group_start.groups(line) {
            // Older versions close a group with the same sign, and its duration.
            open_groups = indent.len() / SPEC_INDENT + usize::from(!line.ends_with("ms)"));
        } else if let Some([indent, sign, title, directive]) = verdict.groups(line) {
            let depth = indent.len() / SPEC_INDENT;
            let closes_group = depth < open_groups;
            open_groups = depth;
            let outcome = match (sign, directive) {
                ("✔", "") => TestOutcome::Passed,
                ("✖", "") => TestOutcome::Failed,
                _ => TestOutcome::Skipped,
            };
            if !closes_group || groups_are_tests {
                results.push(TestResult::new(title, outcome));
            }
        }
    }
    Ok(results)
}
