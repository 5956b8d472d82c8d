//! Tells when a command that the agent typed is the very run that `verify` would make.

use std::path::Path;

use super::known_commands::{self, with_single_spaces};
use super::suites;
use crate::base::paths;
use crate::gate::checks::Depth;
use crate::workflow::workspace::Workspace;

/// `line` as `phasegate verify`, if in `cwd` it only runs the one due suite.
pub fn as_verify(workspace: &Workspace, line: &str, cwd: &Path) -> Option<String> {
    if !workspace.config.adopts_runs || line.trim().contains('\n') {
        return None;
    }
    let (folder, typed) = match line.trim().strip_prefix("cd ").and_then(|rest| rest.split_once("&&")) {
        Some((folder, rest)) => (Some(folder.trim()), rest),
        None => (None, line),
    };
    let command = with_single_spaces(without_pager(typed));
    if !known_commands::contains(&workspace.store, &command) {
        return None;
    }
    let statuses = suites::statuses(workspace).ok()?;
    let [due] = statuses.due().collect::<Vec<_>>()[..] else { return None };
    let runs_in = paths::resolve_under(cwd, folder.unwrap_or_default().trim_matches(['"', '\'']).as_ref());
    let suite_folder = paths::resolve_under(&workspace.project.root, due.suite.dir.as_ref());
    if with_single_spaces(&due.suite.command) != command || runs_in != suite_folder {
        return None;
    }
    // The agent asked for the tests, and not for a build.
    let has_slow_check = statuses.due_checks().any(|status| status.check.job.is_slow);
    let verify = if has_slow_check && !due.suite.is_slow { Depth::Quick } else { Depth::Full }.command();
    // The shell stays where a `cd` took it, and the agent counts on that.
    Some(match folder {
        Some(folder) => format!("cd {folder} && phasegate {verify}"),
        None => format!("phasegate {verify}"),
    })
}

/// `pytest` of `pytest 2>&1 | tail -20`.
fn without_pager(line: &str) -> &str {
    let run = match line.rsplit_once('|') {
        Some((run, last)) if is_pager(last) => run,
        _ => line,
    };
    run.trim_end().trim_end_matches(" 2>&1")
}

fn is_pager(command: &str) -> bool {
    let is_count = |word: &str| word.trim_start_matches(['-', '+', 'n', 'c']).bytes().all(|byte| byte.is_ascii_digit());
    let mut words = command.split_whitespace();
    matches!(words.next(), Some("tail" | "head")) && words.all(is_count)
}
