//! Tells when a command that the agent typed is the very run that `verify` would make.

use std::path::Path;

use crate::base::paths;
use crate::record::store::Store;
use crate::verify::suite::Suite;
use crate::workflow::Workspace;

/// The suites' commands, one a line. Every other command is let go after a look at this small file.
const COMMANDS: &str = "cache/commands.txt";

pub(super) fn remember(store: &Store, suites: &[Suite]) {
    let lines: String = suites.iter().map(|suite| spaced(&suite.command) + "\n").collect();
    let _ = store.write_bytes(COMMANDS, lines.as_bytes());
}

fn remembered(store: &Store) -> String {
    String::from_utf8(store.read_bytes(COMMANDS).unwrap_or_default()).unwrap_or_default()
}

pub fn suite_count(store: &Store) -> usize {
    remembered(store).lines().count().max(1)
}

fn spaced(command: &str) -> String {
    command.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `line` as `phasegate verify`, if in `cwd` it only runs the one due suite.
pub fn as_verify(workspace: &Workspace, line: &str, cwd: &Path) -> Option<String> {
    let entered = line.trim().strip_prefix("cd ").and_then(|rest| rest.split_once("&&"));
    let (folder, typed) = entered.map_or(("", line), |(folder, rest)| (folder.trim(), rest));
    let command = spaced(without_pager(typed));
    let may_be = workspace.config.adopts_runs && !line.trim().contains('\n');
    if !may_be || !remembered(&workspace.store).lines().any(|known| known == command) {
        return None;
    }
    let survey = super::survey(workspace).ok()?;
    let [due] = survey.due().collect::<Vec<_>>()[..] else { return None };
    let place = paths::resolve_under(cwd, folder.trim_matches(['"', '\'']).as_ref());
    let is_it = spaced(&due.suite.command) == command
        && place == paths::resolve_under(&workspace.project.root, due.suite.dir.as_ref());
    // The shell stays where a `cd` took it, and the agent counts on that.
    is_it.then(|| entered.map_or(String::new(), |_| format!("cd {folder} && ")) + "phasegate verify")
}

fn without_pager(line: &str) -> &str {
    let is_pager = |last: &str| {
        let mut words = last.split_whitespace();
        matches!(words.next(), Some("tail" | "head"))
            && words.all(|word| word.trim_start_matches(['-', '+', 'n', 'c']).bytes().all(|byte| byte.is_ascii_digit()))
    };
    let run = line.rsplit_once('|').filter(|(_, last)| is_pager(last)).map_or(line, |(run, _)| run);
    run.trim_end().trim_end_matches(" 2>&1")
}
