//! The graph in Graphviz's DOT.

use super::diagram::{Diagram, Edge};
use crate::plan::{Graph, Plan};

const DONE: &str = "style=filled, fillcolor=\"#d3f9d8\"";
const CRITICAL: &str = "color=\"#c92a2a\", penwidth=2";

pub fn dot(plan: &Plan, graph: &Graph) -> String {
    let diagram = Diagram::of(plan, graph);
    let mut text = String::from("digraph plan {\n  node [shape=box];\n");
    for task in &diagram.boxes {
        let label =
            format!("label=\"{}\"", task.label.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"));
        let attributes = [Some(label.as_str()), task.is_done.then_some(DONE), task.is_critical.then_some(CRITICAL)];
        text.push_str(&format!(
            "  {} [{}];\n",
            task.node,
            attributes.into_iter().flatten().collect::<Vec<_>>().join(", ")
        ));
    }
    text.extend(diagram.junctions.iter().map(|node| format!("  {node} [shape=point];\n")));
    for Edge { from, to, is_critical } in &diagram.edges {
        text.push_str(&if *is_critical {
            format!("  {from} -> {to} [{CRITICAL}];\n")
        } else {
            format!("  {from} -> {to};\n")
        });
    }
    text + "}\n"
}
