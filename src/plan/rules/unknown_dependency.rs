use std::collections::HashSet;

use super::{Dimension, Rule, RuleInput};
use crate::base::nearest;
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, Repair, UnknownDependency};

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
    let mut seen = HashSet::new();
    let distinct = input
        .plan
        .unknown_dependencies
        .iter()
        .filter(|unknown| seen.insert((&unknown.id, unknown.task.filter(|_| !unknown.in_prose))));
    let mut repaired = Vec::new();
    distinct
        .enumerate()
        .map(|(count, unknown)| finding(input, unknown, count < MAX_SUGGESTIONS, &mut repaired))
        .collect()
}

fn finding(input: &RuleInput, unknown: &UnknownDependency, suggests: bool, repaired: &mut Vec<usize>) -> Finding {
    let plan = input.plan;
    let owner = unknown.task.map(|task| plan.tasks[task].id.as_str());
    let suggests = suggests && unknown.id.len() <= 64 && plan.format != Format::Gsd;
    let others =
        plan.tasks.iter().map(|task| task.id.as_str()).filter(|id| suggests && Some(*id) != owner && id.len() <= 64);
    let near = nearest(&unknown.id, others);
    let mut message = match owner.filter(|_| !unknown.in_prose) {
        Some(owner) => format!("{owner} depends on {}, which is not a task", unknown.id),
        None => format!("{} is named as a dependency, but is not a task", unknown.id),
    };
    message.extend(near.map(|near| format!("; the nearest id is {near}")));
    let fix = match near {
        Some(near) => format!("Write {near} if that is meant; else add the task or drop the dependency."),
        None => "Add the task, or drop the dependency.".to_owned(),
    };
    let finding = Finding::at(&unknown.file, unknown.line, message, fix)
        .pointing_at(unknown.line, &unknown.id)
        .about(owner.into_iter().collect());
    if unknown.in_prose {
        return finding.at_most(Severity::Warning);
    }
    let meant = near.and_then(|_| only_candidate(input, unknown, repaired));
    repaired.extend(meant.and(unknown.task));
    let repair = meant.map(|task| Repair::Replace {
        line: unknown.line,
        old: unknown.id.clone(),
        new: plan.tasks[task].id.clone(),
    });
    Finding { repair, ..finding }
}

/// The one task that is a keystroke away, unless depending on it could close a loop, alone or with an earlier repair.
fn only_candidate(
    RuleInput { plan, graph, .. }: &RuleInput,
    unknown: &UnknownDependency,
    repaired: &[usize],
) -> Option<usize> {
    let (owner, typed) = (unknown.task?, unknown.id.to_ascii_lowercase());
    let is_slip =
        |id: &str| id.len().abs_diff(typed.len()) <= 1 && strsim::osa_distance(&id.to_ascii_lowercase(), &typed) == 1;
    let mut candidates = (0..plan.tasks.len()).filter(|&task| task != owner && is_slip(&plan.tasks[task].id));
    let only = candidates.next().filter(|_| candidates.next().is_none())?;
    let behind_owner = graph.downstream(&[owner]);
    let feeds_repair = repaired.iter().any(|&task| behind_owner[task]) || repaired.contains(&only);
    (!behind_owner[only] && !feeds_repair).then_some(only)
}
