//! `flutter test` and `dart test`.

use super::{Language, Links, Runner, Source, Summary, Text};
use crate::base::Result;
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Count, Pattern};
use crate::verify::suite::Suite;

const MANIFEST: &str = "pubspec.yaml";
const LAST_LINE: &str =
    r"^\d\d:\d\d \+(\d+)(?: ~\d+)?(?: -(\d+))?: (?:All (?:other )?tests (?:passed|skipped)|Some tests failed)";

pub static RUNNER: Runner = Runner {
    name: "dart",
    language: Language::Named("Dart"),
    programs: &["flutter", "dart", "melos"],
    manifests: &[MANIFEST],
    detect: |folder| {
        let tool = tool(folder)?.filter(|_| folder.files().any(|path| (RUNNER.is_test)(folder, path)));
        Ok(tool.map(|tool| Suite::plain(&format!("{tool} test"))))
    },
    is_test: |_, path| path.starts_with("test/") && path.ends_with("_test.dart"),
    links,
    text: Text {
        summaries: &[Summary::Elsewhere(LAST_LINE, counts)],
        failing: |lines| lines::headed(lines, r"^\d\d:\d\d \+\d+(?: ~\d+)? -\d+: (.+) \[E\] *$"),
        failure_start: &[r"^\d\d:\d\d \+.* \[E\] *$", "EXCEPTION CAUGHT BY"],
        library_frames: &[
            r"^\s+(?:package:(?:matcher|test_api|flutter\w*)|dart:)",
            r"^#\d+ .*\((?:package:flutter|dart:)",
        ],
        no_tests: &["^No tests (?:ran|were found)"],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["dart"],
        definitions: &["test(", "testWidgets("],
        skips: &["skip: true", "@Skip("],
        ..Source::DEFAULT
    },
    ..Runner::DEFAULT
};

fn tool(folder: &Folder) -> Result<Option<&'static str>> {
    let manifest = folder.yaml(MANIFEST)?;
    let is_flutter =
        manifest.get("dependencies").has("flutter") || manifest.get("dev_dependencies").has("flutter_test");
    Ok(folder.has(MANIFEST).then_some(if is_flutter { "flutter" } else { "dart" }))
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let manifest = folder.yaml(MANIFEST)?;
    links.names.extend(manifest.get("name").text().map(str::to_owned));
    for list in ["dependencies", "dev_dependencies", "dependency_overrides"] {
        for (name, source) in manifest.get(list).entries() {
            links.needed_names.push(name.clone());
            links.needed_paths.extend(source.get("path").text().map(str::to_owned));
        }
    }
    links
        .generated
        .extend(["android", "ios", "linux", "macos", "windows"].iter().filter_map(|name| folder.resolve(name)));
    Ok(())
}

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let last_line = Pattern::new(LAST_LINE)?;
    let numbers =
        lines.iter().filter_map(|line| last_line.groups(line)).map(|own| own.map(|text| text.parse().unwrap_or(0)));
    Ok(numbers.map(|[passed, failed]: [usize; 2]| Count { ran: passed.saturating_add(failed), failed }).collect())
}
