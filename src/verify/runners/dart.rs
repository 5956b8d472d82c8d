//! `flutter test` and `dart test`.

use crate::base::Result;
use crate::verify::folder::Folder;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{Language, Links, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

const MANIFEST: &str = "pubspec.yaml";
const LAST_LINE: &str =
    r"^\d\d:\d\d \+(\d+)(?: ~(\d+))?(?: -(\d+))?: (?:All (?:other )?tests (?:passed|skipped)|Some tests failed)";

pub const RUNNER: Runner = Runner {
    name: "dart",
    language: Language::Named("Dart"),
    programs: &["flutter", "dart", "melos"],
    manifests: &[MANIFEST],
    detect,
    is_test: |_, path| is_test(path),
    links,
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(LAST_LINE, counts)],
        failing: |lines| lines::headed_failures(lines, r"^\d\d:\d\d \+\d+(?: ~\d+)? -\d+: (.+) \[E\] *$"),
        failure_start: &[r"^\d\d:\d\d \+.* \[E\] *$", "EXCEPTION CAUGHT BY"],
        library_frames: &[
            r"^\s+(?:package:(?:matcher|test_api|flutter\w*)|dart:)",
            r"^#\d+ .*\((?:package:flutter|dart:)",
        ],
        no_tests: &["^No tests (?:ran|were found)"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["dart"],
        definitions: &["test(", "testWidgets("],
        skips: &["skip: true", "@Skip("],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn is_test(path: &str) -> bool {
    path.starts_with("test/") && path.ends_with("_test.dart")
}

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let manifest = folder.yaml(MANIFEST)?;
    if !folder.has(MANIFEST) || !folder.files().any(is_test) {
        return Ok(None);
    }
    let is_flutter =
        manifest.get("dependencies").has("flutter") || manifest.get("dev_dependencies").has("flutter_test");
    Ok(Some(Suite::plain(if is_flutter { "flutter test" } else { "dart test" })))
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
    let mut counts = Vec::new();
    for [passed, skipped, failed] in lines.iter().filter_map(|line| last_line.groups(line)) {
        let failed = lines::number(failed);
        counts.push(Count {
            ran: lines::number(passed).saturating_add(failed),
            failed,
            skipped: lines::number(skipped),
        });
    }
    Ok(counts)
}
