//! The `review` gate.

use super::{GateStatus, NextStep, State};
use crate::dispatch::report::Judgement;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::evidence::{Evidence, Review, ReviewBasis, Subject};
use crate::record::review_gate::ReviewRecord;

const REVIEW_IT: &str = "have the phasegate:reviewer agent review it, with /phasegate:review";

/// The question that a review must answer now.
#[derive(Default)]
pub struct Question {
    /// The content's own, and those of reviews whose change it still holds.
    pub fingerprints: Vec<String>,
    /// The requirements as they are, and the parent that is shipped to.
    pub subject: Subject,
    pub required: Vec<Lens>,
    pub facts: ReviewBasis,
}

impl Question {
    /// The review that stands for `lens`. A failed one lapses when the facts under it change.
    pub fn answer<'e>(&self, evidence: &'e Evidence, lens: Lens) -> Option<&'e Review> {
        let latest = evidence
            .reviews
            .iter()
            .rfind(|review| review.lens == lens && self.fingerprints.contains(&review.fingerprint));
        latest.filter(|review| if review.passed { self.lapse_of(review).is_none() } else { review.facts == self.facts })
    }

    /// Why a pass on this content does not count.
    fn lapse_of(&self, review: &Review) -> Option<String> {
        let Subject { requirements, parent, .. } = &review.subject;
        let both = requirements.as_ref().zip(self.subject.requirements.as_ref());
        if both.is_some_and(|((id, then), (same_id, now))| id == same_id && then != now) {
            return Some("the spec's requirements changed since the review".to_owned());
        }
        let parent = parent.as_ref().filter(|_| *parent != self.subject.parent)?;
        Some(format!("the review was against {parent}, and counts only for shipping to that branch"))
    }

    /// One lens's answer to this question, given `at` that time on the content `fingerprint`.
    pub fn review(&self, lens: Lens, fingerprint: &str, judgement: &Judgement, at: i64) -> Review {
        Review {
            at,
            fingerprint: fingerprint.to_owned(),
            lens,
            passed: judgement.passed,
            required: self.required.clone(),
            facts: self.facts.clone(),
            findings: judgement.findings.clone(),
            subject: self.subject.clone(),
        }
    }

    pub fn answers<'e>(&self, evidence: &'e Evidence) -> Vec<(Lens, Option<&'e Review>)> {
        self.required.iter().map(|lens| (*lens, self.answer(evidence, *lens))).collect()
    }

    pub fn open_lenses(&self, evidence: &Evidence) -> Vec<Lens> {
        self.required
            .iter()
            .copied()
            .filter(|lens| self.answer(evidence, *lens).is_none_or(|review| !review.passed))
            .collect()
    }
}

/// `record` is a review record for this branch that the hook did not write here.
pub fn standing(question: &Question, evidence: &Evidence, record: Option<&ReviewRecord>) -> GateStatus {
    let standing = |state: State, reason: String| GateStatus::new(Gate::Review, state, reason).opened_by(REVIEW_IT);
    let answers = question.answers(evidence);
    let failed: Vec<&Review> =
        answers.iter().filter_map(|(_, review)| review.filter(|review| !review.passed)).collect();
    let open = question.open_lenses(evidence);
    if !failed.is_empty() {
        let mut findings: Vec<String> = failed.iter().flat_map(|review| review.findings.clone()).collect();
        findings.dedup();
        let lenses: Vec<Lens> = failed.iter().map(|review| review.lens).collect();
        return standing(State::Fail, format!("the review failed ({})", Lens::list(&lenses)))
            .with_details(findings)
            .opened_by(NextStep::calling("fix the findings, run ", "verify").then(", then /phasegate:review"));
    }
    if open.is_empty() {
        return standing(State::Pass, format!("this content passed review ({})", Lens::list(&question.required)));
    }
    let passes = evidence
        .reviews
        .iter()
        .rev()
        .filter(|review| review.passed && question.fingerprints.contains(&review.fingerprint));
    if let Some(lapse) =
        passes.filter(|review| open.contains(&review.lens)).find_map(|review| question.lapse_of(review))
    {
        return standing(State::Stale, lapse);
    }
    // Only a fingerprint of our own making can show that a record is about other content.
    let is_about_other_content = |record: &ReviewRecord| {
        let is_ours = |text: &String| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        record.fingerprint.as_ref().is_some_and(|text| is_ours(text) && !question.fingerprints.contains(text))
    };
    match record {
        Some(record) if record.passed && !is_about_other_content(record) => {
            standing(State::Unconfirmed, "a record says PASS, but the review was not seen in this checkout".to_owned())
                .opened_by(NextStep::calling(
                    "/phasegate:review, or have the user confirm the record with ",
                    "accept review",
                ))
        }
        _ if open.len() < question.required.len() => {
            standing(State::Missing, format!("not reviewed yet for: {}", Lens::list(&open)))
        }
        Some(record) if evidence.reviews.is_empty() && !is_about_other_content(record) => {
            standing(State::Missing, "a record says FAIL, and no review was seen in this checkout".to_owned())
        }
        None if evidence.reviews.is_empty() => {
            standing(State::Missing, "this content has not been reviewed".to_owned())
        }
        _ if evidence
            .reviews
            .last()
            .is_some_and(|review| !review.passed && question.fingerprints.contains(&review.fingerprint)) =>
        {
            standing(State::Stale, "the spec or the tests' result changed since the failed review".to_owned())
        }
        _ => standing(State::Stale, "the content changed since the last review".to_owned()),
    }
}
