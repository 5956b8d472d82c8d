//! Elixir's `mix test`.

use super::{Language, Runner, Source, Summary, Text, dirs_where};
use crate::verify::lines;
use crate::verify::suite::Suite;

const MANIFEST: &str = "mix.exs";

pub static RUNNER: Runner = Runner {
    name: "mix",
    language: Language::Named("Elixir"),
    programs: &["mix"],
    manifests: &[MANIFEST],
    detect: |folder| Ok(folder.has(MANIFEST).then(|| Suite::plain("mix test"))),
    is_test: |_, path| path.ends_with("_test.exs"),
    members: |folder, _, below| {
        let is_umbrella = folder.mentions(MANIFEST, "apps_path")?;
        dirs_where(below, |_| is_umbrella)
    },
    links: |folder, links| {
        let source = folder.text(MANIFEST)?;
        let paths = source.split(" path: \"").skip(1).filter_map(|rest| rest.split('"').next());
        links.needed_paths.extend(paths.map(str::to_owned));
        Ok(())
    },
    build: |folder| Ok(folder.has(MANIFEST).then(|| "mix compile".to_owned())),
    text: Text {
        summaries: &[Summary::NumberFirst(r"^(?:\d+ (?:doctests?|propert(?:y|ies)), )*\d+ tests?, \d+ failures?")],
        failing: |lines| lines::named(lines, r"^ +\d+\) ((?:doc)?test .+ \([\w.]+\))$"),
        failure_start: &[r"^ +1\) (?:doc)?test "],
        no_tests: &["^There are no tests to run"],
        ..Text::DEFAULT
    },
    source: Source { extensions: &["exs"], definitions: &["test \""], skips: &["@tag :skip"], ..Source::DEFAULT },
    ..Runner::DEFAULT
};
