//! `go test`. It is made verbose, which names every test and keeps the text that people know.

use crate::base::Result;
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines;
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{Language, Links, OutputSyntax, RerunSteps, Runner, Summary, TestSyntax};
use crate::verify::script;
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

pub const RUNNER: Runner = Runner {
    name: "go",
    language: Language::Named("Go"),
    programs: &["go", "gotestsum"],
    test_commands: &["go test"],
    manifests: &["go.mod"],
    detect: |folder| Ok(folder.has("go.mod").then(|| Suite::plain("go test ./..."))),
    is_test: |_, path| path.ends_with("_test.go"),
    links,
    build: |folder| Ok(folder.has("go.mod").then(|| "go build ./...".to_owned())),
    prepare,
    // Go takes each module's version from the copy's own `go.mod`.
    rerun: Some(&RerunSteps { narrow, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(r"^(?:ok  |FAIL|\?   )\t\S", counts)],
        results: |lines| Ok(results(lines)),
        failing: |lines| Ok(failing(lines)),
        failure_start: &[r"^(?:\s*--- FAIL: |panic: |# \S+(?: \[\S+\])?$)"],
        library_frames: &[
            r"^\t\S*/(?:src/(?:runtime|testing|reflect)|pkg/mod)/",
            r"^(?:created by )?(?:testing|runtime)\.",
            r"^panic\(\{0x",
        ],
        failed_test: &[r"--- FAIL: \S+ \([\d.]+s\)$"],
        stopped_early: &["^panic: "],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["go"],
        definitions: &["func Test"],
        skips: &["t.Skip(", "t.Skipf(", "t.SkipNow("],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    for line in folder.text("go.mod")?.lines() {
        match line.split("//").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().as_slice() {
            ["module", name] => links.names.push(name.to_string()),
            [.., "=>", path] if path.starts_with('.') => links.needed_paths.push(path.to_string()),
            [.., name, version] if version.starts_with('v') => links.needed_names.push(name.to_string()),
            _ => {}
        }
    }
    Ok(())
}

/// `-count=1` keeps Go from replaying results, whose cache knows nothing outside the module.
fn prepare(invocation: &mut Invocation) {
    if invocation.has_file("go.mod")
        && let Some(flags) = invocation.output_of("go", &["env", "GOFLAGS"])
    {
        invocation.set_env("GOFLAGS", &format!("{flags} -v -count=1"));
    }
}

fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    let is_test = |part: &&str| ["Test", "Example", "Fuzz"].iter().any(|start| part.starts_with(start));
    let names: Vec<&str> = narrowing.names().filter_map(|id| id.split(['.', '/']).find(is_test)).collect();
    Ok(script::with_words(command, [format!("-run=^({})$", names.join("|"))]))
}

/// `shop/cart` of the line that closes that package's output.
fn finished_package(line: &str) -> Option<&str> {
    let rest = line.strip_prefix("ok  \t").or(line.strip_prefix("FAIL\t"))?;
    rest.split(['\t', ' ']).next()
}

/// Subtests are left out: they count as part of their test.
fn results(lines: &[&str]) -> Vec<TestResult> {
    let mut results = Vec::new();
    let mut in_package = Vec::new();
    for line in lines {
        if let Some(package) = finished_package(line) {
            // In a package that passed, a failure is something that a test printed.
            in_package.retain(|(_, outcome)| *outcome != TestOutcome::Failed || line.starts_with("FAIL"));
            for (name, outcome) in in_package.drain(..) {
                results.push(TestResult::new(&format!("{package}.{name}"), outcome));
            }
        } else {
            in_package.extend(verdict(line).filter(|(name, _)| !name.contains('/')));
        }
    }
    // The run ended before it named their package.
    results.extend(in_package.into_iter().map(|(name, outcome)| TestResult::new(name, outcome)));
    results
}

/// The test and its outcome in `--- PASS: TestTotal (0.00s)`, which may follow a line that the test left unfinished.
fn verdict(line: &str) -> Option<(&str, TestOutcome)> {
    let (status, rest) = line.rsplit_once("--- ").filter(|_| line.ends_with("s)"))?.1.split_once(": ")?;
    let outcome = match status {
        "PASS" => TestOutcome::Passed,
        "FAIL" => TestOutcome::Failed,
        "SKIP" => TestOutcome::Skipped,
        _ => return None,
    };
    Some((rest.split(' ').next()?, outcome))
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let is_verbose = lines.iter().any(|line| line.starts_with("=== RUN"));
    let package_ran_tests = |line: &&str| {
        (line.starts_with("FAIL\t") && !line.ends_with(" failed]"))
            || (line.starts_with("ok  \t") && !line.ends_with("to run]"))
    };
    // Without -v only the tests that fail are named, which is no count.
    if !is_verbose && lines.iter().any(package_ran_tests) {
        return Ok(Vec::new());
    }
    let mut count = Count::of(&results(lines));
    // A package that does not build fails without a test.
    let failed_packages = lines.iter().filter(|line| line.starts_with("FAIL\t")).count();
    count.failed = count.failed.max(failed_packages);
    Ok(vec![count])
}

fn failing(lines: &[&str]) -> Vec<Failure> {
    let mut failures = Vec::new();
    let mut package_start = 0;
    let mut in_package: Vec<(&str, Failure)> = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some((name, TestOutcome::Failed)) = verdict(line) {
            // A test fails with its subtests, which say more.
            in_package.retain(|(earlier, _)| !is_subtest_of(name, earlier));
            in_package.push((name, failure_of_test(name, &lines[package_start..], at - package_start)));
        } else if let Some(package) = finished_package(line) {
            if line.starts_with("FAIL") {
                if in_package.is_empty() {
                    failures.push(failure_of_package(package, line, &lines[..at], package_start));
                }
                for (name, failure) in in_package.drain(..) {
                    failures.push(failure.of_test(&format!("{package}.{name}")));
                }
            }
            in_package.clear();
            package_start = at;
        }
    }
    failures
}

fn is_subtest_of(name: &str, parent: &str) -> bool {
    name.strip_prefix(parent).is_some_and(|rest| rest.starts_with('/'))
}

/// With -v a test's messages follow its `=== RUN` line, and otherwise its verdict.
fn failure_of_test(name: &str, lines: &[&str], verdict_at: usize) -> Failure {
    let run_at = lines[..verdict_at].iter().rposition(|line| line.strip_prefix("=== RUN   ") == Some(name));
    let output = &lines[run_at.unwrap_or(verdict_at) + 1..];
    let message = lines::first_text_where(output, |line| line.contains("_test.go:") || line.starts_with("panic: "));
    let logged = output.iter().take_while(|line| line.starts_with(' ') && !line.trim_start().starts_with("--- "));
    let mut cause = vec![message];
    cause.extend(logged.take(lines::MESSAGE_LINES));
    Failure::new(name, message).caused_by(&cause.join("\n"))
}

/// For a package that failed though no test did. `above` is all that was printed before its `closing_line`.
fn failure_of_package(package: &str, closing_line: &str, above: &[&str], package_start: usize) -> Failure {
    let compiler_heading = format!("# {package}");
    let cause: Vec<&str> = match above.iter().rposition(|line| line.starts_with(&compiler_heading)) {
        Some(at) => above[at + 1..].iter().copied().take_while(|line| line.contains(".go:")).collect(),
        None => above[package_start..].to_vec(),
    };
    // Such as `build failed`.
    let verdict = closing_line.rsplit(['\t', '[']).next().unwrap_or_default().trim_end_matches(']');
    let message = &format!("{verdict} {}", cause.iter().find(|line| line.contains(".go:")).unwrap_or(&""));
    Failure::new(package, message).caused_by(&cause.join("\n")).of_whole_file()
}
