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
    let fold = |rule: &&rules::Rule| {
        let notes: Vec<&Finding> = report.with(Severity::Note).filter(|note| note.rule == rule.name).collect();
        let first = *notes.first()?;
        let names: Vec<&str> =
            notes.iter().filter_map(|note| note.tasks.first().or(note.mark.as_ref())).map(String::as_str).collect();
        Some((
            first,
            if notes.len() == 1 { first.message.clone() } else { format!("{}: {}", rule.summary, short_list(&names)) },
        ))
    };
    rules::ALL.iter().filter_map(fold).collect()
}

/// These values hold only text, numbers and lists, which can't fail to serialise.
fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_default()
}
