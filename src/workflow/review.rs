//! Briefing a reviewer, and recording what it found.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::evidence::Summary;
use super::{Workspace, active_plan, gate_status};
use crate::base::{Result, clock, counted};
use crate::dispatch::checklist;
use crate::dispatch::report::Judgement;
use crate::dispatch::review_brief::{self, ReviewFacts};
use crate::gate::review::Question;
use crate::gate::{self, GateStatus, State};
use crate::project::config::Gate;
use crate::project::file_kind;
use crate::project::layout::{self, Role};
use crate::project::spec::Lens;
use crate::record::evidence::{Evidence, Review, ReviewBasis, Subject};
use crate::record::log;
use crate::record::review_gate::{self, ReviewRecord};
use crate::record::state_file::{self, REVIEW_GATE};

/// The branch that this one is stacked on.
fn parent(workspace: &Workspace) -> Option<String> {
    let (repo, branch) = workspace.project.repo.as_ref().zip(workspace.project.branch())?;
    let named =
        repo.may_set(&["gh-merge-base"]).then(|| repo.settings().get(&format!("branch.{branch}.gh-merge-base")))??;
    Some(named.to_owned()).filter(|named| Some(named) != workspace.base_branch().as_ref())
}

/// The commit that the change is measured from. On a base with no remote, that is where a merge just came in.
fn start(workspace: &Workspace) -> Option<String> {
    let repo = workspace.project.repo.as_ref()?;
    let merged = || repo.commit("HEAD^2").and_then(|_| repo.commit("HEAD^1"));
    parent(workspace)
        .and_then(|parent| repo.fork_point(&parent))
        .or(workspace.shipped_point().map(str::to_owned))
        .or_else(merged)
}

/// The files of the change with their hashes, if its start is known.
fn change(workspace: &Workspace) -> Result<Option<BTreeMap<String, String>>> {
    let Some(start) = start(workspace) else { return Ok(None) };
    let (snapshot, outputs) = (&workspace.content()?.snapshot, workspace.evidence()?.run_outputs);
    let files = workspace.changed_since(&start)?.into_iter();
    let files =
        files.filter(|path| workspace.is_content(path) && (file_kind::is_code(path) || !outputs.contains(path)));
    Ok(Some(files.map(|path| (snapshot.hash_of(&path), path)).map(|(hash, path)| (path, hash)).collect()))
}

/// `target` is the branch that is shipped to, where a command says.
fn question(workspace: &Workspace, evidence: &Evidence, target: Option<&str>) -> Result<Question> {
    let content = workspace.content()?;
    let mut fingerprints = content.fingerprints.clone();
    // A rebase or a merge changes the content, but need not change what was reviewed.
    let is_intact = |review: &&Review| {
        let files = &review.subject.files;
        !files.is_empty() && files.iter().all(|(path, hash)| content.snapshot.hash_of(path) == *hash)
    };
    let moved: Vec<&Review> =
        evidence.reviews.iter().filter(|own| !fingerprints.contains(&own.fingerprint)).filter(is_intact).collect();
    if let Some(now) = if moved.is_empty() { None } else { change(workspace)? } {
        let covering = moved.iter().filter(|review| now.keys().all(|path| review.subject.files.contains_key(path)));
        fingerprints.extend(covering.map(|review| review.fingerprint.clone()));
    }
    let latest = evidence.reviews.iter().rfind(|review| fingerprints.contains(&review.fingerprint));
    // Work that was merged into the base branch has left its feature behind, and its spec with it.
    let (required, spec) = match latest.filter(|_| workspace.feature.is_none()) {
        Some(review) => (review.required.clone(), review.facts.spec.clone()),
        None => (workspace.spec().lenses(), workspace.spec().hash()),
    };
    let requirements =
        workspace.feature.as_ref().map(|own| (own.id.clone(), workspace.spec().requirements(&workspace.project)));
    let subject =
        Subject { requirements, parent: target.map(str::to_owned).or_else(|| parent(workspace)), ..Subject::default() };
    let tests = super::verification::survey(workspace)?.outcome();
    Ok(Question { fingerprints, subject, required, facts: ReviewBasis { spec, tests } })
}

/// The question with the files that its answer will be about.
pub(super) fn question_to_answer(workspace: &Workspace) -> Result<Question> {
    let mut question = question(workspace, &workspace.evidence().unwrap_or_default(), None)?;
    question.subject.files = change(workspace).ok().flatten().unwrap_or_default();
    Ok(question)
}

pub(super) fn standing(workspace: &Workspace, target: Option<&str>) -> Result<GateStatus> {
    let evidence = workspace.evidence()?;
    let record = foreign_record(workspace, &evidence);
    let question = if evidence.reviews.is_empty() && record.is_none() {
        Question { required: workspace.spec().lenses(), ..Question::default() }
    } else {
        question(workspace, &evidence, target)?
    };
    Ok(gate::review::standing(&question, &evidence, record.as_ref()))
}

/// Whether the review that passes this content was of work that is over: it has shipped, or it was another feature's.
pub fn is_of_earlier_work(workspace: &Workspace, standing: &GateStatus) -> Result<bool> {
    if standing.state != State::Pass {
        return Ok(false);
    }
    let evidence = workspace.evidence()?;
    let question = question(workspace, &evidence, None)?;
    let reviewed = question.answers(&evidence).into_iter().find_map(|(_, own)| own?.subject.requirements.clone());
    let is_anothers = reviewed.zip(question.subject.requirements).is_some_and(|((then, _), (now, _))| then != now);
    let has_shipped = || {
        let changed = workspace.shipped_point().and_then(|_| workspace.changed_on_branch());
        changed.is_some_and(|files| !files.iter().any(|path| workspace.is_content(path)))
    };
    Ok(is_anothers || has_shipped())
}

/// Whether the last review in this checkout was on another branch.
pub fn was_elsewhere(workspace: &Workspace) -> bool {
    let branch = review_gate::read(&workspace.project).and_then(|record| record.branch);
    branch.is_some_and(|branch| branch != workspace.project.branch_or_head())
}

fn foreign_record(workspace: &Workspace, evidence: &Evidence) -> Option<ReviewRecord> {
    let is_for_this_branch = |record: &ReviewRecord| {
        record.branch.as_deref().is_none_or(|branch| branch == workspace.project.branch_or_head())
    };
    let at_root = review_gate::read(&workspace.project)
        .filter(|record| is_for_this_branch(record) && evidence.review_record.as_ref() != Some(&record.hash));
    at_root.or_else(|| {
        let state = workspace.state().ok()?;
        let fingerprint = state.get(REVIEW_GATE).get("fingerprint").text()?.to_owned();
        let is_foreign = state.get(REVIEW_GATE).get("status").is("pass")
            && evidence.reviews.iter().all(|review| review.fingerprint != fingerprint);
        let (fingerprint, hash) = (Some(fingerprint), String::new());
        is_foreign.then_some(ReviewRecord { passed: true, branch: None, fingerprint, hash })
    })
}

/// The brief for the `asked` lenses, else for all that are still open.
pub fn brief(workspace: &Workspace, asked: Vec<Lens>) -> Result<String> {
    let evidence = workspace.evidence()?;
    let question = question_to_answer(workspace)?;
    let lenses = [asked, question.open_lenses(&evidence)].into_iter().find(|lenses| !lenses.is_empty());
    let checklist = |lens| Ok((lens, checklist::text(&workspace.project, lens)?));
    let (tests, start) = (gate_status::of(workspace, Gate::Tests)?, start(workspace));
    let is_cut_off = start.is_none() && workspace.project.repo.as_ref().is_some_and(|repo| repo.is_shallow());
    let fork_point = start.as_deref().or(workspace.head());
    let (now, earlier) = (&question.subject.files, evidence.reviews.last().map(|review| &review.subject.files));
    // A review that shares no file with this change was of other work.
    let since_review = earlier.filter(|earlier| earlier.keys().any(|path| now.contains_key(path))).map(|earlier| {
        let snapshot = workspace.content().map(|content| &content.snapshot);
        let is_same =
            |path: &&String| snapshot.as_ref().is_ok_and(|own| earlier.get(*path) == Some(&own.hash_of(path)));
        now.keys().chain(earlier.keys()).filter(|path| !is_same(path)).cloned().collect::<BTreeSet<_>>()
    });
    let last_failed = evidence.reviews.last().filter(|review| !review.passed);
    let mut summary = Summary::of(workspace)?;
    let changed_tests = std::mem::take(&mut summary.changed_tests);
    // The reviewer has the plan, and a title would name files that are no part of the change.
    summary.open_tasks.iter_mut().for_each(|task| task.title.clear());
    Ok(review_brief::review(&ReviewFacts {
        attention: summary.attention(),
        changed_tests,
        root: &workspace.project.root,
        changed: changed_since(workspace, fork_point)?,
        is_cut_off,
        since_review: since_review.unwrap_or_default().into_iter().collect(),
        base: (question.subject.parent.clone().or_else(|| workspace.base_branch()), fork_point.map(str::to_owned)),
        documents: active_plan::documents(workspace),
        tests: format!("{}: {}", tests.state.name(), tests.reason),
        test_details: [tests.suite_lines(), tests.details].concat(),
        visuals: workspace.spec().visuals(&workspace.project).filter(|_| workspace.spec().has_ui).unwrap_or_default(),
        checklists: lenses.unwrap_or(question.required).into_iter().map(checklist).collect::<Result<_>>()?,
        earlier_findings: last_failed.map(|review| review.findings.clone()).unwrap_or_default(),
    }))
}

fn changed_since(workspace: &Workspace, commit: Option<&str>) -> Result<Vec<String>> {
    let (content, root) = (workspace.content()?, &workspace.project.root);
    let Some(commit) = commit else {
        return Ok(content.snapshot.entries(true).map(|entry| entry.path.to_owned()).collect());
    };
    let mut files = workspace.changed_since(commit)?;
    files.retain(|path| {
        matches!(layout::role(root, &workspace.config, path), Role::Source | Role::Markdown | Role::Config)
    });
    let marked =
        |path: String| if root.join(&path).symlink_metadata().is_ok() { path } else { format!("{path} (deleted)") };
    Ok(files.into_iter().map(marked).collect())
}

/// Records a reviewer's report on the content `reviewed`, and says what came of it.
pub fn record(workspace: &Workspace, reviewed: &str, lenses: &[Lens], judgement: &Judgement) -> Result<String> {
    // Held to the end, so that reviewers side by side leave records that agree with the evidence.
    let _lock = workspace.store.lock("reviews")?;
    let mut question = question_to_answer(workspace)?;
    let is_current = workspace.content()?.fingerprints.iter().any(|current| current == reviewed);
    question.subject.files.retain(|_, _| is_current);
    let overruled = workspace.update_evidence(|evidence| {
        let stands_failed =
            |lens: &Lens| judgement.passed && question.answer(evidence, *lens).is_some_and(|review| !review.passed);
        let (overruled, counted): (Vec<Lens>, Vec<Lens>) = lenses.iter().copied().partition(stands_failed);
        for lens in counted {
            evidence.add_review(question.review(lens, reviewed, judgement, clock::now()));
        }
        overruled
    })?;
    let (result, findings) = (if judgement.passed { "passed" } else { "failed" }, judgement.findings.len());
    let verdict = format!("The review ({}) {result} with {}", Lens::list(lenses), counted(findings, "finding"));
    let outcome = match () {
        () if !is_current => {
            format!("{verdict}, but the content changed meanwhile, so it is stale.")
        }
        () if !overruled.is_empty() => {
            format!("{verdict}, but a failed review of this same content stands. Fix its findings first.")
        }
        () => write_records(workspace, &question).map(|()| format!("{verdict}."))?,
    };
    workspace.log(log::LogKind::Verdict, Some(Gate::Review), &outcome);
    Ok(outcome)
}

pub(super) fn write_records(workspace: &Workspace, question: &Question) -> Result<()> {
    let evidence = workspace.evidence()?;
    let hash =
        review_gate::write(&workspace.project, workspace.content()?.fingerprint(), &question.answers(&evidence))?;
    workspace.update_evidence(|evidence| evidence.review_record = Some(hash))?;
    persist(workspace, &gate::review::standing(question, &evidence, None))
}

/// Puts a decided review gate in `state.yaml`.
pub(super) fn persist(workspace: &Workspace, standing: &GateStatus) -> Result<()> {
    let (Some(feature), State::Pass | State::Fail | State::Skipped) = (&workspace.feature, standing.state) else {
        return Ok(());
    };
    let waiver = workspace.choice.waiver(Gate::Review).filter(|_| standing.is_waived);
    let gate = json!({
        "status": standing.state.name().to_uppercase(),
        "date": clock::today(),
        "fingerprint": workspace.content()?.fingerprint(),
        "reason": waiver.map(|waiver| waiver.reason()),
        "note": waiver.and_then(|waiver| waiver.note.as_ref()),
    });
    state_file::merge(&workspace.project, feature, &json!({ REVIEW_GATE: gate }))
}

/// How many reviews of different content have failed since one last passed for the same lens.
pub fn failed_rounds(workspace: &Workspace) -> usize {
    let reviews = workspace.evidence().unwrap_or_default().reviews;
    let Some(last_failed) = reviews.iter().rfind(|review| !review.passed) else { return 0 };
    let own = reviews.iter().rev().filter(|review| review.lens == last_failed.lens);
    let streak = own.take_while(|review| !review.passed && review.facts.spec == last_failed.facts.spec);
    streak.map(|review| &review.fingerprint).collect::<BTreeSet<_>>().len()
}
