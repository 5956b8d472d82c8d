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
    if !status.is("pass") && !status.is("fail") {
        return None;
    }
    Some(ReviewRecord {
        passed: status.is("pass"),
        branch: text("branch"),
        fingerprint: text("fingerprint"),
        hash: hash::of_parts(source.split_whitespace()),
    })
}

/// Writes the record from the current review of each lens, and returns its hash.
pub fn write(project: &Project, fingerprint: &str, reviews: &[(Lens, Option<&Review>)]) -> Result<String> {
    let passed = reviews.iter().all(|(_, review)| review.is_some_and(|review| review.passed));
    let mut body = String::from("# Review\n");
    for (lens, review) in reviews {
        body += &section(*lens, *review);
    }
    let fields = [
        ("status", if passed { "PASS" } else { "FAIL" }.to_owned()),
        ("branch", escape::yaml_scalar(project.branch_or_head())),
        ("date", escape::yaml_scalar(&clock::today())),
        ("fingerprint", escape::yaml_scalar(fingerprint)),
    ];
    let text = super::with_frontmatter(&fields, &body);
    super::write_checkout_record(project, REVIEW_RECORD, &text)?;
    Ok(hash::of_parts(text.split_whitespace()))
}

fn section(lens: Lens, review: Option<&Review>) -> String {
    let Some(review) = review else { return format!("\n## {}: not reviewed yet\n\n", lens.name()) };
    let verdict = if review.passed { "pass" } else { "fail" };
    let mut text = format!("\n## {}: {verdict}\n\n", lens.name());
    for finding in &review.findings {
        text += &format!("- {}\n", markdown::line(finding));
    }
    text
}
