//! The lines that a commit or a shipment adds, searched for secrets.

use std::collections::HashSet;

use super::Workspace;
use crate::base::{Result, paths, text};
use crate::gate::secrets::{self, Secret};
use crate::project::repo::Repo;
use crate::project::{git, layout};
use crate::shell::Scope;

/// Comparing the index with a commit runs none of the repository's filters; these keep out its diff drivers.
const PLAIN_DIFF: [&str; 10] = [
    "diff",
    "--cached",
    "--no-ext-diff",
    "--no-textconv",
    "--no-color",
    "--no-prefix",
    "--no-relative",
    "--find-renames",
    "-U4",
    "--ignore-submodules",
];

/// What is staged in `repo`, and what `scopes` take from the work tree before the commit is made.
pub fn in_commit(repo: &Repo, scopes: &[Scope]) -> Result<Vec<Secret>> {
    let (top, takes, mut files) = (&repo.top, super::shipping::taken_by(&repo.top, scopes), Vec::new());
    if scopes.iter().any(|scope| scope.tracked || !scope.paths.is_empty()) {
        files.extend(git::modified(top, None, &[])?.into_iter().filter(|file| takes(file, true)));
        files.extend(git::untracked(top)?.into_iter().filter(|file| takes(file, false)));
    }
    since(top, repo.commit("HEAD").as_deref(), &files)
}

/// Everything since the base branch. Of files that git does not know yet, only code is part of the work.
pub fn in_shipment(workspace: &Workspace) -> Result<Vec<Secret>> {
    let Some(repo) = &workspace.project.repo else { return Ok(Vec::new()) };
    let uncommitted = workspace.uncommitted()?;
    let files = uncommitted.modified.iter().chain(uncommitted.new.iter().filter(|file| layout::is_code(file)));
    let files: Vec<String> = files.map(|file| paths::relative(&repo.top, &workspace.project.root.join(file))).collect();
    since(&repo.top, workspace.fork_point(), &files)
}

/// For `files`, the work tree's version is the one that counts; for the rest, the index's.
fn since(top: &std::path::Path, commit: Option<&str>, files: &[String]) -> Result<Vec<Secret>> {
    let diff = git::bytes(top, &PLAIN_DIFF.into_iter().chain(commit).collect::<Vec<_>>())?;
    let mut found = in_diff(&String::from_utf8_lossy(&diff));
    found.retain(|secret| !files.contains(&secret.file));
    for file in files {
        found.extend(in_work_tree(top, commit, file)?);
    }
    found.sort();
    found.dedup();
    Ok(found)
}

fn in_work_tree(top: &std::path::Path, commit: Option<&str>, file: &String) -> Result<Vec<Secret>> {
    let path = top.join(file);
    let source = if path.is_symlink() { None } else { text::read(&path).ok().flatten() }.unwrap_or_default();
    let mut lines: Vec<(usize, &str, bool)> =
        source.lines().enumerate().map(|(at, line)| (at + 1, line, true)).collect();
    let found = secrets::find(file, &lines);
    let Some(commit) = commit.filter(|_| !found.is_empty()) else { return Ok(found) };
    let old = git::contents(top, commit, std::slice::from_ref(file))?
        .pop()
        .flatten()
        .and_then(|bytes| text::decode(bytes).ok())
        .unwrap_or_default();
    let old_lines: HashSet<&str> = old.content.lines().collect();
    lines.iter_mut().for_each(|(_, line, is_added)| *is_added = !old_lines.contains(line));
    Ok(secrets::find(file, &lines))
}

fn in_diff(diff: &str) -> Vec<Secret> {
    let in_file = |patch: &str| {
        let (header, hunks) = patch.split_once("\n@@ ")?;
        let file = header.lines().find_map(|line| line.strip_prefix("+++ "))?.trim_end_matches('\t').trim_matches('"');
        let mut lines = Vec::new();
        for hunk in hunks.split("\n@@ ") {
            let first: usize = hunk.split_once('+')?.1.split([',', ' ']).next()?.parse().ok()?;
            let kept = hunk.lines().skip(1).filter(|line| line.is_empty() || line.starts_with(['+', ' ']));
            lines.extend(
                kept.enumerate()
                    .map(|(at, line)| (first + at, line.get(1..).unwrap_or_default(), line.starts_with('+'))),
            );
        }
        Some(secrets::find(file, &lines))
    };
    diff.split("\ndiff --git ").filter_map(in_file).flatten().collect()
}
