//! bun's own test runner.

use super::npm;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, any_line_has};
use crate::verify::report::{JunitCase, ReportFormat};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "bun",
    manifests: &[npm::MANIFEST, "bunfig.toml"],
    detect: |folder| Ok(is_used(folder).then(|| Suite::plain("bun test"))),
    is_guess: true,
    prepare,
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^ +\d+ pass$"), Summary::NumberFirst(r"^ +\d+ (?:fail|errors?)$")],
        failing: |lines| lines::one_line_failures(lines, r"^\(fail\) (.+?)(?: \[[\d.]+m?s\])?$"),
        no_tests: &["^No tests found!", "^(?:error: )?0 test files matching"],
        fails_under_ci: |lines| any_line_has(lines, "disabled in CI environments"),
        ci_advice: "bun then writes no new snapshot and allows no `.only`. Run it once yourself to write the \
                    snapshot, or remove `.only`",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn is_used(folder: &Folder) -> bool {
    if folder.has_any(&["bunfig.toml", "bun.lock", "bun.lockb"]) {
        return npm::has_tests(folder);
    }
    let imports_it = |path: &str| npm::is_test(path) && folder.mentions(path, "bun:test") == Ok(true);
    folder.has(npm::MANIFEST) && folder.files().any(imports_it)
}

fn prepare(invocation: &mut Invocation) {
    if invocation.script.contains("--reporter") {
        return;
    }
    invocation.add_options(&["bun", "test"], |invocation| {
        let file = invocation.report_file(ReportFormat::Junit(|_, case| test_id(case)));
        vec!["--reporter=junit".into(), format!("--reporter-outfile={file}")]
    });
}

/// The class lists nested groups innermost first, so it serves only where the report does not nest them.
fn test_id(case: &JunitCase) -> String {
    let groups = match case.groups {
        [] | [_] => case.class.to_owned(),
        [_file, nested @ ..] => nested.join(" > "),
    };
    [case.file, &groups, case.name].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" > ")
}
