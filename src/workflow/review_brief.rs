//! Gathers what the reviewer's brief holds. `dispatch::review_brief` words it.

use std::collections::{BTreeMap, BTreeSet};

use super::changes::{ChangeSet, FileClass};
use super::evidence::Summary;
use super::shipping::Commits;
use super::workspace::Workspace;
use super::{active_plan, gate_status, review};
use crate::base::Result;
use crate::dispatch::checklist;
use crate::dispatch::review_brief::{self, ReviewFacts};
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::evidence::Review;

/// The brief for the `asked` lenses, else for all that are still open.
pub fn brief(workspace: &Workspace, asked: Vec<Lens>) -> Result<String> {
    let evidence = workspace.evidence()?;
    let needed = review::upcoming_review(workspace)?;
    let choices = [asked, needed.open_lenses(&evidence), needed.required.clone()];
    let mut checklists = Vec::new();
    for lens in choices.into_iter().find(|lenses| !lenses.is_empty()).unwrap_or_default() {
        checklists.push((lens, checklist::text(&workspace.project, lens)?));
    }

    let start = review::start_of_change(workspace);
    let is_shallow = workspace.project.repo.as_ref().is_some_and(|repo| repo.is_shallow());
    let base_commit = start.as_deref().or(workspace.head());
    let tests = gate_status::of(workspace, Gate::Tests)?;
    let last_review = evidence.here.reviews.last();
    let last_failed = last_review.filter(|review| !review.passed);
    let spec = workspace.spec();

    let mut summary = Summary::of(workspace, Commits::WithAllCommitted)?;
    let changed_tests = std::mem::take(&mut summary.changed_tests);
    // The reviewer has the plan, and a title would name files that are no part of the change.
    for task in &mut summary.open_tasks {
        task.title.clear();
    }
    Ok(review_brief::review(&ReviewFacts {
        root: &workspace.project.root,
        base: (needed.subject.parent.clone().or_else(|| workspace.base_branch()), base_commit.map(str::to_owned)),
        is_cut_off: start.is_none() && is_shallow,
        changed: changed_files(workspace, base_commit)?,
        since_review: changed_since_review(workspace, &needed.subject.files, last_review)?,
        documents: active_plan::documents(workspace),
        tests: format!("{}: {}", tests.state.name(), tests.reason),
        test_details: [tests.suite_lines(), tests.check_lines(), tests.details].concat(),
        attention: summary.attention(),
        changed_tests,
        checklists,
        visuals: if spec.has_ui { spec.visuals(&workspace.project).unwrap_or_default() } else { Vec::new() },
        earlier_findings: last_failed.map(|review| review.findings.clone()).unwrap_or_default(),
    }))
}

/// The work and its documents. With no commit, every file is new.
fn changed_files(workspace: &Workspace, commit: Option<&str>) -> Result<Vec<String>> {
    let Some(commit) = commit else {
        return Ok(workspace.content()?.snapshot.paths().map(str::to_owned).collect());
    };
    let mut names = Vec::new();
    for file in ChangeSet::since(workspace, commit)?.files {
        if matches!(file.class, FileClass::Work | FileClass::Document) {
            let is_deleted = workspace.project.root.join(&file.path).symlink_metadata().is_err();
            names.push(if is_deleted { format!("{} (deleted)", file.path) } else { file.path });
        }
    }
    Ok(names)
}

fn changed_since_review(
    workspace: &Workspace,
    change: &BTreeMap<String, String>,
    review: Option<&Review>,
) -> Result<Vec<String>> {
    let Some(reviewed) = review.map(|review| &review.subject.files) else { return Ok(Vec::new()) };
    // A review that shares no file with this change was of other work.
    if !reviewed.keys().any(|path| change.contains_key(path)) {
        return Ok(Vec::new());
    }
    let snapshot = &workspace.content()?.snapshot;
    let paths: BTreeSet<&String> = change.keys().chain(reviewed.keys()).collect();
    Ok(paths.into_iter().filter(|path| reviewed.get(*path) != Some(&snapshot.hash_of(path))).cloned().collect())
}
