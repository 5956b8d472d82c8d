//! What phasegate writes, and the one way to write it.
//!
//! Local state, in `.phasegate/`: `store` and the documents in it. Records, for people and other tools: the rest.

pub mod activity;
pub mod branch_state;
pub mod cache;
pub mod checkpoint;
pub mod client_settings;
pub mod evidence;
mod failure;
pub mod file;
pub mod journal;
pub mod log;
pub mod plan_gate;
mod prettier;
pub mod progress;
pub mod projects;
pub mod review_gate;
pub mod run_log;
pub mod session;
pub mod state_file;
pub mod store;
pub mod tasks;
pub mod test_changes;
pub mod test_results;
mod upgrade;
pub mod yaml_edit;

use crate::base::{Result, escape};
use crate::project::Project;

/// A Markdown record: `fields` as frontmatter, already spelled as YAML, then `body`.
fn with_frontmatter(fields: &[(&str, String)], body: &str) -> String {
    let lines: String = fields.iter().map(|(key, value)| format!("{key}: {value}\n")).collect();
    format!("---\n{lines}---\n\n{}", prettier::fenced(&escape::printable(body.trim())))
}

/// Writes a record that belongs to this checkout alone, and keeps git from offering it for a commit.
fn write_checkout_record(project: &Project, name: &str, text: &str) -> Result<()> {
    file::replace(&project.root, name.as_ref(), text.as_bytes())?;
    keep_from_git(project, name)
}

/// Lists `name` in `.git/info/exclude`, unless it is there.
pub fn keep_from_git(project: &Project, name: &str) -> Result<()> {
    let Some(repo) = &project.repo else { return Ok(()) };
    let git_folder = repo.common_dir();
    if !git_folder.join("objects").is_dir() {
        return Ok(());
    }
    file::edit(&git_folder, "info/exclude".as_ref(), |listed| {
        if listed.lines().any(|line| line == name) {
            return Ok(listed.to_owned());
        }
        let gap = if listed.is_empty() || listed.ends_with('\n') { "" } else { "\n" };
        Ok(format!("{listed}{gap}{name}\n"))
    })
}
