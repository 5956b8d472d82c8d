//! Python tests that nothing says how to run: unittest where they are written for it, else pytest.

use std::collections::BTreeSet;

use super::python;
use crate::base::paths::ROOT;
use crate::base::{Result, escape, paths};
use crate::project::file_kind;
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Pattern};
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;
use crate::verify::{isolation, script};

const RAN: &str = r"^Ran (\d+) tests? in ";
const FAILED_IMPORT: &str = "unittest.loader._FailedTest";
const CLASS_FIXTURES: [&str; 4] = [".setUpClass", ".tearDownClass", ".setUpModule", ".tearDownModule"];
/// How many test files are read to choose the runner.
const SAMPLED_FILES: usize = 20;
const MAX_TRACEBACK_LINES: usize = 200;

pub const RUNNER: Runner = Runner {
    name: "unittest",
    programs: &["unittest"],
    test_commands: &["unittest", "manage.py test"],
    is_test,
    detect,
    prepare: |invocation| {
        // Only then does it name the tests that pass.
        if !script::mentions(&invocation.script, &["-v", "--verbose", "-q", "--quiet"]) {
            invocation.add_options("unittest", |_| vec!["-v".to_owned()]);
        }
    },
    rerun: Some(&RerunSteps { narrow, ..isolation::python::STEPS }),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(RAN, counts)],
        results,
        failing,
        failure_start: &[r"^(?:(?:FAIL|ERROR): |Traceback )"],
        no_tests: &["^NO TESTS RAN"],
        no_tests_code: Some(5),
        failed_test: &[r"^[.sx]*[FE][.sxFE]*$", r" \.\.\. (?:FAIL|ERROR)$"],
        ..OutputSyntax::DEFAULT
    },
    ..python::PYTHON
};

/// Tests in a folder of that name declare themselves; a stray `test_api.py` beside a `package.json` does not.
fn is_test(folder: &Folder, path: &str) -> bool {
    let is_declared =
        path.starts_with("tests/") || path.starts_with("test/") || folder.has_any(python::PYTHON.manifests);
    is_declared && python::is_test(folder, path)
}

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let tests: Vec<&str> = folder.files().filter(|path| python::is_named_as_test(path)).collect();
    let has_tests_right_in = |dir: &&str| tests.iter().any(|path| paths::split(path).0 == *dir);
    let usual_dir = ["tests", "test", ROOT].into_iter().find(has_tests_right_in);
    let mut sample = tests.iter().filter(|path| !is_in_nested_project(folder, path)).take(SAMPLED_FILES);
    if usual_dir.is_none() && !sample.any(|path| is_test(folder, path)) {
        return Ok(None);
    }
    let pytest = python::pytest_command(folder)?;
    let command = match usual_dir {
        Some(dir)
            if discovery_roots(folder, &tests, dir)
                .iter()
                .all(|root| are_written_for_unittest(folder, &tests, root)) =>
        {
            let python = python::interpreter(folder)?;
            let discover = |dir: &str| {
                let top = if imports_from_its_package(folder, &tests, dir) { " -t ." } else { "" };
                format!("{python} -m unittest discover -s {}{top}", escape::shell_word(dir))
            };
            discovery_roots(folder, &tests, dir).into_iter().map(discover).collect::<Vec<_>>().join(" && ")
        }
        // With no configuration, nothing else puts the folder on the import path.
        _ if pytest == "pytest" => "pytest -o pythonpath=.".to_owned(),
        _ => pytest,
    };
    // pytest runs the same tests and more, so going over to it is no change of script.
    Ok(Some(Suite::running(&command, "pytest")))
}

fn is_in_nested_project(folder: &Folder, path: &str) -> bool {
    let has_manifest = |dir: &str| python::PYTHON.manifests.iter().any(|name| folder.has(&format!("{dir}/{name}")));
    let mut parents = path.match_indices('/').map(|(at, _)| &path[..at]);
    parents.any(|dir| !dir.ends_with("tests") && has_manifest(dir))
}

/// `dir`, and the folders of `tests` in it that `discover` does not enter, since one on the way has no `__init__.py`.
fn discovery_roots<'a>(folder: &Folder, tests: &[&'a str], dir: &'a str) -> Vec<&'a str> {
    let mut roots = vec![dir];
    let below = tests.iter().filter(|path| dir != ROOT && paths::is_within(path, dir) && !file_kind::is_fixture(path));
    let dirs: BTreeSet<&str> = below.map(|path| paths::split(path).0).collect();
    for inner in dirs {
        let mut reached = inner;
        while !roots.contains(&reached) && folder.has_listed(&format!("{reached}/__init__.py")) {
            reached = paths::split(reached).0;
        }
        if !roots.contains(&reached) {
            roots.push(inner);
        }
    }
    roots
}

/// A relative import works only if `dir` is loaded as a package, from the folder above it.
fn imports_from_its_package(folder: &Folder, tests: &[&str], dir: &str) -> bool {
    let mut sample = tests.iter().filter(|path| paths::split(path).0 == dir).take(SAMPLED_FILES);
    let has_relative_import = |source: String| source.lines().any(|line| line.starts_with("from ."));
    dir != ROOT
        && folder.has_listed(&format!("{dir}/__init__.py"))
        && sample.any(|path| folder.text(path).is_ok_and(has_relative_import))
}

/// Only those of `tests` that lie right in `dir` are looked at.
fn are_written_for_unittest(folder: &Folder, tests: &[&str], dir: &str) -> bool {
    let mut sample = tests.iter().filter(|path| paths::split(path).0 == dir).take(SAMPLED_FILES);
    sample.all(|path| {
        let source = folder.text(path).unwrap_or_default();
        paths::split(path).1.starts_with("test_")
            && source.contains("unittest")
            && source.contains("TestCase")
            && !source.contains("pytest")
    })
}

fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    // What failed as a whole has no test's name.
    if narrowing.names().any(is_of_no_test) {
        return Ok(command.to_owned());
    }
    Ok(script::with_words(command, narrowing.names().map(|name| format!("-k*{name}"))))
}

fn is_of_no_test(id: &str) -> bool {
    id.starts_with(FAILED_IMPORT) || CLASS_FIXTURES.iter().any(|name| id.ends_with(name))
}

/// The verdict, with the other numbers, follows on a later line. A module that does not load is counted as a test.
fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let ran = Pattern::new(RAN)?;
    let mut counts = Vec::new();
    let mut failed_imports = 0;
    for (at, line) in lines.iter().enumerate() {
        failed_imports += usize::from(line.starts_with("ERROR: ") && line.contains(FAILED_IMPORT));
        let Some([total]) = ran.groups(line) else { continue };
        let verdict = lines::first_text(&lines[at + 1..]);
        let number = |label: &str| {
            let mut parts = verdict.split(['(', ',', ')']).map(str::trim);
            parts.find_map(|part| part.strip_prefix(label)).map_or(0, lines::number)
        };
        let skipped = number("skipped=");
        let failed =
            ["failures=", "errors=", "unexpected successes="].into_iter().map(number).fold(0, usize::saturating_add);
        counts.push(Count {
            ran: lines::number(total).saturating_sub(skipped).saturating_sub(std::mem::take(&mut failed_imports)),
            failed: failed.max(usize::from(verdict.starts_with("FAILED"))),
            skipped,
        });
    }
    Ok(counts)
}

/// With `-v`, each test is named and its status follows, after any docstring or output.
fn results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let heading = Pattern::new(r"^(\w+) \(([\w.]+)\)(?: \.\.\. |$)")?;
    let mut results = Vec::new();
    let mut running = None;
    for line in lines {
        if let Some([name, qualifier]) = heading.groups(line) {
            running = Some(test_id(name, qualifier));
        }
        if let Some(outcome) = outcome_in(line)
            && let Some(id) = running.take()
            && !is_of_no_test(&id)
        {
            results.push(TestResult::new(&id, outcome));
        }
    }
    Ok(results)
}

fn outcome_in(line: &str) -> Option<TestOutcome> {
    if line.contains(" ... skipped ") || line.starts_with("skipped ") {
        return Some(TestOutcome::Skipped);
    }
    match line.rsplit(" ... ").next()? {
        // unittest counts an expected failure among the tests that ran.
        "ok" | "expected failure" => Some(TestOutcome::Passed),
        "FAIL" | "ERROR" | "unexpected success" => Some(TestOutcome::Failed),
        _ => None,
    }
}

/// `qualifier` stands in brackets after the name. Before Python 3.11, it is only the class.
fn test_id(name: &str, qualifier: &str) -> String {
    let suffix = format!(".{name}");
    if qualifier.ends_with(&suffix) { qualifier.to_owned() } else { format!("{qualifier}{suffix}") }
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^(?:FAIL|ERROR|UNEXPECTED SUCCESS): (\S+) \(([\w.]+)\)")?;
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([name, qualifier]) = heading.groups(line) {
            let error = error_lines(&lines[at..]);
            let message = error.first().copied().unwrap_or_default();
            let failure = Failure::new(&test_id(name, qualifier), message).caused_by(&error.join("\n"));
            failures.push(if is_of_no_test(&failure.id) { failure.of_whole_file() } else { failure });
        }
    }
    Ok(failures)
}

/// What follows the traceback of the failure whose heading is the first of `lines`.
fn error_lines<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    // A docstring may stand between the heading and the divider.
    let divider = lines.iter().take(4).position(|line| line.starts_with("---")).unwrap_or(0);
    let body = lines[divider + 1..].iter().copied().take(MAX_TRACEBACK_LINES);
    body.take_while(|line| !line.starts_with("=====") && !line.starts_with("-----"))
        .skip_while(|line| !starts_error(line))
        .collect()
}

fn starts_error(line: &str) -> bool {
    !line.is_empty()
        && !line.starts_with([' ', '-'])
        && !line.starts_with("Traceback")
        // The real error follows that one.
        && !line.contains("Failed to import test module")
}
