//! The nodes and edges that Mermaid and DOT both draw.

use std::collections::HashSet;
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
        let steps: HashSet<(usize, usize)> = path.windows(2).map(|pair| (pair[0], pair[1])).collect();
        let boxes = plan.tasks.iter().enumerate().map(|(position, task)| TaskBox {
            node: Node::Task(position),
            label: escape::one_line(&format!("{} {}", task.id, escape::clipped(&task.title, 48))),
            is_done: task.done(),
            is_critical: critical.contains(&position),
        });
        let declared =
            graph.declared.iter().enumerate().flat_map(|(task, named)| named.iter().map(move |&first| (first, task)));
        let mut pairs: Vec<(usize, usize)> = declared.collect();
        let (mut junctions, mut edges) = (Vec::new(), Vec::new());
        for (stage, pair) in graph.stages.windows(2).enumerate() {
            let (before, after) = (&pair[0], &pair[1]);
            if before.len() == 1 || after.len() == 1 {
                pairs.extend(before.iter().flat_map(|&first| after.iter().map(move |&task| (first, task))));
                continue;
            }
            let junction = Node::Junction(stage);
            let leaves = before.iter().rfind(|task| critical.contains(task));
            let enters = after.iter().find(|task| critical.contains(task));
            junctions.push(junction);
            edges.extend(before.iter().map(|task| Edge {
                from: Node::Task(*task),
                to: junction,
                is_critical: Some(task) == leaves,
            }));
            edges.extend(after.iter().map(|task| Edge {
                from: junction,
                to: Node::Task(*task),
                is_critical: Some(task) == enters,
            }));
        }
        pairs.sort_unstable();
        pairs.dedup();
        edges.extend(pairs.iter().map(|pair| Edge {
            from: Node::Task(pair.0),
            to: Node::Task(pair.1),
            is_critical: steps.contains(pair),
        }));
        Self { boxes: boxes.collect(), junctions, edges }
    }
}
