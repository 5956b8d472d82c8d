//! `dotnet test`. It is read from its text, since its two test platforms refuse each other's options for a report.

use crate::base::{Result, escape, paths};
use crate::verify::folder::Folder;
use crate::verify::lines;
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

const SOLUTIONS: [&str; 2] = ["*.sln", "*.slnx"];
const FILES: [&str; 4] = [SOLUTIONS[0], SOLUTIONS[1], "*.csproj", "*.fsproj"];

pub const RUNNER: Runner = Runner {
    name: "dotnet",
    language: Language::Named(".NET"),
    programs: &["dotnet"],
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
    output: &OutputSyntax {
        summaries: &[
            Summary::WordFirst(r"^(?:Passed|Failed|Skipped)! +- Failed: +\d+, Passed: +\d+"),
            Summary::WordFirst(r"^Test summary: total: \d+, failed: \d+"),
        ],
        failing: |lines| lines::one_line_failures(lines, r"^\s*[Ff]ailed (\S.*?) [\[(][<\d][^\])]*s[\])]$"),
        failure_start: &[r"^\s+Failed \S.* \[.*s\]$"],
        library_frames: &[r"^\s+at (?:System|Microsoft|Xunit|NUnit)\."],
        no_tests: &["^No test is available in ", "Zero tests ran"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["cs", "fs"],
        definitions: &["[Fact", "[Test]"],
        skips: &["(Skip ="],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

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
