//! Playwright's test runner. Beside a `test` script it is no suite of its own: it needs browsers and a server.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;

use serde::Deserialize;

use super::npm;
use crate::base::{Result, paths};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern, any_line_has};
use crate::verify::report::{ReportFormat, events};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::{Count, ReportedTest};

const SUMMARY_LINE: &str = r"^  \d+ (?:passed \([\d.]+\w+\)|flaky|skipped|failed)$";

pub const RUNNER: Runner = Runner {
    name: "playwright",
    programs: &["playwright"],
    test_commands: &["playwright test"],
    detect: |folder| {
        let is_configured =
            ["ts", "js", "mjs", "mts", "cjs"].iter().any(|end| folder.has(&format!("playwright.config.{end}")));
        Ok(is_configured.then(|| Suite::running("npx playwright test", "playwright test")))
    },
    prepare,
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(SUMMARY_LINE, counts)],
        failing,
        failure_start: &[r"^  1\) .* › "],
        no_tests: &["^Error: No tests found"],
        no_tests_code: Some(1),
        other_failure: &[r"^  \d+ errors? (?:was|were) not a part of any test"],
        stopped_early: &[r"^  \d+ (?:did not run|interrupted)$"],
        fails_under_ci: |lines| {
            any_line_has(lines, "is already used, make sure that nothing is running")
                || any_line_has(lines, "focused with '.only' is not allowed")
        },
        ci_advice: "Playwright's usual configuration then reuses no running server and allows no `.only`. Stop the \
                    dev server, or remove `.only`",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// The variable adds a reporter, where the option would replace the project's own.
fn prepare(invocation: &mut Invocation) {
    let folder = invocation.folder;
    // Our file would take the place of the project's.
    let has_json_reporter = |name: &str| {
        let is_named = |quoted: &&str| folder.mentions(name, quoted) != Ok(false);
        name.starts_with("playwright.config.") && ["'json'", "\"json\""].iter().any(is_named)
    };
    if !invocation.starts("playwright test") {
        return;
    } else if invocation.script.contains("json") || folder.files().any(has_json_reporter) {
        invocation.has_own_reporter = true;
        return;
    }
    let file = invocation.report_file(ReportFormat::Custom(read_report));
    invocation.set_env("PW_TEST_REPORTER", "json");
    // The second is the name that older versions read.
    invocation.set_env("PLAYWRIGHT_JSON_OUTPUT_FILE", &file);
    invocation.set_env("PLAYWRIGHT_JSON_OUTPUT_NAME", &file);
}

/// Each outcome has a line, and none is always there.
fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let summary_line = Pattern::new(SUMMARY_LINE)?;
    let counts = lines.iter().filter(|line| summary_line.matches(line)).map(|line| lines::number_first(line));
    Ok(Vec::from_iter(counts.reduce(Count::plus)))
}

/// A flaky test has a heading too, so only those count that the summary lists as failed.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^  \d+\) (.+ › .+?)(?: (?:─)+)? *$")?;
    let location = Pattern::new(r"^(.*?):\d+:\d+( › .*)$")?;
    let flaky_count = Pattern::new(r"^  \d+ flaky$")?;
    let below_flaky = lines.iter().skip_while(|line| !flaky_count.matches(line)).skip(1);
    let flaky: Vec<&str> =
        below_flaky.take_while(|line| line.starts_with("    ")).map(|line| line.trim_matches([' ', '─'])).collect();
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([name]) = heading.groups(line).filter(|[name]| !flaky.contains(name)) {
            let id = location.groups::<2>(name).map_or(name.to_owned(), |parts| parts.concat());
            failures.push(Failure::new(&id.replace(" › ", " > "), lines::first_text(&lines[at + 1..])));
        }
    }
    Ok(failures)
}

#[derive(Deserialize)]
struct PlaywrightReport {
    suites: Vec<Group>,
    errors: Vec<TestError>,
}

/// A file, or a group in one.
#[derive(Deserialize)]
struct Group {
    title: String,
    specs: Vec<Spec>,
    #[serde(default)]
    suites: Vec<Group>,
}

#[derive(Deserialize)]
struct Spec {
    title: String,
    /// One for each project.
    tests: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Test {
    project_name: String,
    status: Status,
    results: Vec<Attempt>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Expected,
    Unexpected,
    Flaky,
    Skipped,
}

#[derive(Deserialize)]
struct Attempt {
    error: Option<TestError>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct TestError {
    message: String,
    location: Option<Location>,
}

#[derive(Deserialize)]
struct Location {
    file: PathBuf,
}

fn read_report(folder: &Folder, source: BufReader<File>) -> Option<Vec<ReportedTest>> {
    let report: PlaywrightReport = serde_json::from_reader(source).ok()?;
    let mut tests = Vec::new();
    for error in report.errors.iter().filter(|error| !error.message.starts_with("Error: No tests found")) {
        let file = error.location.as_ref().map(|location| paths::relative(&folder.full_path(), &location.file));
        let id = file.unwrap_or_else(|| "playwright".to_owned());
        tests.push(ReportedTest::Failed(events::failure(&id, &error.message).of_whole_file()));
    }
    for file in report.suites {
        add_tests(file, "", &mut tests);
    }
    Some(tests)
}

fn add_tests(group: Group, outer: &str, tests: &mut Vec<ReportedTest>) {
    let prefix = format!("{outer}{} > ", group.title);
    for spec in group.specs {
        for mut test in spec.tests {
            let project =
                if test.project_name.is_empty() { String::new() } else { format!("[{}] > ", test.project_name) };
            let id = format!("{project}{prefix}{}", spec.title);
            let error = test.results.pop().and_then(|attempt| attempt.error).unwrap_or_default();
            tests.push(match test.status {
                Status::Expected => ReportedTest::Passed { id },
                Status::Flaky => ReportedTest::Flaky { id },
                Status::Skipped => ReportedTest::Skipped { id },
                Status::Unexpected => ReportedTest::Failed(events::failure(&id, &error.message)),
            });
        }
    }
    for inner in group.suites {
        add_tests(inner, &prefix, tests);
    }
}
