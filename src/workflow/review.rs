//! Which review the content needs, and recording what a reviewer found.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::changes::ChangeSet;
use super::verification;
use super::workspace::Workspace;
use crate::base::{Result, clock, counted};
use crate::dispatch::report::Judgement;
use crate::gate::review::NeededReview;
use crate::gate::{self, GateStatus, State};
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::evidence::{Evidence, Review, ReviewBasis, ReviewSubject};
use crate::record::log::LogKind;
use crate::record::review_gate::{self, ReviewRecord};
use crate::record::state_file::{self, REVIEW_GATE};

/// The branch that this one is stacked on.
fn parent_branch(workspace: &Workspace) -> Option<String> {
    let repo = workspace.project.repo.as_ref()?;
    let branch = repo.branch()?;
    if !repo.may_set(&["gh-merge-base"]) {
        return None;
    }
    let parent = repo.settings().get(&format!("branch.{branch}.gh-merge-base"))?;
    (Some(parent) != workspace.base_branch().as_deref()).then(|| parent.to_owned())
}

/// The commit that a review measures the change from. On a base with no remote, that is where a merge just came in.
pub(super) fn start_of_change(workspace: &Workspace) -> Option<String> {
    let repo = workspace.project.repo.as_ref()?;
    if let Some(commit) = parent_branch(workspace).and_then(|parent| repo.fork_point(&parent)) {
        return Some(commit);
    }
    if let Some(commit) = workspace.fork_point() {
        return Some(commit.to_owned());
    }
    let is_merge = repo.commit("HEAD^2").is_some();
    if is_merge { repo.commit("HEAD^1") } else { None }
}

/// The files of the change with their hashes, if its start is known.
fn hashed_change(workspace: &Workspace) -> Result<Option<BTreeMap<String, String>>> {
    let Some(start) = start_of_change(workspace) else { return Ok(None) };
    let snapshot = &workspace.content()?.snapshot;
    let changes = ChangeSet::since(workspace, &start)?;
    Ok(Some(changes.work().map(|file| (file.path.clone(), snapshot.hash_of(&file.path))).collect()))
}

/// The content's fingerprints, and those of other content with the very same change, as before a rebase or a merge.
fn equivalent_fingerprints(workspace: &Workspace, evidence: &Evidence) -> Result<Vec<String>> {
    let content = workspace.content()?;
    let mut fingerprints = content.fingerprints.clone();
    let has_files_as_they_are = |review: &&Review| {
        let files = &review.subject.files;
        !files.is_empty() && files.iter().all(|(path, hash)| content.snapshot.hash_of(path) == *hash)
    };
    let mut candidates = evidence.reviews();
    candidates.retain(|review| !fingerprints.contains(&review.fingerprint) && has_files_as_they_are(review));
    if !candidates.is_empty()
        && let Some(change) = hashed_change(workspace)?
    {
        candidates.retain(|review| change.keys().all(|path| review.subject.files.contains_key(path)));
        fingerprints.extend(candidates.iter().map(|review| review.fingerprint.clone()));
    }
    Ok(fingerprints)
}

/// `target` is the branch that is shipped to, where a command says.
fn needed_review(workspace: &Workspace, evidence: &Evidence, target: Option<&str>) -> Result<NeededReview> {
    let fingerprints = equivalent_fingerprints(workspace, evidence)?;
    let latest = evidence.reviews().into_iter().rfind(|review| fingerprints.contains(&review.fingerprint));
    let (required, spec) = match (latest, &workspace.feature) {
        // Work that was merged into the base branch has left its feature behind, and its spec with it.
        (Some(review), None) => (review.required.clone(), review.basis.spec.clone()),
        _ => (workspace.spec().lenses(), workspace.spec().hash()),
    };
    let feature = workspace.feature.as_ref();
    let subject = ReviewSubject {
        requirements: feature.map(|feature| (feature.id.clone(), workspace.spec().requirements(&workspace.project))),
        parent: target.map(str::to_owned).or_else(|| parent_branch(workspace)),
        files: BTreeMap::new(),
    };
    let tests = verification::statuses(workspace)?.outcome_of_due();
    Ok(NeededReview { fingerprints, subject, required, basis: ReviewBasis { spec, tests } })
}

/// The same, with the files that a review which starts now is of.
pub(super) fn upcoming_review(workspace: &Workspace) -> Result<NeededReview> {
    let mut needed = needed_review(workspace, &workspace.evidence().unwrap_or_default(), None)?;
    needed.subject.files = hashed_change(workspace).ok().flatten().unwrap_or_default();
    Ok(needed)
}

pub(super) fn gate_status(workspace: &Workspace, target: Option<&str>) -> Result<GateStatus> {
    let evidence = workspace.evidence()?;
    let record = foreign_record(workspace, &evidence);
    // With nothing to hold against the content, its fingerprint is not needed.
    let needed = if evidence.reviews().is_empty() && record.is_none() {
        NeededReview { required: workspace.spec().lenses(), ..NeededReview::default() }
    } else {
        needed_review(workspace, &evidence, target)?
    };
    Ok(gate::review::gate_status(&needed, &evidence, record.as_ref()))
}

/// Whether the review that passes this content was of work that is over: it has shipped, or it was another feature's.
pub fn is_of_earlier_work(workspace: &Workspace, review: &GateStatus) -> Result<bool> {
    if review.state != State::Pass {
        return Ok(false);
    }
    let evidence = workspace.evidence()?;
    let needed = needed_review(workspace, &evidence, None)?;
    let mut reviews = needed.reviews_by_lens(&evidence).into_iter().filter_map(|(_, review)| review);
    if let Some((reviewed_feature, _)) = reviews.find_map(|review| review.subject.requirements.as_ref())
        && let Some(feature) = &workspace.feature
        && *reviewed_feature != feature.id
    {
        return Ok(true);
    }
    if workspace.fork_point().is_none() {
        return Ok(false);
    }
    Ok(ChangeSet::of_work(workspace)?.is_some_and(|changes| !changes.has_work()))
}

/// Whether the last review in this checkout was on another branch.
pub fn was_on_another_branch(workspace: &Workspace) -> bool {
    let branch = review_gate::read(&workspace.project).and_then(|record| record.branch);
    branch.is_some_and(|branch| branch != workspace.project.branch_or_head())
}

/// A verdict in `.review-gate.md` or `state.yaml` that the hook did not see being made.
fn foreign_record(workspace: &Workspace, evidence: &Evidence) -> Option<ReviewRecord> {
    if let Some(record) = review_gate::read(&workspace.project)
        && record.branch.as_deref().is_none_or(|branch| branch == workspace.project.branch_or_head())
        && evidence.here.review_record.as_ref() != Some(&record.hash)
    {
        return Some(record);
    }
    let state = workspace.state().ok()?;
    let recorded = state.get(REVIEW_GATE);
    let fingerprint = recorded.get("fingerprint").text()?;
    let was_seen = evidence.reviews().iter().any(|review| review.fingerprint == fingerprint);
    if was_seen || !recorded.get("status").is("pass") {
        return None;
    }
    Some(ReviewRecord { passed: true, branch: None, fingerprint: Some(fingerprint.to_owned()), hash: String::new() })
}

/// Records a reviewer's report on the content with the fingerprint `reviewed`, and says what came of it.
pub fn record(workspace: &Workspace, reviewed: &str, lenses: &[Lens], judgement: &Judgement) -> Result<String> {
    // Held to the end, so that reviewers side by side leave records that agree with the evidence.
    let _lock = workspace.store.lock("reviews")?;
    let mut needed = upcoming_review(workspace)?;
    let is_current = workspace.content()?.fingerprints.iter().any(|current| current == reviewed);
    if !is_current {
        needed.subject.files.clear();
    }
    let mut is_overruled = false;
    workspace.update_evidence(|evidence| {
        for lens in lenses {
            let has_failed = needed.review_for(evidence, *lens).is_some_and(|review| !review.passed);
            if judgement.passed && has_failed {
                is_overruled = true;
            } else {
                evidence.add_review(needed.to_review(*lens, reviewed, judgement, clock::now()));
            }
        }
    })?;
    let result = if judgement.passed { "passed" } else { "failed" };
    let findings = counted(judgement.findings.len(), "finding");
    let verdict = format!("The review ({}) {result} with {findings}", Lens::list(lenses));
    let outcome = if !is_current {
        format!("{verdict}, but the content changed meanwhile, so it is stale.")
    } else if is_overruled {
        format!("{verdict}, but a failed review of this same content stands. Fix its findings first.")
    } else {
        write_records(workspace, &needed)?;
        format!("{verdict}.")
    };
    workspace.log(LogKind::Verdict, Some(Gate::Review), &outcome);
    Ok(outcome)
}

/// Takes the user's word for a review that was made elsewhere.
pub(super) fn accept(workspace: &Workspace) -> Result<()> {
    let needed = upcoming_review(workspace)?;
    let fingerprint = workspace.content()?.fingerprint();
    let accepted = Judgement { passed: true, findings: vec!["The user accepted a review made elsewhere.".to_owned()] };
    workspace.update_evidence(|evidence| {
        for lens in needed.open_lenses(evidence) {
            evidence.add_review(needed.to_review(lens, fingerprint, &accepted, clock::now()));
        }
    })?;
    write_records(workspace, &needed)
}

/// Writes `.review-gate.md`, and the gate in `state.yaml`.
fn write_records(workspace: &Workspace, needed: &NeededReview) -> Result<()> {
    let evidence = workspace.evidence()?;
    let reviews = needed.reviews_by_lens(&evidence);
    let hash = review_gate::write(&workspace.project, workspace.content()?.fingerprint(), &reviews)?;
    workspace.update_evidence(|evidence| evidence.here.review_record = Some(hash))?;
    persist(workspace, &gate::review::gate_status(needed, &evidence, None))
}

/// Puts a decided review gate in `state.yaml`.
pub(super) fn persist(workspace: &Workspace, status: &GateStatus) -> Result<()> {
    let (Some(feature), State::Pass | State::Fail | State::Skipped) = (&workspace.feature, status.state) else {
        return Ok(());
    };
    let waiver = if status.is_waived { workspace.branch_state.waiver(Gate::Review) } else { None };
    let gate = json!({
        "status": status.state.name().to_uppercase(),
        "date": clock::today(),
        "fingerprint": workspace.content()?.fingerprint(),
        "reason": waiver.map(|waiver| waiver.reason()),
        "note": waiver.and_then(|waiver| waiver.note.as_ref()),
    });
    state_file::merge(&workspace.project, feature, &json!({ REVIEW_GATE: gate }))
}

/// How many reviews of different content have failed in this checkout since one last passed for the same lens.
pub fn failed_rounds(workspace: &Workspace) -> usize {
    let evidence = workspace.evidence().unwrap_or_default();
    let reviews = &evidence.here.reviews;
    let Some(last_failed) = reviews.iter().rfind(|review| !review.passed) else { return 0 };
    let of_lens = reviews.iter().rev().filter(|review| review.lens == last_failed.lens);
    let streak = of_lens.take_while(|review| !review.passed && review.basis.spec == last_failed.basis.spec);
    streak.map(|review| &review.fingerprint).collect::<BTreeSet<_>>().len()
}
