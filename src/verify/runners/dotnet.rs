//! `dotnet test`. It is read from its text, since its two test platforms refuse each other's options for a report.

use super::{Language, Runner, Source, Summary, Text};
use crate::base::{Result, escape, paths};
use crate::verify::folder::Folder;
use crate::verify::lines;
use crate::verify::suite::Suite;

const FILES: [&str; 4] = ["*.sln", "*.slnx", "*.csproj", "*.fsproj"];

pub static RUNNER: Runner = Runner {
    name: "dotnet",
    language: Language::Named(".NET"),
    programs: &["dotnet"],
    manifests: &FILES,
    detect: |folder| {
        let Some(line) = command(folder, "test") else { return Ok(None) };
        projects(folder).map(|_| Some(Suite::running(&line, "dotnet test")))
    },
    is_test: |folder, path| {
        let has_tests =
            |text: String| ["[Fact", "[Theory", "[Test", "[<Fact", "[<Test"].iter().any(|mark| text.contains(mark));
        paths::has_extension(path, &["cs", "fs"])
            && path.to_lowercase().contains("test")
            && folder.text(path).is_ok_and(has_tests)
    },
    members: |folder, _, _| {
        let listed = if folder.has_any(&FILES[..2]) { projects(folder)? } else { Vec::new() };
        Ok(listed.iter().filter_map(|dir| folder.resolve(dir)).collect())
    },
    links: |folder, links| projects(folder).map(|dirs| links.needed_paths.extend(dirs)),
    build: |folder| Ok(command(folder, "build")),
    text: Text {
        summaries: &[
            Summary::WordFirst(r"^(?:Passed|Failed|Skipped)! +- Failed: +\d+, Passed: +\d+"),
            Summary::WordFirst(r"^Test summary: total: \d+, failed: \d+"),
        ],
        failing: |lines| lines::named(lines, r"^\s*[Ff]ailed (\S.*?) [\[(][<\d][^\])]*s[\])]$"),
        failure_start: &[r"^\s+Failed \S.* \[.*s\]$"],
        library_frames: &[r"^\s+at (?:System|Microsoft|Xunit|NUnit)\."],
        no_tests: &["^No test is available in ", "Zero tests ran"],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["cs", "fs"],
        definitions: &["[Fact", "[Test]"],
        skips: &["(Skip ="],
        ..Source::DEFAULT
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
        files.extend(match () {
            () if name.ends_with("proj") => folder.xml(name, "ProjectReference", Some("Include"))?,
            () if name.ends_with("slnx") => folder.xml(name, "Project", Some("Path"))?,
            () => folder.text(name)?.split('"').filter(|text| text.ends_with("proj")).map(str::to_owned).collect(),
        });
    }
    Ok(files.iter().map(|file| paths::split(&file.replace('\\', "/")).0.to_owned()).collect())
}
