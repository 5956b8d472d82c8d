//! The graph as a Mermaid flowchart.

use super::diagram::{Diagram, Edge, TaskBox};
use crate::plan::{Graph, Plan};

pub fn mermaid(plan: &Plan, graph: &Graph) -> String {
    let diagram = Diagram::of(plan, graph);
    let mut text = String::from("flowchart TD\n");
    text.extend(diagram.boxes.iter().map(|task| format!("  {}[\"{}\"]\n", task.node, label(&task.label))));
    text.extend(diagram.junctions.iter().map(|node| format!("  {node}((\" \"))\n")));
    for Edge { from, to, is_critical } in &diagram.edges {
        text.push_str(&format!("  {from} {} {to}\n", if *is_critical { "==>" } else { "-->" }));
    }
    text.push_str(&class(&diagram, "done", "fill:#d3f9d8,color:#1b4332", |task| task.is_done));
    text + &class(&diagram, "critical", "stroke:#c92a2a,stroke-width:3px", |task| task.is_critical)
}

fn class(diagram: &Diagram, name: &str, style: &str, applies: fn(&TaskBox) -> bool) -> String {
    let nodes: Vec<String> =
        diagram.boxes.iter().filter(|task| applies(task)).map(|task| task.node.to_string()).collect();
    if nodes.is_empty() {
        String::new()
    } else {
        format!("  classDef {name} {style}\n  class {} {name}\n", nodes.join(","))
    }
}

/// Even inside quotes, Mermaid reads tags, entities, directives and Markdown, so signs go in as their codes.
fn label(text: &str) -> String {
    let is_plain = |c: char| !c.is_ascii_punctuation() || ".,-/'".contains(c);
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { format!("#{};", u32::from(c)) }).collect()
}
