//! `.plan-gate.md` and `plan-check.md`: the result of checking a plan, and the checks that led to it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::file;
use crate::base::{Result, clock, escape, yaml};
use crate::project::Project;
use crate::project::feature::Feature;
use crate::project::layout::PLAN_RECORD;

pub const PLAN_CHECKS: &str = "plan-checks.state";

/// By the path of the feature.
pub type PlanChecks = BTreeMap<String, CheckHistory>;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckHistory {
    pub iteration: usize,
    pub failures_in_a_row: usize,
    /// The plan-checker rejected an earlier version and has not passed one since.
    pub awaits_checker: bool,
    /// The plan-checker's latest verdict, if that is a fail.
    pub rejection: Option<Rejection>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rejection {
    pub fingerprint: String,
    pub findings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PlanStatus {
    Pass,
    Fail,
    Skipped,
}

impl PlanStatus {
    fn name(self) -> &'static str {
        match self {
            PlanStatus::Pass => "PASS",
            PlanStatus::Fail => "FAIL",
            PlanStatus::Skipped => "SKIPPED",
        }
    }

    fn parse(value: &yaml::Yaml) -> Option<Self> {
        [PlanStatus::Pass, PlanStatus::Fail, PlanStatus::Skipped].into_iter().find(|status| value.is(status.name()))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct PlanRecord {
    pub status: PlanStatus,
    pub iteration: usize,
    pub is_ours: bool,
}

pub fn read(project: &Project, feature: &Feature) -> Option<PlanRecord> {
    let source = project.read(feature.record(PLAN_RECORD)).ok()??;
    let tree = yaml::frontmatter(&source)?.parse(Path::new(PLAN_RECORD)).ok()?;
    Some(PlanRecord {
        status: PlanStatus::parse(tree.get("status"))?,
        iteration: tree.get("iteration").text().and_then(|text| text.parse::<u16>().ok()).map_or(0, usize::from),
        is_ours: tree.get("checked_by").is("phasegate"),
    })
}

pub fn write(
    project: &Project,
    feature: &Feature,
    (status, iteration): (PlanStatus, usize),
    fingerprint: &str,
    body: &str,
) -> Result<()> {
    let fields = [
        ("status", status.name().to_owned()),
        ("date", escape::yaml_scalar(&clock::today())),
        ("iteration", iteration.to_string()),
        ("fingerprint", escape::yaml_scalar(fingerprint)),
        ("checked_by", "phasegate".to_owned()),
    ];
    let text = super::with_frontmatter(&fields, body);
    file::replace(&project.root, feature.record(PLAN_RECORD).as_ref(), text.as_bytes())
}

/// The report that a task folder keeps beside its `progress.md`.
pub fn write_validation(project: &Project, feature: &Feature, report: &str) -> Result<()> {
    file::edit(&project.root, feature.record("plan-check.md").as_ref(), |_| Ok(super::prettier::fenced(report)))
}
