//! Browser tests need browsers and a running application. Where CI does not run them, they are not expected to pass.

use crate::base::paths::ROOT;
use crate::verify::script;
use crate::verify::suite::Suite;
use crate::verify::tree::Tree;

const RUNNERS: [&str; 3] = ["playwright test", "cypress run", "wdio"];
/// In lower case. A workflow with one of these may run any browser tests.
const SIGNS_IN_CI: [&str; 4] = ["playwright", "cypress", "wdio", "e2e"];
const WORKFLOWS: &str = ".github/workflows";
const OTHER_CI_FILES: [&str; 4] = [".gitlab-ci.yml", ".circleci/config.yml", "azure-pipelines.yml", "Jenkinsfile"];

/// Whether `suite` is only browser tests, and the project has a CI that does not run it.
pub fn is_left_out_by_ci(tree: &Tree, suite: &Suite) -> bool {
    let is_browser_run = |command: &str| RUNNERS.iter().any(|runner| script::starts(command, runner));
    if suite.script.is_empty() || !script::commands(&suite.script).all(is_browser_run) {
        return false;
    }
    let mut ci_files = tree.under(WORKFLOWS).to_vec();
    ci_files.extend(OTHER_CI_FILES.into_iter().filter(|path| tree.has(path)));
    let runs_it = |path: &&str| {
        let text = tree.text(path).unwrap_or_default();
        let lower_case = text.to_lowercase();
        let names_it = if suite.dir == ROOT { text.contains(&suite.command) } else { text.contains(&suite.dir) };
        names_it || SIGNS_IN_CI.iter().any(|sign| lower_case.contains(sign))
    };
    !ci_files.is_empty() && !ci_files.iter().any(runs_it)
}
