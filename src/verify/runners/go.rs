//! `go test`. It is made verbose, which names every test and keeps the text that people know.

use std::process::Command;

use super::{Language, Links, Runner, Source, Summary, Text};
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::launch::Launch;
use crate::verify::lines::{self, Count};
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "go",
    language: Language::Named("Go"),
    programs: &["go", "gotestsum"],
    manifests: &["go.mod"],
    detect: |folder| Ok(folder.has("go.mod").then(|| Suite::plain("go test ./..."))),
    is_test: |_, path| path.ends_with("_test.go"),
    links,
    build: |folder| Ok(folder.has("go.mod").then(|| "go build ./...".to_owned())),
    prepare,
    text: Text {
        summaries: &[Summary::Elsewhere(r"^(?:ok  |FAIL|\?   )\t\S", counts)],
        failing,
        failure_start: &[r"^(?:\s*--- FAIL: |panic: |# \S+(?: \[\S+\])?$)"],
        library_frames: &[
            r"^\t\S*/(?:src/(?:runtime|testing|reflect)|pkg/mod)/",
            r"^(?:created by )?(?:testing|runtime)\.",
            r"^panic\(\{0x",
        ],
        ..Text::SILENT
    },
    source: Source {
        extensions: &["go"],
        definitions: &["func Test"],
        skips: &["t.Skip(", "t.Skipf(", "t.SkipNow("],
        ..Source::SILENT
    },
    ..Runner::SILENT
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
fn prepare(launch: &mut Launch) {
    if launch.holds("go.mod")
        && let Ok(asked) = Command::new("go").args(["env", "GOFLAGS"]).current_dir(&launch.job.folder).output()
    {
        launch.set("GOFLAGS", &format!("{} -v -count=1", String::from_utf8_lossy(&asked.stdout).trim()));
    }
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let starting = |start: &str| lines.iter().filter(|line| line.starts_with(start)).count();
    let has_run =
        |line: &&str| line.starts_with("FAIL\t") || (line.starts_with("ok  \t") && !line.ends_with("to run]"));
    // Without -v only the tests that fail are named, which is no count.
    if starting("=== RUN") == 0 && lines.iter().any(has_run) {
        return Ok(Vec::new());
    }
    let failed = starting("--- FAIL: ");
    Ok(vec![Count { ran: starting("--- PASS: ") + failed, failed: failed.max(starting("FAIL\t")) }])
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let (mut found, mut in_package, mut start) = (Vec::new(), Vec::<(&str, &str)>::new(), 0);
    let is_message = |line: &str| line.contains("_test.go:") || line.starts_with("panic: ");
    for (at, line) in lines.iter().enumerate() {
        if let Some(name) = line.trim_start().strip_prefix("--- FAIL: ").and_then(|rest| rest.split(' ').next()) {
            let began = lines[start..at].iter().rposition(|line| line.strip_prefix("=== RUN   ") == Some(name));
            let own = &lines[began.map_or(at, |began| start + began) + 1..];
            // A test fails with its subtests, which say more.
            in_package.retain(|(earlier, _)| !name.strip_prefix(earlier).is_some_and(|rest| rest.starts_with('/')));
            in_package.push((name, lines::next_text(own, is_message)));
        } else if let Some(package) = line.strip_prefix("FAIL\t").and_then(|rest| rest.split(['\t', ' ']).next()) {
            if in_package.is_empty() {
                found.push(Failure::new(
                    package,
                    line.rsplit(['\t', '[']).next().unwrap_or_default().trim_end_matches(']'),
                ));
            }
            found.extend(
                in_package.drain(..).map(|(name, message)| Failure::new(&format!("{package}.{name}"), message)),
            );
            start = at;
        } else if line.starts_with("ok  \t") {
            start = at;
        }
    }
    Ok(found)
}
