//! The `review` gate.

use super::{GateStatus, NextStep, State};
use crate::dispatch::Agent;
use crate::dispatch::report::Judgement;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::record::evidence::{Evidence, Review, ReviewBasis, ReviewSubject};
use crate::record::review_gate::ReviewRecord;

/// What a review has to be of, to count now.
#[derive(Default)]
pub struct NeededReview {
    /// The content's own, and those of reviews whose change it still holds.
    pub fingerprints: Vec<String>,
    /// The requirements as they are, and the parent that is shipped to.
    pub subject: ReviewSubject,
    pub required: Vec<Lens>,
    pub basis: ReviewBasis,
}

impl NeededReview {
    /// The reviews of this content, oldest first.
    fn reviews_of_content<'e>(&self, evidence: &'e Evidence) -> Vec<&'e Review> {
        let mut reviews = evidence.reviews();
        reviews.retain(|review| self.fingerprints.contains(&review.fingerprint));
        reviews
    }

    /// The review that counts for `lens`. A failed one no longer does once the spec or the tests' result changes.
    pub fn review_for<'e>(&self, evidence: &'e Evidence, lens: Lens) -> Option<&'e Review> {
        let latest = self.reviews_of_content(evidence).into_iter().rfind(|review| review.lens == lens)?;
        let counts = if latest.passed { self.why_pass_is_stale(latest).is_none() } else { latest.basis == self.basis };
        counts.then_some(latest)
    }

    pub fn reviews_by_lens<'e>(&self, evidence: &'e Evidence) -> Vec<(Lens, Option<&'e Review>)> {
        self.required.iter().map(|lens| (*lens, self.review_for(evidence, *lens))).collect()
    }

    /// The required lenses that have no pass.
    pub fn open_lenses(&self, evidence: &Evidence) -> Vec<Lens> {
        let has_passed = |lens: &Lens| self.review_for(evidence, *lens).is_some_and(|review| review.passed);
        self.required.iter().copied().filter(|lens| !has_passed(lens)).collect()
    }

    /// `judgement` as the review of one lens, made `at` that time on the content `fingerprint`.
    pub fn to_review(&self, lens: Lens, fingerprint: &str, judgement: &Judgement, at: i64) -> Review {
        Review {
            sequence: 0,
            at,
            fingerprint: fingerprint.to_owned(),
            lens,
            passed: judgement.passed,
            required: self.required.clone(),
            basis: self.basis.clone(),
            findings: judgement.findings.clone(),
            subject: self.subject.clone(),
        }
    }

    fn why_pass_is_stale(&self, review: &Review) -> Option<String> {
        if let Some((feature_then, hash_then)) = &review.subject.requirements
            && let Some((feature_now, hash_now)) = &self.subject.requirements
            && feature_then == feature_now
            && hash_then != hash_now
        {
            return Some("the spec's requirements changed since the review".to_owned());
        }
        match &review.subject.parent {
            Some(parent) if review.subject.parent != self.subject.parent => {
                Some(format!("the review was against {parent}, and counts only for shipping to that branch"))
            }
            _ => None,
        }
    }

    /// Only a fingerprint of our own making can show that a record is about other content.
    fn is_about_other_content(&self, record: &ReviewRecord) -> bool {
        let is_ours = |text: &String| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        record.fingerprint.as_ref().is_some_and(|text| is_ours(text) && !self.fingerprints.contains(text))
    }
}

/// `foreign_record` is a review record for this branch that the hook did not write here.
pub fn gate_status(needed: &NeededReview, evidence: &Evidence, foreign_record: Option<&ReviewRecord>) -> GateStatus {
    let counting = needed.reviews_by_lens(evidence).into_iter().filter_map(|(_, review)| review);
    let failed: Vec<&Review> = counting.filter(|review| !review.passed).collect();
    if !failed.is_empty() {
        return failed_review(&failed);
    }
    let open = needed.open_lenses(evidence);
    if open.is_empty() {
        return review_gate(State::Pass, format!("this content passed review ({})", Lens::list(&needed.required)));
    }
    let of_content = needed.reviews_of_content(evidence);
    let mut passes = of_content.iter().rev().filter(|review| review.passed && open.contains(&review.lens));
    if let Some(reason) = passes.find_map(|review| needed.why_pass_is_stale(review)) {
        return review_gate(State::Stale, reason);
    }

    let record = foreign_record.filter(|record| !needed.is_about_other_content(record));
    if record.is_some_and(|record| record.passed) {
        let remedy = NextStep::default().skill("review").text(", or have the user confirm the record with ");
        return review_gate(State::Unconfirmed, "a record says PASS, but the review was not seen in this checkout")
            .opened_by(remedy.command("accept review"));
    }
    if open.len() < needed.required.len() {
        return review_gate(State::Missing, format!("not reviewed yet for: {}", Lens::list(&open)));
    }
    match evidence.reviews().last() {
        None if record.is_some() => {
            review_gate(State::Missing, "a record says FAIL, and no review was seen in this checkout")
        }
        None if foreign_record.is_none() => review_gate(State::Missing, "this content has not been reviewed"),
        Some(last) if !last.passed && needed.fingerprints.contains(&last.fingerprint) => {
            review_gate(State::Stale, "the spec or the tests' result changed since the failed review")
        }
        _ => review_gate(State::Stale, "the content changed since the last review"),
    }
}

fn failed_review(failed: &[&Review]) -> GateStatus {
    let mut findings: Vec<String> = failed.iter().flat_map(|review| review.findings.clone()).collect();
    findings.dedup();
    let lenses: Vec<Lens> = failed.iter().map(|review| review.lens).collect();
    review_gate(State::Fail, format!("the review failed ({})", Lens::list(&lenses)))
        .with_details(findings)
        .opened_by(NextStep::from("fix the findings, run ").command("verify").text(", then ").skill("review"))
}

fn review_gate(state: State, reason: impl Into<String>) -> GateStatus {
    let remedy = NextStep::from("have the ").agent(Agent::Reviewer).text(" agent review it, with ").skill("review");
    GateStatus::new(Gate::Review, state, reason).opened_by(remedy)
}
