//! `cargo test` and nextest, whose text names every test.

use crate::base::{Result, json};
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{Language, Links, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

const MANIFEST: &str = "Cargo.toml";
/// Finding a message takes a pass over the output.
const MAX_FAILURES_WITH_MESSAGE: usize = 100;

pub const RUNNER: Runner = Runner {
    name: "cargo",
    language: Language::Named("Rust"),
    programs: &["cargo"],
    manifests: &[MANIFEST],
    detect,
    is_test: |folder, path| {
        let has_tests = |text: String| ["#[test]", "#[cfg(test)]", "::test"].iter().any(|mark| text.contains(mark));
        path.ends_with(".rs") && folder.text(path).is_ok_and(has_tests)
    },
    members,
    links,
    build: |folder| Ok(folder.has(MANIFEST).then(|| "cargo check".to_owned())),
    prepare,
    output: &OutputSyntax {
        summaries: &[
            Summary::NumberFirst(r"^test result: \w+\. \d+ passed"),
            Summary::NumberFirst(r"^\s*Summary \[.*\] [\d/]+ tests? run:"),
        ],
        results,
        failing,
        failure_start: &[r"^(?:---- .* stdout ----|error(?:\[E\d+\])?: )", r"^\s+FAIL \["],
        library_frames: &[
            r"^\s+(?:\d+: (?:.* as )?\S*(?:core|std|__rustc)::|at .*(?:/rustc/|/\.cargo/registry/))",
            r"^\s*note: .*RUST_BACKTRACE",
        ],
        no_tests: &["^error: no tests to run"],
        missing: &["^error: no such command"],
        other_failure: &["^error: could not compile"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["rs"],
        definitions: &["#[test]", "#[tokio::test", "#[rstest"],
        skips: &["#[ignore"],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let manifest = folder.toml(MANIFEST)?;
    let workspace = &manifest["workspace"];
    // At the root of a workspace that is a package too, plain `cargo test` leaves out the members.
    let has_members =
        !manifest["package"].is_null() && !workspace["members"].is_null() && workspace["default-members"].is_null();
    let command = if has_members { "cargo test --workspace" } else { "cargo test" };
    Ok(folder.has(MANIFEST).then(|| Suite::running(command, "cargo test")))
}

fn members(folder: &Folder, _: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let workspace = &folder.toml(MANIFEST)?["workspace"];
    let is_listed_in = |key: &str, inner: &Folder| folder.has_member(json::texts(&workspace[key]), inner);
    if workspace.get("default-members").is_some() {
        return Ok(dirs_where(below, |inner| is_listed_in("default-members", inner)));
    }
    // What a member depends on by path is a member too, and cargo refuses any other crate that is not set apart.
    let is_workspace = |inner: &Folder| inner.toml(MANIFEST).is_ok_and(|manifest| !manifest["workspace"].is_null());
    let has_members = !workspace["members"].is_null();
    Ok(dirs_where(below, |inner| has_members && !is_listed_in("exclude", inner) && !is_workspace(inner)))
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let manifest = folder.toml(MANIFEST)?;
    links.names.extend(manifest["package"]["name"].as_str().map(str::to_owned));
    links.needed_paths.extend(json::all_at(&manifest, "path").into_iter().map(str::to_owned));
    let lists = ["dependencies", "dev-dependencies", "build-dependencies"].map(|list| manifest[list].as_object());
    let inherited = lists.into_iter().flatten().flatten().filter(|(_, source)| source["workspace"] == true);
    links.needed_names.extend(inherited.map(|(name, _)| name.clone()));
    Ok(())
}

fn prepare(invocation: &mut Invocation) {
    if !invocation.job.line.contains("--no-fail-fast") {
        invocation.add_options(&["cargo", "test"], |_| vec!["--no-fail-fast".to_owned()]);
    }
}

fn results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let mut results = cargo_results(lines)?;
    results.extend(nextest_results(lines)?);
    Ok(results)
}

fn cargo_results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let verdict = Pattern::new(r"^test (.+?) \.\.\. (ok|FAILED|ignored)(?:, .*)?$")?;
    let mut results = Vec::new();
    for [name, status] in lines.iter().filter_map(|line| verdict.groups(line)) {
        let outcome = match status {
            "ok" => TestOutcome::Passed,
            "FAILED" => TestOutcome::Failed,
            _ => TestOutcome::Skipped,
        };
        results.push(TestResult::new(name, outcome));
    }
    Ok(results)
}

/// nextest names a skipped test only when it is asked to.
fn nextest_results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let verdict = Pattern::new(r"^\s+(PASS|FAIL|SKIP) \[[^\]]*\] (?:\([^)]*\) )?(.+)$")?;
    let mut results = Vec::new();
    // Below its summary it repeats the failures.
    let mut is_running = false;
    for line in lines {
        if line.trim_start().starts_with("Starting ") {
            is_running = true;
        } else if line.trim_start().starts_with("Summary [") {
            is_running = false;
        } else if is_running && let Some([status, name]) = verdict.groups(line) {
            let outcome = match status {
                "PASS" => TestOutcome::Passed,
                "FAIL" => TestOutcome::Failed,
                _ => TestOutcome::Skipped,
            };
            results.push(TestResult::new(name, outcome));
        }
    }
    Ok(results)
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let mut failures = lines::one_line_failures(lines, r"^(?:test (.+) \.\.\. FAILED)$")?;
    for failure in failures.iter_mut().take(MAX_FAILURES_WITH_MESSAGE) {
        *failure = Failure::new(&failure.id, panic_message(lines, &failure.id));
    }
    failures.extend(lines::one_line_failures(lines, r"^\s+FAIL \[[^\]]*\] (?:\([^)]*\) )?(.+)$")?);
    Ok(failures)
}

fn panic_message<'a>(lines: &[&'a str], test: &str) -> &'a str {
    let heading = format!("---- {test} stdout ----");
    let Some(at) = lines.iter().position(|line| *line == heading) else { return "" };
    let output = &lines[at + 1..];
    match output.iter().take(lines::MESSAGE_LINES).position(|line| line.contains(" panicked at ")) {
        Some(panic) => lines::first_text(&output[panic + 1..]),
        None => lines::first_text(output),
    }
}
