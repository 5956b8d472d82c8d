//! CMake's ctest. It runs whatever was built last, so the command builds first.

use std::collections::BTreeMap;

use crate::base::paths::ROOT;
use crate::base::{Result, escape, paths};
use crate::project::{LOCAL_FOLDER, file_kind};
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::lines::{self, Pattern};
use crate::verify::report::{ReportFormat, junit};
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

const MANIFEST: &str = "CMakeLists.txt";
const TOTAL: &str = r"^\d+% tests passed(?:, (\d+) tests failed)? out of (\d+)$";

pub const RUNNER: Runner = Runner {
    name: "ctest",
    language: Language::Named("C"),
    programs: &["ctest", "cmake"],
    test_commands: &["ctest"],
    manifests: &[MANIFEST],
    detect: |folder| {
        let has_tests = folder.mentions(MANIFEST, "enable_testing")? || folder.mentions(MANIFEST, "include(ctest")?;
        let command = || format!("{} && ctest --test-dir {} --output-on-failure", build(folder), build_folder(folder));
        Ok(has_tests.then(|| Suite::running(&command(), "ctest")))
    },
    is_test: |folder, path| {
        let is_source = paths::has_extension(path, &["c", "cc", "cpp", "cxx"]) && file_kind::mentions_tests(path);
        is_source || (path.ends_with(MANIFEST) && folder.mentions(path, "add_test") == Ok(true))
    },
    members: |_, _, below| Ok(dirs_where(below, |_| true)),
    build: |folder| Ok(folder.mentions(MANIFEST, "project")?.then(|| build(folder))),
    prepare: |invocation| {
        if !invocation.script.contains("junit") {
            invocation.add_options("ctest", |invocation| {
                vec!["--output-junit".into(), invocation.report_file(ReportFormat::Junit(junit::by_class))]
            });
        }
    },
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(TOTAL, counts)],
        results,
        failing: |lines| {
            lines::one_line_failures(lines, r"^\s+\d+ - (\S+) \((Failed|Timeout|Not Run|SEGFAULT|Subprocess aborted)\)")
        },
        failure_start: &[r"Test +#\d+: .*\*\*\*(?:Failed|Exception|Timeout)", r"^\S+:\d+:\d+: (?:fatal )?error: "],
        no_tests: &["^No tests were found!!!"],
        no_tests_code: Some(8),
        ..OutputSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

/// The project's own, with the options that it was set up with; else one among our local state, which git ignores.
fn build_folder(folder: &Folder) -> String {
    match folder.dir {
        _ if folder.has("build/CMakeCache.txt") => "build".to_owned(),
        ROOT => format!("{LOCAL_FOLDER}/cmake/root"),
        dir => escape::shell_word(&format!("{}{LOCAL_FOLDER}/cmake/{dir}", "../".repeat(dir.split('/').count()))),
    }
}

fn build(folder: &Folder) -> String {
    format!("cmake -S . -B {0} && cmake --build {0}", build_folder(folder))
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let total = Pattern::new(TOTAL)?;
    let skipped = lines.iter().filter(|line| line.contains("***Skipped")).count();
    let mut counts = Vec::new();
    for [failed, all] in lines.iter().filter_map(|line| total.groups(line)) {
        counts.push(Count { ran: lines::number(all).saturating_sub(skipped), failed: lines::number(failed), skipped });
    }
    Ok(counts)
}

/// With `--repeat`, each attempt has a line.
fn results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let verdict = Pattern::new(r"^ *(?:\d+/\d+ )?Test +#(\d+): (.+?) \.+ *(?:\*\*\*)?(\w+)")?;
    let mut by_number: BTreeMap<usize, TestResult> = BTreeMap::new();
    for [number, name, status] in lines.iter().filter_map(|line| verdict.groups(line)) {
        let number = lines::number(number);
        let has_failed = by_number.get(&number).is_some_and(|earlier| earlier.outcome == TestOutcome::Failed);
        let outcome = match status {
            "Passed" if has_failed => TestOutcome::Flaky,
            "Passed" => TestOutcome::Passed,
            "Skipped" => TestOutcome::Skipped,
            _ => TestOutcome::Failed,
        };
        by_number.insert(number, TestResult::new(name, outcome));
    }
    Ok(by_number.into_values().collect())
}
