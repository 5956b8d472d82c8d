//! The nodes and edges that Mermaid and DOT both draw.

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use crate::base::escape;
use crate::plan::{Graph, Plan};

/// Named by position, so that no id of a plan becomes syntax.
#[derive(Clone, Copy)]
pub enum Node {
    Task(usize),
    /// Where many tasks wait for many, they meet in a point: else the edges would be every pair.
    Junction(usize),
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Task(task) => write!(out, "t{task}"),
            Self::Junction(stage) => write!(out, "j{stage}"),
        }
    }
}

pub struct TaskBox {
    pub node: Node,
    pub label: String,
    pub is_done: bool,
    pub is_critical: bool,
}

pub struct Edge {
    pub from: Node,
    pub to: Node,
    pub is_critical: bool,
}

pub struct Diagram {
    pub boxes: Vec<TaskBox>,
    pub junctions: Vec<Node>,
    pub edges: Vec<Edge>,
}

impl Diagram {
    pub fn of(plan: &Plan, graph: &Graph) -> Self {
        let path = graph.critical_path();
        let critical: HashSet<usize> = path.iter().copied().collect();
        let mut diagram = Self { boxes: Vec::new(), junctions: Vec::new(), edges: Vec::new() };
        for (position, task) in plan.tasks.iter().enumerate() {
            diagram.boxes.push(TaskBox {
                node: Node::Task(position),
                label: escape::one_line(&format!("{} {}", task.id, escape::clipped(&task.title, 48))),
                is_done: task.is_done(),
                is_critical: critical.contains(&position),
            });
        }
        let mut pairs = BTreeSet::new();
        for (task, dependencies) in graph.declared.iter().enumerate() {
            pairs.extend(dependencies.iter().map(|&first| (first, task)));
        }
        for (stage, neighbours) in graph.stages.windows(2).enumerate() {
            let before = &neighbours[0];
            let after = &neighbours[1];
            if before.len() > 1 && after.len() > 1 {
                diagram.add_junction(Node::Junction(stage), before, after, &critical);
                continue;
            }
            for &first in before {
                pairs.extend(after.iter().map(|&task| (first, task)));
            }
        }
        let critical_pairs: HashSet<(usize, usize)> = path.windows(2).map(|pair| (pair[0], pair[1])).collect();
        for (first, task) in pairs {
            let is_critical = critical_pairs.contains(&(first, task));
            diagram.edges.push(Edge { from: Node::Task(first), to: Node::Task(task), is_critical });
        }
        diagram
    }

    fn add_junction(&mut self, junction: Node, before: &[usize], after: &[usize], critical: &HashSet<usize>) {
        self.junctions.push(junction);
        let last_critical = before.iter().rfind(|task| critical.contains(task));
        for task in before {
            self.edges.push(Edge { from: Node::Task(*task), to: junction, is_critical: Some(task) == last_critical });
        }
        let first_critical = after.iter().find(|task| critical.contains(task));
        for task in after {
            self.edges.push(Edge { from: junction, to: Node::Task(*task), is_critical: Some(task) == first_critical });
        }
    }
}
