//! `cargo test`, whose text names every test.

use crate::base::{Result, json};
use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::lines::{self, Pattern};
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{Language, Links, OutputSyntax, RerunSteps, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;
use crate::verify::{isolation, script};

const MANIFEST: &str = "Cargo.toml";
/// Finding a message takes a pass over the output.
const MAX_FAILURES_WITH_MESSAGE: usize = 100;

pub const RUNNER: Runner = Runner {
    name: "cargo",
    language: Language::Named("Rust"),
    programs: &["cargo"],
    test_commands: &["cargo test"],
    manifests: &[MANIFEST],
    detect,
    is_test: |folder, path| {
        let has_tests = |text: String| ["#[test]", "#[cfg(test)]", "::test"].iter().any(|mark| text.contains(mark));
        path.ends_with(".rs") && folder.text(path).is_ok_and(has_tests)
    },
    members,
    links,
    build: |folder| Ok(folder.has(MANIFEST).then(|| "cargo check".to_owned())),
    prepare: |invocation| invocation.go_on_after_failure("cargo test", &["--no-fail-fast"]),
    rerun: Some(&RerunSteps { narrow, isolate: isolation::cargo::isolate, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^test result: \w+\. \d+ passed")],
        part_start: &[r"^running \d+ tests?$"],
        results,
        failing,
        failure_start: &[r"^(?:---- .* stdout ----|error(?:\[E\d+\])?: )"],
        library_frames: &[
            r"^\s+(?:\d+: (?:.* as )?\S*(?:core|std|__rustc)::|at .*(?:/rustc/|/\.cargo/registry/))",
            r"^\s*note: .*RUST_BACKTRACE",
        ],
        missing: &["^error: no such command"],
        other_failure: &["^error: could not compile", r"^ +process didn't exit successfully: .*\(signal: "],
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

/// A documentation test's name has spaces, and can't be chosen.
fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    if narrowing.names().any(|name| name.contains(' ')) || command.contains(" -- ") {
        return Ok(command.to_owned());
    }
    let go_on = if command.contains("--no-fail-fast") { "" } else { " --no-fail-fast" };
    Ok(script::with_words(&format!("{command}{go_on} -- --exact"), narrowing.names().map(str::to_owned)))
}

fn results(lines: &[&str]) -> Result<Vec<TestResult>> {
    let verdict = Pattern::new(r"^test (.+?)(?: - should panic)? \.\.\. (ok|FAILED|ignored)(?:, .*)?$")?;
    let mut results = Vec::new();
    for [name, status] in lines.iter().filter_map(|line| verdict.groups(line)) {
        let outcome = match status {
            "ok" => TestOutcome::Passed,
            "FAILED" => TestOutcome::Failed,
            _ => TestOutcome::Skipped,
        };
        results.push(TestResult::new(test_id(name), outcome));
    }
    Ok(results)
}

/// A documentation test is named by its line too, which changes with any edit above it.
fn test_id(name: &str) -> &str {
    name.split_once(" (line ").map_or(name, |(start, _)| start)
}

/// A test's own output may break the line of its verdict. The list of failures that follows is whole.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let mut failures = Vec::new();
    let mut part_start = 0;
    for (at, _) in lines.iter().enumerate().filter(|(_, line)| line.starts_with("test result: ")) {
        let part = &lines[part_start..at];
        let list = part.iter().rposition(|line| *line == "failures:").map_or(&[][..], |start| &part[start + 1..]);
        for name in list.iter().filter_map(|line| line.strip_prefix("    ")) {
            let message = if failures.len() < MAX_FAILURES_WITH_MESSAGE { panic_message(part, name) } else { "" };
            failures.push(Failure::new(test_id(name), message));
        }
        part_start = at;
    }
    Ok(failures)
}

fn panic_message<'a>(lines: &[&'a str], test: &str) -> &'a str {
    let heading = format!("---- {test} stdout ----");
    let Some(at) = lines.iter().position(|line| *line == heading) else { return "" };
    let output = &lines[at + 1..];
    after_panic(output).unwrap_or_else(|| lines::first_text(output))
}

/// The message of the first panic in a test's `output`.
pub fn after_panic<'a>(output: &[&'a str]) -> Option<&'a str> {
    let panic = output.iter().take(lines::MESSAGE_LINES).position(|line| line.contains(" panicked at "))?;
    Some(lines::first_text(&output[panic + 1..]))
}
