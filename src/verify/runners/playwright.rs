//! Playwright's test runner. Beside a `test` script it is no suite of its own: it needs browsers and a server.

use super::npm;
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, any_line_has};
use crate::verify::report::{self, ReportFormat};
use crate::verify::runner::{OutputSyntax, Runner, Summary};
use crate::verify::suite::Suite;

pub const RUNNER: Runner = Runner {
    name: "playwright",
    programs: &["playwright"],
    detect: |folder| {
        let is_configured =
            ["ts", "js", "mjs", "mts", "cjs"].iter().any(|end| folder.has(&format!("playwright.config.{end}")));
        Ok(is_configured.then(|| Suite::running("npx playwright test", "playwright test")))
    },
    prepare,
    output: &OutputSyntax {
        summaries: &[
            Summary::NumberFirst(r"^  \d+ passed \([\d.]+\w+\)$"),
            Summary::NumberFirst(r"^  \d+ (?:flaky|skipped|failed)$"),
        ],
        failing: |lines| lines::headed_failures(lines, r"^  \d+\) (.+ › .+?)(?: (?:─)+)? *$"),
        failure_start: &[r"^  1\) .* › "],
        no_tests: &["^Error: No tests found"],
        fails_under_ci: |lines| {
            any_line_has(lines, "is already used, make sure that nothing is running")
                || any_line_has(lines, "focused with '.only' is not allowed")
        },
        ci_advice: "Playwright's usual configuration then reuses no running server and allows no `.only`. Stop the \
                    dev server, or remove `.only`",
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(invocation: &mut Invocation) {
    // Reporters on the command line replace the project's own, whose file a later step may read.
    let folder = invocation.folder;
    let names_output_file =
        |name: &str| name.starts_with("playwright.config.") && folder.mentions(name, "outputfile") != Ok(false);
    if !invocation.script.contains("--reporter") && !folder.files().any(names_output_file) {
        invocation.add_options(&["playwright", "test"], |invocation| {
            let file = invocation
                .report_file(ReportFormat::Junit(|folder, case| report::by_class(folder, case).replace(" › ", " > ")));
            // The second is the name that older versions read.
            invocation.set_env("PLAYWRIGHT_JUNIT_OUTPUT_FILE", &file);
            invocation.set_env("PLAYWRIGHT_JUNIT_OUTPUT_NAME", &file);
            vec!["--reporter=dot,junit".into()]
        });
    }
}
