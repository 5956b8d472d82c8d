use std::collections::HashSet;

use super::{Dimension, Rule, RuleInput};
use crate::base::nearest;
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, Plan, Repair, UnknownDependency};

pub const RULE: Rule = Rule {
    name: "unknown-dependency",
    dimension: Dimension::Dependencies,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A dependency names no task",
    impact: "The task waits for something that never finishes, or starts before what it needs.",
    explanation: "An id in `depends_on`, on a `Dependencies:` line or in `(depends on ...)` must be a task of this \
                  plan; letter case and leading zeros don't matter. An id in running prose, or in a section on \
                  dependencies, is a warning. `check --fix` repairs a declared id when exactly one task is a single \
                  keystroke away and depending on it makes no cycle.",
    check,
};

/// Each suggestion compares with every task, so a plan with very many unknown ids gets only so many.
const MAX_SUGGESTIONS: usize = 40;

fn check(input: &RuleInput) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut seen = HashSet::new();
    let mut repaired = Vec::new();
    for unknown in &input.plan.unknown_dependencies {
        let declared_by = if unknown.in_prose { None } else { unknown.task };
        if !seen.insert((&unknown.id, declared_by)) {
            continue;
        }
        let near = if findings.len() < MAX_SUGGESTIONS { nearest_id(input.plan, unknown) } else { None };
        let mut finding = finding(input.plan, unknown, near);
        if near.is_some()
            && let Some(owner) = declared_by
            && let Some(meant) = only_candidate(input, owner, &unknown.id, &repaired)
        {
            repaired.push(owner);
            let new = input.plan.tasks[meant].id.clone();
            finding.repair = Some(Repair::Replace { line: unknown.line, old: unknown.id.clone(), new });
        }
        findings.push(finding);
    }
    findings
}

fn nearest_id<'a>(plan: &'a Plan, unknown: &UnknownDependency) -> Option<&'a str> {
    const LONGEST_ID: usize = 64;
    if unknown.id.len() > LONGEST_ID || plan.format == Format::Gsd {
        return None;
    }
    let owner = unknown.task.map(|task| plan.tasks[task].id.as_str());
    let ids = plan.tasks.iter().map(|task| task.id.as_str());
    nearest(&unknown.id, ids.filter(|id| Some(*id) != owner && id.len() <= LONGEST_ID))
}

fn finding(plan: &Plan, unknown: &UnknownDependency, near: Option<&str>) -> Finding {
    let UnknownDependency { id, file, line, in_prose, .. } = unknown;
    let owner = unknown.task.map(|task| plan.tasks[task].id.as_str());
    let mut message = match owner {
        Some(owner) if !in_prose => format!("{owner} depends on {id}, which is not a task"),
        _ => format!("{id} is named as a dependency, but is not a task"),
    };
    if let Some(near) = near {
        message.push_str(&format!("; the nearest id is {near}"));
    }
    let fix = match near {
        Some(near) => format!("Write {near} if that is meant; else add the task or drop the dependency."),
        None => "Add the task, or drop the dependency.".to_owned(),
    };
    let finding = Finding::at(file, *line, message, fix).pointing_at(*line, id).about(owner.into_iter().collect());
    if *in_prose { finding.at_most(Severity::Warning) } else { finding }
}

/// The one task that is a keystroke away, unless depending on it could close a loop, alone or with an earlier repair.
fn only_candidate(
    RuleInput { plan, graph, .. }: &RuleInput,
    owner: usize,
    typed: &str,
    repaired: &[usize],
) -> Option<usize> {
    let typed = typed.to_ascii_lowercase();
    let is_typo =
        |id: &str| id.len().abs_diff(typed.len()) <= 1 && strsim::osa_distance(&id.to_ascii_lowercase(), &typed) == 1;
    let mut candidates = (0..plan.tasks.len()).filter(|&task| task != owner && is_typo(&plan.tasks[task].id));
    let only = candidates.next()?;
    if candidates.next().is_some() {
        return None;
    }
    let waits_for_owner = graph.downstream(&[owner]);
    let feeds_repair = repaired.iter().any(|&task| waits_for_owner[task]) || repaired.contains(&only);
    (!waits_for_owner[only] && !feeds_repair).then_some(only)
}
