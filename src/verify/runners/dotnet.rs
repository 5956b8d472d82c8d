//! `dotnet test`. It is read from its text, since its two test platforms refuse each other's options for a report.

use crate::base::{Result, escape, paths};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

const SOLUTIONS: [&str; 2] = ["*.sln", "*.slnx"];
const FILES: [&str; 4] = [SOLUTIONS[0], SOLUTIONS[1], "*.csproj", "*.fsproj"];
/// The newer platform, and the older one where it is verbose, give each count a line below these.
const SUMMARY_HEADING: &str = r"^(?:Test run summary: |Total tests: \d| *Tests succeeded: ')";

pub const RUNNER: Runner = Runner {
    name: "dotnet",
    language: Language::Named(".NET"),
    programs: &["dotnet"],
    test_commands: &["dotnet test"],
    manifests: &FILES,
    detect: |folder| {
        let Some(line) = command(folder, "test") else { return Ok(None) };
        // Only to report a manifest that does not parse.
        projects(folder)?;
        Ok(Some(Suite::running(&line, "dotnet test")))
    },
    is_test: |folder, path| {
        let has_tests =
            |text: String| ["[Fact", "[Theory", "[Test", "[<Fact", "[<Test"].iter().any(|mark| text.contains(mark));
        paths::has_extension(path, &["cs", "fs"])
            && path.to_lowercase().contains("test")
            && folder.text(path).is_ok_and(has_tests)
    },
    members: |folder, _, _| {
        let listed = if folder.has_any(&SOLUTIONS) { projects(folder)? } else { Vec::new() };
        Ok(listed.iter().filter_map(|dir| folder.resolve(dir)).collect())
    },
    links: |folder, links| {
        links.needed_paths.extend(projects(folder)?);
        Ok(())
    },
    build: |folder| Ok(command(folder, "build")),
    prepare: |invocation| invocation.set_env("DOTNET_CLI_UI_LANGUAGE", "en"),
    output: &OutputSyntax {
        summaries: &[
            Summary::WordFirst(r"^ *(?:Passed|Failed|Skipped)! +- Failed: +\d+, Passed: +\d+"),
            Summary::WordFirst(r"^Test summary: total: \d+, failed: \d+"),
            Summary::Elsewhere(SUMMARY_HEADING, counts_below_heading),
        ],
        failing,
        other_failure: &[r": error [A-Z]+\d+: ", "^The active test run was aborted"],
        failure_start: &[r"^\s+Failed \S.* \[.*s\]$"],
        library_frames: &[r"^\s+at (?:System|Microsoft|Xunit|NUnit)\."],
        no_tests: &["^No test is available in ", "Zero tests ran"],
        no_tests_code: Some(8),
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["cs", "fs"],
        definitions: &["[Fact", "[Theory", "[Test]", "[Test,", "[TestMethod", "[<Fact", "[<Test>"],
        skips: &["Assert.Ignore(", "Assert.Inconclusive(", "Assert.Skip(", "Skip.If"],
        skip_tags: &["Skip =", "Skip=", "[Ignore]", "[Ignore(", "[<Ignore", ", Ignore", "[Explicit", ", Explicit"],
        tagged: &["["],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn counts_below_heading(lines: &[&str]) -> Result<Vec<Count>> {
    let heading = Pattern::new(SUMMARY_HEADING)?;
    let count_line = Pattern::new(r"^ +\w+: \d+$")?;
    let mut counts = Vec::new();
    for (at, _) in lines.iter().enumerate().filter(|(_, line)| heading.matches(line)) {
        let below = lines[at + 1..].iter().take(lines::MESSAGE_LINES).skip_while(|line| !count_line.matches(line));
        let numbers: Vec<&str> = below.take_while(|line| count_line.matches(line)).copied().collect();
        if !numbers.is_empty() {
            counts.push(lines::word_first(&numbers.join(",")));
        }
    }
    Ok(counts)
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^\s*[Ff]ailed (\S.*?) [\[(][<\d][^\])]*s[\])]$")?;
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([id]) = heading.groups(line) {
            let message = lines::first_text_where(&lines[at + 1..], |line| line.trim() != "Error Message:");
            failures.push(Failure::new(id, message));
        }
    }
    Ok(failures)
}

/// `dotnet` refuses to choose among several files, so then the first solution is named.
fn command(folder: &Folder, verb: &str) -> Option<String> {
    match FILES.iter().flat_map(|pattern| folder.named(pattern)).collect::<Vec<_>>().as_slice() {
        [] => None,
        [_] => Some(format!("dotnet {verb}")),
        [first, ..] => Some(format!("dotnet {verb} {}", escape::shell_word(first))),
    }
}

/// The folders of the projects that the solutions and projects here refer to.
fn projects(folder: &Folder) -> Result<Vec<String>> {
    let mut files = Vec::new();
    for name in FILES.iter().flat_map(|pattern| folder.named(pattern)) {
        if name.ends_with("proj") {
            files.extend(folder.xml(name, "ProjectReference", Some("Include"))?);
        } else if name.ends_with("slnx") {
            files.extend(folder.xml(name, "Project", Some("Path"))?);
        } else {
            files.extend(folder.text(name)?.split('"').filter(|text| text.ends_with("proj")).map(str::to_owned));
        }
    }
    Ok(files.iter().map(|file| paths::split(&file.replace('\\', "/")).0.to_owned()).collect())
}
