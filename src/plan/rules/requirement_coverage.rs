use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::spec::Requirement;
use crate::plan::spec::requirements::RequirementKind;

pub const RULE: Rule = Rule {
    name: "requirement-coverage",
    dimension: Dimension::Completeness,
    severity: Severity::Warning,
    strict: true,
    ends_check: false,
    summary: "No task cites this part of the spec",
    impact: "It may be forgotten.",
    explanation: "Each user story, `FR-001` requirement and `SC-001` criterion of `spec.md`, and each requirement of \
                  a Kiro spec, should be cited by a task, by the heading over tasks, or by a row that maps it to a \
                  task. It is a warning for a story in a plan that names other stories, and for a requirement in a \
                  plan that cites most of them; otherwise it is a note. A plan without a spec is not checked.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let count = |kind: RequirementKind, is_cited: bool| {
        plan.requirements.iter().filter(|other| other.kind == kind && other.is_cited == is_cited).count()
    };
    // Where the plan doesn't cite the spec as a habit, a missing citation says little.
    let tracks_stories = count(RequirementKind::Story, true) > 0;
    let tracks_requirements = count(RequirementKind::Functional, true) > count(RequirementKind::Functional, false);
    let finding = |Requirement { kind, label, file, line, .. }: &Requirement| {
        let is_gap = match kind {
            RequirementKind::Story => tracks_stories,
            RequirementKind::Functional => tracks_requirements,
            RequirementKind::Criterion => false,
        };
        let fix = format!("Cite {label} in the task that delivers it, or add one.");
        let finding = Finding::at(file, *line, format!("no task cites {label}"), fix).pointing_at(*line, label);
        finding.at_most(if is_gap { Severity::Warning } else { Severity::Note })
    };
    plan.requirements.iter().filter(|requirement| !requirement.is_cited).map(finding).collect()
}
