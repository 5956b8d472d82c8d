//! Elixir's `mix test`.

use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::folder::dirs_where;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;
use crate::verify::tally::Count;

const MANIFEST: &str = "mix.exs";
/// The second form is that of Elixir 1.20.
const SUMMARY: &str =
    r"^(?:(?:\d+ (?:doctests?|tests?|propert(?:y|ies)|features?), )+\d+ failures?|Result: [\d/]+ (?:passed|tests?))";

pub const RUNNER: Runner = Runner {
    name: "mix",
    language: Language::Named("Elixir"),
    programs: &["mix"],
    test_commands: &["mix test"],
    manifests: &[MANIFEST],
    detect: |folder| Ok(folder.has(MANIFEST).then(|| Suite::plain("mix test"))),
    is_test: |_, path| path.ends_with("_test.exs"),
    members: |folder, _, below| {
        let is_umbrella = folder.mentions(MANIFEST, "apps_path")?;
        Ok(dirs_where(below, |_| is_umbrella))
    },
    links: |folder, links| {
        let source = folder.text(MANIFEST)?;
        let needed = source.split(" path: \"").skip(1).filter_map(|rest| rest.split('"').next());
        links.needed_paths.extend(needed.map(str::to_owned));
        Ok(())
    },
    build: |folder| Ok(folder.has(MANIFEST).then(|| "mix compile".to_owned())),
    output: &OutputSyntax {
        summaries: &[Summary::Elsewhere(SUMMARY, counts)],
        failing,
        failed_test: &[r"^ +\d+\) (?:doctest|test|property) "],
        failure_start: &[r"^ +1\) (?:doc)?test "],
        no_tests: &["^There are no tests to run"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["exs"],
        definitions: &["test \""],
        skips: &[
            "@tag :skip",
            "@tag skip:",
            "@moduletag :skip",
            "@moduletag skip:",
            "@describetag :skip",
            "@describetag skip:",
        ],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn counts(lines: &[&str]) -> Result<Vec<Count>> {
    let summary = Pattern::new(SUMMARY)?;
    let some_failed = Pattern::new(r"^Result: (\d+)/(\d+) passed")?;
    // Excluded tests in a bracket are no part of the total before it.
    let excluded = Pattern::new(r"\((\d+) excluded\)")?;
    let mut counts = Vec::new();
    for line in lines.iter().filter(|line| summary.matches(line)) {
        let mut count = lines::number_first(line);
        if let Some([passed, all]) = some_failed.groups(line) {
            count.ran = lines::number(all);
            count.failed = count.ran.saturating_sub(lines::number(passed));
        }
        count.skipped += excluded.groups(line).map_or(0, |[number]| lines::number(number));
        counts.push(count);
    }
    Ok(counts)
}

/// The test's place stands between its heading and the message.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^ +\d+\) ((?:doctest|test|property|feature) .+ \([\w.]+\))$")?;
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some([id]) = heading.groups(line) {
            failures.push(Failure::new(id, lines::first_text_where(&lines[at + 1..], |line| !line.contains(".exs:"))));
        }
    }
    Ok(failures)
}
