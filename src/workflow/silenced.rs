//! What the work did that keeps a check from failing. It holds nothing back, and goes to the reviewer and the evidence.

use std::collections::BTreeSet;

use serde::Serialize;

use super::changes::{self, AddedLines, ChangeSet, FileVersions};
use super::workspace::Workspace;
use crate::base::{Result, escape};
use crate::project::file_kind;
use crate::verify::checks::silencing::{self, Threshold};

const UNVERIFIED_COMMITS: &str = "unverified-commits.state";

#[derive(Debug, Clone, Serialize)]
pub struct Silenced {
    pub file: Option<String>,
    pub line: Option<usize>,
    pub what: String,
}

/// Notes that a session commits on this branch without git's hooks.
pub fn note_unverified_commit(workspace: &Workspace) -> Result<()> {
    let work = this_work(workspace);
    workspace.store.update(UNVERIFIED_COMMITS, |noted: &mut BTreeSet<String>| {
        noted.insert(work);
    })
}

/// A branch that is used again, after it was merged, has another fork point.
fn this_work(workspace: &Workspace) -> String {
    format!("{} from {}", workspace.project.branch_or_head(), workspace.fork_point().unwrap_or_default())
}

pub fn by_work(workspace: &Workspace) -> Result<Vec<Silenced>> {
    let mut silenced = Vec::new();
    if let Some(changes) = ChangeSet::of_work(workspace)? {
        let mut paths = changes.work_paths();
        paths.retain(|path| file_kind::is_code(path) || silencing::may_configure(path));
        // What can't be read is named by the search for stubs.
        let versions = FileVersions::read(workspace, &changes.commit, &paths).unwrap_or_default();
        for added in AddedLines::find(workspace, &versions, silencing::suppressions_in).lines {
            let what = format!("a suppression was added: {}", escape::short(&added.text, 100));
            silenced.push(Silenced { file: Some(added.file), line: Some(added.line), what });
        }
        for path in versions.earlier.keys().filter(|path| silencing::may_configure(path)) {
            let now = changes::present_source(workspace, path).unwrap_or_default();
            silenced.extend(in_configuration(path, &versions.earlier_text(path), &now));
        }
    }
    if workspace.store.read::<BTreeSet<String>>(UNVERIFIED_COMMITS)?.contains(&this_work(workspace)) {
        silenced.push(Silenced {
            file: None,
            line: None,
            what: "a commit skipped git's hooks, with --no-verify".to_owned(),
        });
    }
    Ok(silenced)
}

fn in_configuration(path: &str, before: &str, now: &str) -> Vec<Silenced> {
    let at = |line: Option<usize>, what: String| Silenced { file: Some(path.to_owned()), line, what };
    let mut silenced = Vec::new();
    let mut thresholds_now = silencing::thresholds_in(path, now);
    for Threshold { name, value, .. } in silencing::thresholds_in(path, before) {
        match thresholds_now.iter().position(|other| other.name == name).map(|index| thresholds_now.remove(index)) {
            Some(other) if other.value >= value => {}
            Some(other) => silenced.push(at(
                Some(other.line),
                format!("a coverage threshold was lowered from {value} to {}", other.value),
            )),
            None => silenced.push(at(None, format!("a coverage threshold of {value} was removed"))),
        }
    }
    let ci_checks_now = silencing::ci_checks_in(path, now);
    for check in silencing::ci_checks_in(path, before).into_iter().filter(|check| !ci_checks_now.contains(check)) {
        silenced.push(at(None, format!("CI no longer runs `{}`", escape::short(check, 100))));
    }
    let old_lines = silencing::configuration_in(path, before);
    let new_lines = silencing::configuration_in(path, now);
    let same_lines = old_lines.iter().zip(&new_lines).take_while(|((_, old), (_, new))| old == new).count();
    if same_lines < old_lines.len().max(new_lines.len()) {
        let line = new_lines.get(same_lines).map(|(number, _)| *number);
        silenced.push(at(line, "the configuration of a check changed".to_owned()));
    }
    silenced
}
