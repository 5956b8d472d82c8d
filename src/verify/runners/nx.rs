//! An Nx workspace. Its projects often have no script, and their runners need the options that Nx gives them.

use super::npm;
use crate::base::{Result, paths};
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::runner::{OutputSyntax, Runner};
use crate::verify::script;
use crate::verify::suite::Suite;

const CONFIG: &str = "nx.json";
const PROJECT: &str = "project.json";
/// Each gives a `test` target to the projects that configure its runner.
const TEST_PLUGINS: [&str; 3] = ["@nx/jest", "@nx/vite/", "@nx/vitest"];

pub const RUNNER: Runner = Runner {
    name: "nx",
    programs: &["nx"],
    detect,
    members: |folder, script, below| {
        let runs_all =
            folder.has(CONFIG) && script.contains("run-many") && !script::mentions(script, &["-p", "--projects"]);
        Ok(dirs_where(below, |inner| runs_all && (inner.has(PROJECT) || inner.has(npm::MANIFEST))))
    },
    prepare: |invocation| {
        // Its cache would replay a pass over a file that it does not know to be an input.
        invocation.set_env("NX_SKIP_NX_CACHE", "true");
        // Under an agent it would hide what the tasks print.
        invocation.set_env("NX_DEFAULT_OUTPUT_STYLE", "static");
    },
    output: &OutputSyntax {
        cache_hit: &[r"nx run \S+:\S*test\S* +\[(?:local cache|remote cache|existing outputs match)"],
        task_heading: &[r"^(?:\S+ +)?> nx run (\S+)"],
        failed_task: &[r"^- \S+:\S+$"],
        stopped_early: &["^Tasks not run because their dependencies failed"],
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    if !folder.has(CONFIG) || !npm::has_tests(folder) {
        return Ok(None);
    }
    let has_plugin = TEST_PLUGINS.iter().any(|plugin| folder.mentions(CONFIG, plugin) == Ok(true));
    let has_test_target = |path: &str| {
        [PROJECT, npm::MANIFEST].contains(&paths::split(path).1) && folder.mentions(path, "\"test\":") == Ok(true)
    };
    let has_tests = has_plugin || folder.files().any(has_test_target);
    Ok(has_tests.then(|| Suite::running("npx nx run-many -t test", "nx run-many -t test")))
}
