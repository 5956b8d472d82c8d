//! Briefing a reviewer, and recording what it found.

use serde_json::json;

use super::Workspace;
use crate::base::{Result, clock, counted};
use crate::dispatch::checklist;
use crate::dispatch::report::Judgement;
use crate::dispatch::review_brief::{self, ReviewFacts};
use crate::gate::review::Question;
use crate::gate::{self, Standing, State};
use crate::project::config::Gate;
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::project::spec::Lens;
use crate::record::evidence::{EVIDENCE, Evidence, Facts};
use crate::record::log;
use crate::record::review_gate::{self, ReviewRecord};
use crate::record::state_file::{self, REVIEW_GATE};

impl Workspace {
    pub(super) fn review_question(&self, evidence: &Evidence) -> Result<Question<'_>> {
        let fingerprints = &self.content()?.fingerprints;
        let latest = evidence.reviews.iter().rfind(|review| fingerprints.contains(&review.fingerprint));
        let tests = super::verification::survey(self)?.outcome();
        // Work that was merged into the base branch has left its feature behind, and its spec with it.
        let (required, spec) = match latest.filter(|_| self.feature.is_none()) {
            Some(review) => (review.required.clone(), review.facts.spec.clone()),
            None => (self.spec().lenses(), self.spec().hash()),
        };
        Ok(Question { fingerprints, required, facts: Facts { spec, tests } })
    }

    pub(super) fn review_standing(&self) -> Result<Standing> {
        let evidence = self.evidence()?;
        let record = self.foreign_review_record(&evidence);
        if evidence.reviews.is_empty() && record.is_none() {
            let question = Question { fingerprints: &[], required: self.spec().lenses(), facts: Facts::default() };
            return Ok(gate::review::standing(&question, &evidence, None));
        }
        Ok(gate::review::standing(&self.review_question(&evidence)?, &evidence, record.as_ref()))
    }

    fn foreign_review_record(&self, evidence: &Evidence) -> Option<ReviewRecord> {
        let is_for_this_branch = |record: &ReviewRecord| {
            record.branch.as_deref().is_none_or(|branch| branch == self.project.branch_or_head())
        };
        let at_root = review_gate::read(&self.project)
            .filter(|record| is_for_this_branch(record) && evidence.review_record.as_ref() != Some(&record.hash));
        at_root.or_else(|| {
            let state = state_file::read(&self.project, self.feature.as_ref()?).ok()?;
            let fingerprint = state.get(REVIEW_GATE).get("fingerprint").text()?.to_owned();
            let is_foreign = state.get(REVIEW_GATE).get("status").is("pass")
                && evidence.reviews.iter().all(|review| review.fingerprint != fingerprint);
            is_foreign.then(|| ReviewRecord {
                passed: true,
                branch: None,
                fingerprint: Some(fingerprint),
                hash: String::new(),
            })
        })
    }

    /// The brief for the `asked` lenses, else for all that are still open.
    pub fn review_brief(&self, asked: Vec<Lens>) -> Result<String> {
        let evidence = self.evidence()?;
        let question = self.review_question(&evidence)?;
        let lenses = [asked, question.open_lenses(&evidence)]
            .into_iter()
            .find(|lenses| !lenses.is_empty())
            .unwrap_or(question.required);
        let (tests, fork_point) = (self.standing(Gate::Tests)?, self.fork_point());
        let last_failed = evidence.reviews.last().filter(|review| !review.passed);
        Ok(review_brief::review(&ReviewFacts {
            root: &self.project.root,
            changed: self.changed_since(fork_point)?,
            base: (self.base_branch(), fork_point.map(str::to_owned)),
            documents: self.documents(),
            tests: [format!("{}: {}", tests.state.name(), tests.reason)]
                .into_iter()
                .chain(tests.suite_lines().iter().map(|line| format!("- {line}")))
                .chain(tests.details)
                .collect::<Vec<_>>()
                .join("\n"),
            visuals: self.spec().visuals(&self.project).filter(|_| self.spec().has_ui).unwrap_or_default(),
            checklists: lenses
                .into_iter()
                .map(|lens| Ok((lens, checklist::text(&self.project, lens)?)))
                .collect::<Result<_>>()?,
            earlier_findings: last_failed.map(|review| review.findings.clone()).unwrap_or_default(),
        }))
    }

    fn changed_since(&self, commit: Option<&str>) -> Result<Vec<String>> {
        let (content, root) = (self.content()?, &self.project.root);
        let Some(commit) = commit else {
            return Ok(content.snapshot.entries(true).map(|entry| entry.path.clone()).collect());
        };
        let mut files = git::changed(root, commit)?;
        files.retain(|path| {
            matches!(layout::role(root, &self.config, path), Role::Source | Role::Markdown | Role::Config)
        });
        let marked =
            |path: String| if root.join(&path).symlink_metadata().is_ok() { path } else { format!("{path} (deleted)") };
        Ok(files.into_iter().map(marked).collect())
    }

    /// Records a reviewer's report on the content `reviewed`, and says what came of it.
    pub fn record_review(&self, reviewed: &str, lenses: &[Lens], judgement: &Judgement) -> Result<String> {
        // Held to the end, so that reviewers side by side leave records that agree with the evidence.
        let _lock = self.store.lock("reviews")?;
        let question = self.review_question(&self.evidence().unwrap_or_default())?;
        let overruled = self.store.update(EVIDENCE, |evidence: &mut Evidence| {
            let stands_failed =
                |lens: &Lens| judgement.passed && question.answer(evidence, *lens).is_some_and(|review| !review.passed);
            let (overruled, counted): (Vec<Lens>, Vec<Lens>) = lenses.iter().copied().partition(stands_failed);
            for lens in counted {
                evidence.add_review(question.review(lens, reviewed, judgement, clock::now()));
            }
            overruled
        })?;
        let verdict = format!(
            "The review ({}) {} with {}",
            Lens::list(lenses),
            if judgement.passed { "passed" } else { "failed" },
            counted(judgement.findings.len(), "finding")
        );
        let outcome = match () {
            () if !question.fingerprints.iter().any(|current| current == reviewed) => {
                format!("{verdict}, but the content changed meanwhile, so it is stale.")
            }
            () if !overruled.is_empty() => {
                format!("{verdict}, but a failed review of this same content stands. Fix its findings first.")
            }
            () => self.write_review_records(&question).map(|()| format!("{verdict}."))?,
        };
        self.log(log::Kind::Verdict, Some(Gate::Review), &outcome);
        Ok(outcome)
    }

    pub(super) fn write_review_records(&self, question: &Question) -> Result<()> {
        let evidence = self.evidence()?;
        let hash = review_gate::write(&self.project, self.content()?.fingerprint(), &question.answers(&evidence))?;
        self.store.update(EVIDENCE, |evidence: &mut Evidence| evidence.review_record = Some(hash))?;
        self.persist_review_gate(&gate::review::standing(question, &evidence, None))
    }

    /// Puts a decided review gate in `state.yaml`.
    pub(super) fn persist_review_gate(&self, standing: &Standing) -> Result<()> {
        let (Some(feature), State::Pass | State::Fail | State::Skipped) = (&self.feature, standing.state) else {
            return Ok(());
        };
        let waiver = self.choice.waiver(Gate::Review).filter(|_| standing.is_waived);
        let gate = json!({
            "status": standing.state.name().to_uppercase(),
            "date": clock::today(),
            "fingerprint": self.content()?.fingerprint(),
            "reason": waiver.map(|waiver| waiver.reason()),
            "note": waiver.and_then(|waiver| waiver.note.as_ref()),
        });
        state_file::merge(&self.project, feature, &json!({ REVIEW_GATE: gate }))
    }

    /// How many reviews of different content have failed since one last passed for the same lens.
    pub fn failed_review_rounds(&self) -> usize {
        let reviews = self.evidence().unwrap_or_default().reviews;
        let Some(last_failed) = reviews.iter().rfind(|review| !review.passed) else { return 0 };
        let streak = reviews
            .iter()
            .rev()
            .filter(|review| review.lens == last_failed.lens)
            .take_while(|review| !review.passed && review.facts.spec == last_failed.facts.spec);
        streak.map(|review| &review.fingerprint).collect::<std::collections::BTreeSet<_>>().len()
    }
}
