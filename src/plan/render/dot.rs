//! The graph in Graphviz's DOT.

use super::diagram::{Diagram, Edge};
use crate::plan::{Graph, Plan};

const DONE: &str = "style=filled, fillcolor=\"#d3f9d8\"";
const CRITICAL: &str = "color=\"#c92a2a\", penwidth=2";

pub fn dot(plan: &Plan, graph: &Graph) -> String {
    let diagram = Diagram::of(plan, graph);
    let mut text = String::from("digraph plan {\n  node [shape=box];\n");
    for task in &diagram.boxes {
        let label = task.label.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
        let mut attributes = vec![format!("label=\"{label}\"")];
        if task.is_done {
            attributes.push(DONE.to_owned());
        }
        if task.is_critical {
            attributes.push(CRITICAL.to_owned());
        }
        text.push_str(&format!("  {} [{}];\n", task.node, attributes.join(", ")));
    }
    text.extend(diagram.junctions.iter().map(|node| format!("  {node} [shape=point];\n")));
    for Edge { from, to, is_critical } in &diagram.edges {
        if *is_critical {
            text.push_str(&format!("  {from} -> {to} [{CRITICAL}];\n"));
        } else {
            text.push_str(&format!("  {from} -> {to};\n"));
        }
    }
    text + "}\n"
}
