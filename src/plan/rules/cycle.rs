use std::collections::{HashMap, VecDeque};

use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::graph::Graph;
use crate::plan::model::Plan;

pub const RULE: Rule = Rule {
    name: "cycle",
    dimension: Dimension::Dependencies,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "Tasks wait for each other in a loop",
    impact: "None of these tasks can ever start.",
    explanation: "Each knot of tasks that depend on each other is reported once, with a shortest loop through its \
                  first task. Only dependencies that the plan states count: a task that depends on a later one is \
                  moved behind it, and is no cycle.",
    check,
};

/// A longer loop is shown by its ends.
const LONGEST_SHOWN: usize = 20;

fn check(RuleInput { plan, graph, .. }: &RuleInput) -> Vec<Finding> {
    graph.units.iter().filter(|unit| unit.is_cycle).map(|unit| finding(plan, graph, &unit.tasks)).collect()
}

fn finding(plan: &Plan, graph: &Graph, cycle: &[usize]) -> Finding {
    let task = &plan.tasks[cycle[0]];
    let id = &task.id;
    let mut path = plan.ids(&shortest_loop(graph, cycle[0]));
    let next = path.get(1).copied().unwrap_or(id);
    if path.len() > LONGEST_SHOWN {
        path.splice(LONGEST_SHOWN / 2..path.len() - LONGEST_SHOWN / 2, ["..."]);
    }
    let finding = if cycle.len() == 1 {
        let message = format!("{} depends on itself: {id} -> {id}", task.display_name());
        Finding::on(task, message, format!("Remove {id} from the dependencies of {id}."))
    } else {
        let message = format!("dependency cycle: {} -> {id}", path.join(" -> "));
        let fix = "Remove one of these dependencies, or move what the tasks share into a task before them.";
        Finding::on(task, message, fix)
    };
    finding.pointing_at(task.depends_line, next).about(plan.ids(cycle))
}

/// From `start` along its dependencies to the task that depends on `start` again.
fn shortest_loop(graph: &Graph, start: usize) -> Vec<usize> {
    let mut reached_from = HashMap::new();
    let mut queue = VecDeque::from([start]);
    while let Some(task) = queue.pop_front() {
        for &next in graph.declared[task].iter().filter(|&&next| graph.unit_of[next] == graph.unit_of[start]) {
            if next == start && task != start {
                let mut path: Vec<usize> =
                    std::iter::successors(Some(task), |task| reached_from.get(task).copied()).collect();
                path.reverse();
                return path;
            }
            if next != start && !reached_from.contains_key(&next) {
                reached_from.insert(next, task);
                queue.push_back(next);
            }
        }
    }
    vec![start]
}
