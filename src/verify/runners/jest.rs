//! Jest, also behind `react-scripts`.

use std::fs::File;
use std::io::BufReader;

use serde::Deserialize;

use super::npm;
use crate::base::{Result, paths};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::isolation;
use crate::verify::lines::{self, Pattern, any_line_has};
use crate::verify::report::{ReportFormat, events};
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::ReportedTest;

const SUMMARY: &str = r"^Tests: +\d+ .*total$";

pub const RUNNER: Runner = Runner {
    name: "jest",
    programs: &["jest", "react-scripts"],
    test_commands: &["jest", "react-scripts test"],
    detect: |folder| {
        let is_used = npm::depends_on(folder, "jest")? && npm::has_tests(folder);
        Ok(is_used.then(|| Suite::running("npx jest", "jest")))
    },
    is_guess: true,
    prepare,
    rerun: Some(&RerunSteps {
        narrow: |command, narrowing| isolation::node::only_files(command, narrowing, "--coverage=false", as_pattern),
        isolate: isolation::node::isolate,
        ..RerunSteps::DEFAULT
    }),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(SUMMARY, |lines| lines::counts_with_files(lines, "Test Suites:", SUMMARY))],
        failing,
        failure_start: &[r"^\s*● [^C]"],
        failed_test: &[r"^ ?FAIL +\S+\.[cm]?[jt]sx?\b", r"^\s*● +process\.exit called"],
        no_tests: &["^No tests found, exiting"],
        no_tests_code: Some(1),
        gave_up: &["^● Validation Error", "^Error: Jest: ", r"^\s+at .*[/\\]jest-config[/\\]"],
        other_failure: &[r#"^Jest: .*coverage threshold"#],
        fails_under_ci: |lines| any_line_has(lines, "New snapshot was not written"),
        ci_advice: "Jest then writes no new snapshot. Run it once yourself, with `--ci=false`, to write it",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(invocation: &mut Invocation) {
    if invocation.script.contains("--json") || invocation.script.contains("--outputFile") {
        return;
    }
    for program in RUNNER.test_commands {
        invocation.add_options(program, |invocation| {
            vec!["--json".into(), format!("--outputFile={}", invocation.report_file(ReportFormat::Custom(read_report)))]
        });
    }
}

/// Jest takes a file for a regular expression.
fn as_pattern(path: &str) -> String {
    path.replace(['(', ')', '[', ']', '{', '}', '+', '$', '^'], ".")
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let file_heading = Pattern::new(r"^ ?FAIL +(?:\S+ +)?(?:\./)?(\S+\.\w+)")?;
    let test_heading = Pattern::new(r"^  ● (.+)$")?;
    let mut file = "";
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([path]) = file_heading.groups(line) {
            file = path;
        }
        let message = || lines::first_text(&lines[at + 1..]);
        match test_heading.groups(line) {
            None | Some(["Console"]) => {}
            Some(["Test suite failed to run"]) => failures.push(Failure::new(file, message()).of_whole_file()),
            Some([name]) => failures.push(Failure::new(&format!("{file} > {}", name.replace(" › ", " > ")), message())),
        }
    }
    Ok(failures)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JestReport {
    test_results: Vec<TestFile>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TestFile {
    name: std::path::PathBuf,
    status: Status,
    message: ErrorMessage,
    assertion_results: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Test {
    ancestor_titles: Vec<Box<str>>,
    title: Box<str>,
    status: Status,
    failure_messages: Option<Vec<ErrorMessage>>,
    invocations: Option<usize>,
}

#[derive(Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum Status {
    Passed,
    Failed,
    #[serde(other)]
    NotRun,
}

/// The line of a message that says what is wrong. The rest, with its stack, is dropped as it is read.
#[derive(Deserialize)]
#[serde(from = "String")]
struct ErrorMessage(Failure);

impl From<String> for ErrorMessage {
    fn from(text: String) -> Self {
        Self(events::failure("", &text))
    }
}

/// Vitest writes this format too.
pub fn read_report(folder: &Folder, source: BufReader<File>) -> Option<Vec<ReportedTest>> {
    let report: JestReport = serde_json::from_reader(source).ok()?;
    let mut tests = Vec::new();
    for file in report.test_results {
        let path = paths::relative(&folder.full_path(), &file.name);
        let has_failed_test = file.assertion_results.iter().any(|test| test.status == Status::Failed);
        if file.status == Status::Failed && !has_failed_test {
            tests.push(ReportedTest::Failed(file.message.0.of_test(&path).of_whole_file()));
        }
        tests.extend(file.assertion_results.into_iter().map(|test| reported_test(&path, test)));
    }
    Some(tests)
}

fn reported_test(path: &str, test: Test) -> ReportedTest {
    let mut id = path.to_owned();
    for title in test.ancestor_titles.iter().chain([&test.title]) {
        id.extend([" > ", title]);
    }
    // Jest counts the attempts, and Vitest keeps the errors of the earlier ones.
    let was_retried = test.invocations > Some(1) || test.failure_messages.as_ref().is_some_and(|all| !all.is_empty());
    match test.status {
        Status::Passed if was_retried => ReportedTest::Flaky { id },
        Status::Passed => ReportedTest::Passed { id },
        Status::NotRun => ReportedTest::Skipped { id },
        Status::Failed => match test.failure_messages.unwrap_or_default().into_iter().next() {
            Some(ErrorMessage(failure)) => ReportedTest::Failed(failure.of_test(&id)),
            None => ReportedTest::Failed(Failure::new(&id, "")),
        },
    }
}
