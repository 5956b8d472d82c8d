//! Elixir's `mix test`.

use crate::verify::folder::dirs_where;
use crate::verify::lines;
use crate::verify::runner::{Language, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

const MANIFEST: &str = "mix.exs";

pub const RUNNER: Runner = Runner {
    name: "mix",
    language: Language::Named("Elixir"),
    programs: &["mix"],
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
        summaries: &[Summary::NumberFirst(r"^(?:\d+ (?:doctests?|propert(?:y|ies)), )*\d+ tests?, \d+ failures?")],
        failing: |lines| lines::one_line_failures(lines, r"^ +\d+\) ((?:doc)?test .+ \([\w.]+\))$"),
        failure_start: &[r"^ +1\) (?:doc)?test "],
        no_tests: &["^There are no tests to run"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["exs"],
        definitions: &["test \""],
        skips: &["@tag :skip"],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};
