//! turbo, Lerna and the package managers, where they run the tests of several packages.

use crate::verify::invocation::Invocation;
use crate::verify::isolation;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner};
use crate::verify::script;

const PACKAGE_OPTIONS: [&str; 9] =
    ["-r", "--recursive", "--filter", "-F", "--workspaces", "-ws", "--workspace", "workspaces", "workspace"];

pub const RUNNER: Runner = Runner {
    name: "task runner",
    prepare,
    // Which tests a task holds is not known, so the copy runs them all.
    rerun: Some(&RerunSteps { isolate: isolation::node::isolate, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        cache_hit: &[r"^\S*:\S*(?:test|spec|unit|e2e)\S*: cache hit", r">>> FULL TURBO"],
        failed_task: &[
            r"^Exit status \d+$",
            r"^npm (?:error|ERR!   in) workspace",
            r"^\S+#\S+: +(?:ERROR +)?command .* exited \(\d+\)$",
        ],
        task_heading: &[r"^> (\S+)@\S* test\S*(?: /.*)?$"],
        stopped_early: &["ERR_PNPM_RECURSIVE_RUN_FIRST_FAIL"],
        ..OutputSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

/// Whether the simple `command` runs a task in other packages.
pub fn runs_tasks(command: &str) -> bool {
    let words = script::words(command);
    match words.as_slice() {
        _ if ["turbo", "nx", "lerna"].iter().any(|program| script::starts(command, program)) => true,
        ["npm", rest @ ..] if rest.contains(&"-w") => true,
        ["npm" | "pnpm" | "yarn" | "bun", rest @ ..] => {
            let own_options = rest.iter().take_while(|word| !["--", "exec", "mocha", "node"].contains(word));
            !script::starts(command, "bun test") && own_options.into_iter().any(|word| PACKAGE_OPTIONS.contains(word))
        }
        _ => false,
    }
}

/// turbo's cache would replay a pass over a file that it does not know to be an input.
fn prepare(invocation: &mut Invocation) {
    invocation.set_env("TURBO_FORCE", "true");
    invocation.go_on_after_failure("turbo", &["--continue"]);
    invocation.go_on_after_failure("lerna", &["--no-bail"]);
    invocation.stops_at_failure |= invocation.starts("yarn workspaces");
    let commands = &invocation.commands;
    // pnpm hands an option at the end to the packages, and the same setting in the environment would have `pnpm test`
    // exit with 0 on a failure. So a script that is only that call is run by itself.
    let is_whole_script = *commands == invocation.job.line || Some(commands.as_str()) == invocation.forwards_to;
    let is_recursive = script::words(commands).iter().any(|word| PACKAGE_OPTIONS.contains(word));
    let is_one_call = is_whole_script && is_recursive && script::commands(commands).count() == 1;
    if let Some(arguments) = commands.strip_prefix("pnpm ").filter(|rest| is_one_call && !rest.contains("bail")) {
        invocation.job.line = format!("pnpm --no-bail {arguments}");
    }
}
