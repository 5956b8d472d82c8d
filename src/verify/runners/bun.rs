//! bun's own test runner.

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern, any_line_has};
use crate::verify::report::ReportFormat;
use crate::verify::report::junit::JunitCase;
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "bun",
    test_commands: &["bun test"],
    manifests: &[npm::MANIFEST, "bunfig.toml"],
    detect: |folder| Ok(is_used(folder).then(|| Suite::plain("bun test"))),
    is_guess: true,
    prepare,
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^ +\d+ pass$")],
        summary_part: Some(Summary::NumberFirst(r"^ +\d+ (?:fail|skip|todo)$")),
        failing,
        failure_start: &["^error: "],
        failed_test: &[r"^\(fail\) "],
        no_tests_code: Some(1),
        no_tests: &["^No tests found!", "^(?:error: )?0 test files matching"],
        fails_under_ci: |lines| any_line_has(lines, "disabled in CI environments"),
        ci_advice: "bun then writes no new snapshot and allows no `.only`. Run it once yourself to write the \
                    snapshot, or remove `.only`",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn is_used(folder: &Folder) -> bool {
    if folder.has_any(&["bunfig.toml", "bun.lock", "bun.lockb"]) {
        return npm::has_tests(folder);
    }
    let imports_it = |path: &str| npm::is_test(path) && folder.mentions(path, "bun:test") == Ok(true);
    folder.has(npm::MANIFEST) && folder.files().any(imports_it)
}

fn prepare(invocation: &mut Invocation) {
    if invocation.script.contains("--reporter") || invocation.folder.mentions("bunfig.toml", "junit") != Ok(false) {
        return;
    }
    invocation.add_options("bun test", |invocation| {
        let file = invocation.report_file(ReportFormat::JunitOfAttempts(|_, case| test_id(case)));
        vec!["--reporter=junit".into(), format!("--reporter-outfile={file}")]
    });
}

/// Each file's name stands above its tests, and an error above the test that it failed.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let file_heading = Pattern::new(r"^(?:::group::)?(\S+\.[cm]?[jt]sx?):$")?;
    let verdict = Pattern::new(r"^\(fail\) (.+?)(?: \(attempt \d+\))?(?: \[[\d.]+m?s\])?$")?;
    let is_error = |line: &str| {
        line.starts_with("error: ") || line.split(": ").next().is_some_and(|start| start.ends_with("Error"))
    };
    let mut file = "";
    let mut error = "";
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([path]) = file_heading.groups(line) {
            file = path;
        } else if let Some([name]) = verdict.groups(line) {
            failures.push(Failure::new(&format!("{file} > {name}"), std::mem::take(&mut error)));
        } else if *line == "# Unhandled error between tests" {
            failures.push(Failure::new(file, lines::first_text_where(&lines[at..], is_error)).of_whole_file());
        } else if is_error(line) {
            error = line;
        }
    }
    Ok(failures)
}

/// The class lists nested groups innermost first, so it serves only where the report does not nest them.
fn test_id(case: &JunitCase) -> String {
    let groups = match case.groups {
        [] | [_] => case.class.to_owned(),
        [_file, nested @ ..] => nested.join(" > "),
    };
    [case.file, &groups, case.name].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" > ")
}
