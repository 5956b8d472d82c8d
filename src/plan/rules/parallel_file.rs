use std::collections::{BTreeMap, HashMap};

use super::{Dimension, Rule, RuleInput, short_list};
use crate::plan::check::{Finding, Severity};
use crate::plan::graph::Graph;
use crate::plan::model::{Format, Plan};
use crate::plan::overlap;

pub const RULE: Rule = Rule {
    name: "parallel-file",
    dimension: Dimension::Dependencies,
    severity: Severity::Warning,
    strict: true,
    ends_check: false,
    summary: "Tasks that may run together write one file",
    impact: "Agents working side by side would overwrite each other's changes.",
    explanation: "Tasks may run together when they are neighbours marked `[P]`, when the plan's prose says that they \
                  are parallel, or, in a task folder or a GSD wave, when neither depends on the other, directly or \
                  not. Tasks in sequence may share a file. There is one finding a file, however many tasks write it. \
                  An arrow in a diagram does not excuse a `[P]` that contradicts it.",
    check,
};

fn check(RuleInput { plan, graph, .. }: &RuleInput) -> Vec<Finding> {
    let mut writers = BTreeMap::<&str, Vec<usize>>::new();
    for (position, task) in plan.work() {
        for file in &task.files {
            writers.entry(file).or_default().push(position);
        }
    }
    let groups: Vec<&[usize]> = writers.values().map(Vec::as_slice).collect();
    let mut stated = stated_clashes(plan);
    let fix = match plan.format {
        Format::Taskfolder | Format::Gsd => "Make one depend on the other, or split the file between them.",
        _ => "Run them in sequence by dropping the parallel mark, or merge them into one task.",
    };
    let has_arrows = plan.tasks.iter().any(|task| task.diagram_dependencies > 0);
    let graph = if has_arrows { &Graph::without_arrows(plan) } else { *graph };
    let mut findings = Vec::new();
    for (file, mut tasks) in writers.keys().zip(overlap::unordered(graph, &groups)) {
        tasks.extend(stated.remove(*file).unwrap_or_default());
        tasks.sort_unstable();
        tasks.dedup();
        let Some(&second) = tasks.get(1) else { continue };
        let ids = plan.ids(&tasks);
        let all = if ids.len() == 2 { "both" } else { "all" };
        let message = format!("{} may run together and {all} write {file}", short_list(&ids));
        findings.push(Finding::on(&plan.tasks[second], message, fix).about(ids));
    }
    findings
}

/// By file, the tasks that write it and that the prose calls parallel.
fn stated_clashes(plan: &Plan) -> HashMap<&str, Vec<usize>> {
    let mut clashes = HashMap::<&str, Vec<usize>>::new();
    for sides in &plan.stated_parallel {
        let mut writers = HashMap::<&str, [Vec<usize>; 2]>::new();
        for (side, tasks) in sides.iter().enumerate() {
            for &task in tasks {
                for file in &plan.tasks[task].files {
                    writers.entry(file).or_default()[side].push(task);
                }
            }
        }
        for (file, [one, other]) in writers {
            let on_both_sides = !one.is_empty() && !other.is_empty();
            if on_both_sides && one.iter().chain(&other).any(|&task| task != one[0]) {
                clashes.entry(file).or_default().extend(one.into_iter().chain(other));
            }
        }
    }
    clashes
}
