//! bun's own test runner.

use super::{Runner, Summary, Text, any_line_has, npm};
use crate::verify::lines;
use crate::verify::report::{Case, Format};
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "bun",
    manifests: &[npm::MANIFEST, "bunfig.toml"],
    detect: |folder| {
        let uses_it = |path: &str| (RUNNER.is_test)(folder, path) && folder.mentions(path, "bun:test") == Ok(true);
        let has_bun = folder.has_any(&["bunfig.toml", "bun.lock", "bun.lockb"]);
        let has_tests = || folder.files().any(|path| (RUNNER.is_test)(folder, path));
        let is_used = (has_bun && has_tests()) || (folder.has(npm::MANIFEST) && folder.files().any(uses_it));
        Ok(is_used.then(|| Suite::plain("bun test")))
    },
    is_guess: true,
    prepare: |launch| {
        if !launch.script.contains("--reporter") {
            launch.pass(&["bun", "test"], |launch| {
                let file = launch.report(Format::Junit(|_, case| id(case)));
                vec!["--reporter=junit".into(), format!("--reporter-outfile={file}")]
            });
        }
    },
    text: Text {
        summaries: &[Summary::NumberFirst(r"^ +\d+ pass$"), Summary::NumberFirst(r"^ +\d+ (?:fail|errors?)$")],
        failing: |lines| lines::named(lines, r"^\(fail\) (.+?)(?: \[[\d.]+m?s\])?$"),
        no_tests: &["^No tests found!", "^(?:error: )?0 test files matching"],
        fails_under_ci: |lines| any_line_has(lines, "disabled in CI environments"),
        ci_advice: "bun then writes no new snapshot and allows no `.only`. Run it once yourself to write the \
                    snapshot, or remove `.only`",
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

/// The class lists nested groups innermost first, so it serves only where the report does not nest them.
fn id(case: &Case) -> String {
    let groups = case.groups.get(1..).filter(|own| !own.is_empty()).map_or(case.class.into(), |own| own.join(" > "));
    [case.file, &groups, case.name].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" > ")
}
