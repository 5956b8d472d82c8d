use std::collections::{HashMap, VecDeque};

use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::graph::Graph;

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
    let finding = |cycle: &[usize]| {
        let task = &plan.tasks[cycle[0]];
        let mut path = plan.ids(&shortest_loop(graph, cycle[0]));
        let next = path.get(1).copied().unwrap_or(&task.id);
        if path.len() > LONGEST_SHOWN {
            path.splice(LONGEST_SHOWN / 2..path.len() - LONGEST_SHOWN / 2, ["..."]);
        }
        let (message, fix) = match cycle {
            [_] => (
                format!("{0} depends on itself: {0} -> {0}", task.id),
                format!("Remove {0} from the dependencies of {0}.", task.id),
            ),
            _ => (
                format!("dependency cycle: {} -> {}", path.join(" -> "), task.id),
                "Remove one of these dependencies, or move what the tasks share into a task before them.".to_owned(),
            ),
        };
        Finding::on(task, message, fix).pointing_at(task.depends_line, next).about(plan.ids(cycle))
    };
    graph.units.iter().filter(|unit| unit.is_cycle).map(|unit| finding(&unit.tasks)).collect()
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
