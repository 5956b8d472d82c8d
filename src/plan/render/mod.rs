//! One file a way to show a report or a graph. Each keeps the plan's words from becoming its own syntax.

mod diagram;
mod dimensions;
mod dot;
mod github;
mod human;
mod json;
mod mermaid;
mod reference;
mod sarif;
mod validation;
mod waves;

pub use dimensions::dimensions;
pub use dot::dot;
pub use github::github;
pub use human::human;
pub use json::{graph_json, json};
pub use mermaid::mermaid;
pub use reference::{explanation, rule_index, rules_page};
pub use sarif::sarif;

pub use validation::validation;
pub use waves::waves;

use serde::Serialize;

use super::check::{Finding, Report, Severity};
use super::rules::{self, short_list};
use crate::base::counted;

/// `2 errors, 1 warning`
fn tally(report: &Report) -> String {
    let count = |severity: Severity| counted(report.with(severity).count(), severity.name());
    format!("{}, {}", count(Severity::Error), count(Severity::Warning))
}

/// The notes of each rule as one line, with the first of them.
fn folded_notes(report: &Report) -> Vec<(&Finding, String)> {
    let mut folded = Vec::new();
    for rule in rules::ALL {
        let notes: Vec<&Finding> = report.with(Severity::Note).filter(|note| note.rule == rule.name).collect();
        let Some(&first) = notes.first() else { continue };
        if notes.len() == 1 {
            folded.push((first, first.message.clone()));
        } else {
            let names: Vec<&String> =
                notes.iter().filter_map(|note| note.tasks.first().or(note.mark.as_ref())).collect();
            folded.push((first, format!("{}: {}", rule.summary, short_list(&names))));
        }
    }
    folded
}

/// These values hold only text, numbers and lists, which can't fail to serialise.
fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_default()
}
