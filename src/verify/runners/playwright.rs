//! Playwright's test runner. Beside a `test` script it is no suite of its own: it needs browsers and a server.

use super::{Runner, Summary, Text, any_line_has, npm};
use crate::verify::launch::Launch;
use crate::verify::lines;
use crate::verify::report::{self, Format};
use crate::verify::suite::Suite;

pub static RUNNER: Runner = Runner {
    name: "playwright",
    programs: &["playwright"],
    detect: |folder| {
        let is_configured =
            ["ts", "js", "mjs", "mts", "cjs"].iter().any(|end| folder.has(&format!("playwright.config.{end}")));
        Ok(is_configured.then(|| Suite::running("npx playwright test", "playwright test")))
    },
    prepare,
    text: Text {
        summaries: &[
            Summary::NumberFirst(r"^  \d+ passed \([\d.]+\w+\)$"),
            Summary::NumberFirst(r"^  \d+ (?:flaky|skipped|failed)$"),
        ],
        failing: |lines| lines::headed(lines, r"^  \d+\) (.+ › .+?)(?: (?:─)+)? *$"),
        failure_start: &[r"^  1\) .* › "],
        no_tests: &["^Error: No tests found"],
        fails_under_ci: |lines| {
            any_line_has(lines, "is already used, make sure that nothing is running")
                || any_line_has(lines, "focused with '.only' is not allowed")
        },
        ci_advice: "Playwright's usual configuration then reuses no running server and allows no `.only`. Stop the \
                    dev server, or remove `.only`",
        ..Text::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(launch: &mut Launch) {
    // Reporters on the command line replace the project's own, whose file a later step may read.
    let folder = launch.folder;
    let writes_own =
        |name: &str| name.starts_with("playwright.config.") && folder.mentions(name, "outputfile") != Ok(false);
    if !launch.script.contains("--reporter") && !folder.files().any(writes_own) {
        launch.pass(&["playwright", "test"], |launch| {
            let file =
                launch.report(Format::Junit(|folder, case| report::by_class(folder, case).replace(" › ", " > ")));
            // The second is the name that older versions read.
            launch.set("PLAYWRIGHT_JUNIT_OUTPUT_FILE", &file);
            launch.set("PLAYWRIGHT_JUNIT_OUTPUT_NAME", &file);
            vec!["--reporter=dot,junit".into()]
        });
    }
}
