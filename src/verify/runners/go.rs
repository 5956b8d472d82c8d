//! `go test`. It is made verbose, which names every test and keeps the text that people know.

use super::{Language, Links, Replay, Runner, Source, Summary, Text};
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::launch::Launch;
use crate::verify::lines::{self, Count};
use crate::verify::rerun::{self, Stage};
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
    // Go takes each module's version from the copy's own `go.mod`.
    replay: Some(Replay { word: "go", isolate: |_| Ok(()), narrow, prove: |_| Ok(()) }),
    text: Text {
        summaries: &[Summary::Elsewhere(r"^(?:ok  |FAIL|\?   )\t\S", counts)],
        failing,
        failure_start: &[r"^(?:\s*--- FAIL: |panic: |# \S+(?: \[\S+\])?$)"],
        library_frames: &[
            r"^\t\S*/(?:src/(?:runtime|testing|reflect)|pkg/mod)/",
            r"^(?:created by )?(?:testing|runtime)\.",
            r"^panic\(\{0x",
        ],
        stopped_early: &["^panic: "],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["go"],
        definitions: &["func Test"],
        skips: &["t.Skip(", "t.Skipf(", "t.SkipNow("],
        ..Source::DEFAULT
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
fn prepare(launch: &mut Launch) {
    if launch.holds("go.mod")
        && let Some(flags) = launch.ask("go", &["env", "GOFLAGS"])
    {
        launch.set("GOFLAGS", &format!("{flags} -v -count=1"));
    }
}

fn narrow(command: &str, stage: &mut Stage) -> Result<String> {
    let is_test = |part: &&str| ["Test", "Example", "Fuzz"].iter().any(|start| part.starts_with(start));
    let names: Vec<&str> = stage.ids().filter_map(|id| id.split(['.', '/']).find(is_test)).collect();
    Ok(rerun::with_words(command, [format!("-run=^({})$", names.join("|"))]))
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let starting = |start: &str| lines.iter().filter(|line| line.starts_with(start)).count();
    let has_run = |line: &&str| {
        (line.starts_with("FAIL\t") && !line.ends_with(" failed]"))
            || (line.starts_with("ok  \t") && !line.ends_with("to run]"))
    };
    // Without -v only the tests that fail are named, which is no count.
    if starting("=== RUN") == 0 && lines.iter().any(has_run) {
        return Ok(Vec::new());
    }
    let failed = starting("--- FAIL: ");
    Ok(vec![Count { ran: starting("--- PASS: ") + failed, failed: failed.max(starting("FAIL\t")) }])
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let (mut found, mut in_package, mut start) = (Vec::new(), Vec::<(&str, Failure)>::new(), 0);
    let is_message = |line: &str| line.contains("_test.go:") || line.starts_with("panic: ");
    for (at, line) in lines.iter().enumerate() {
        if let Some(name) = line.trim_start().strip_prefix("--- FAIL: ").and_then(|rest| rest.split(' ').next()) {
            let began = lines[start..at].iter().rposition(|line| line.strip_prefix("=== RUN   ") == Some(name));
            let own = &lines[began.map_or(at, |began| start + began) + 1..];
            // A test fails with its subtests, which say more.
            in_package.retain(|(earlier, _)| !name.strip_prefix(earlier).is_some_and(|rest| rest.starts_with('/')));
            let told =
                own.iter().copied().take_while(|line| line.starts_with(' ') && !line.trim_start().starts_with("--- "));
            let message = lines::next_text(own, is_message);
            let cause = [message].into_iter().chain(told.take(60)).collect::<Vec<_>>().join("\n");
            in_package.push((name, Failure::new("", message).caused_by(&cause)));
        } else if let Some(package) = line.strip_prefix("FAIL\t").and_then(|rest| rest.split(['\t', ' ']).next()) {
            if in_package.is_empty() {
                let heading = lines[..at].iter().rposition(|line| line.starts_with(&format!("# {package}")));
                let errors =
                    heading.map_or(&[][..], |at| &lines[at + 1..]).iter().take_while(|line| line.contains(".go:"));
                let word = line.rsplit(['\t', '[']).next().unwrap_or_default().trim_end_matches(']');
                let told = if heading.is_some() { errors.copied().collect() } else { lines[start..at].to_vec() };
                found.push(Failure::new(package, word).caused_by(&told.join("\n")));
            }
            found.extend(in_package.drain(..).map(|(name, failure)| failure.of_test(&format!("{package}.{name}"))));
            start = at;
        } else if line.starts_with("ok  \t") {
            start = at;
        }
    }
    Ok(found)
}
