//! `.review-gate.md`: the review of this checkout, for people and other tools.

use std::path::Path;

use super::evidence::Review;
use crate::base::{Result, clock, escape, hash, markdown, yaml};
use crate::project::Project;
use crate::project::layout::REVIEW_RECORD;
use crate::project::spec::Lens;

#[derive(Debug, Clone)]
pub struct ReviewRecord {
    pub passed: bool,
    pub branch: Option<String>,
    pub fingerprint: Option<String>,
    /// Of the whole text, to tell whether the hook wrote it.
    pub hash: String,
}

/// A record without readable frontmatter says nothing, so it counts as none.
pub fn read(project: &Project) -> Option<ReviewRecord> {
    let source = project.read(REVIEW_RECORD).ok()??;
    let tree = yaml::frontmatter(&source)?.parse(Path::new(REVIEW_RECORD)).ok()?;
    let text = |key: &str| tree.get(key).text().map(str::to_owned);
    let status = tree.get("status");
    (status.is("pass") || status.is("fail")).then(|| ReviewRecord {
        passed: status.is("pass"),
        branch: text("branch"),
        fingerprint: text("fingerprint"),
        hash: hash::of_parts(source.split_whitespace()),
    })
}

/// Writes the record from the standing review of each lens, and returns its hash.
pub fn write(project: &Project, fingerprint: &str, reviews: &[(Lens, Option<&Review>)]) -> Result<String> {
    let passed = reviews.iter().all(|(_, review)| review.is_some_and(|review| review.passed));
    let mut body = String::from("# Review\n");
    for (lens, review) in reviews {
        let verdict = review.map_or("not reviewed yet", |review| if review.passed { "pass" } else { "fail" });
        body.push_str(&format!("\n## {}: {verdict}\n\n", lens.name()));
        body.extend(
            review.iter().flat_map(|review| &review.findings).map(|finding| format!("- {}\n", markdown::line(finding))),
        );
    }
    let fields = [
        ("status", if passed { "PASS" } else { "FAIL" }.to_owned()),
        ("branch", escape::yaml_scalar(project.branch_or_head())),
        ("date", escape::yaml_scalar(&clock::today())),
        ("fingerprint", escape::yaml_scalar(fingerprint)),
    ];
    let text = super::with_frontmatter(&fields, &body);
    super::write_checkout_record(project, REVIEW_RECORD, &text).map(|()| hash::of_parts(text.split_whitespace()))
}
