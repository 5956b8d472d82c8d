//! Repairs that are mechanical and certain. Each changes or adds one line and leaves the rest of the file as it is.

use std::collections::BTreeMap;

use super::check::Report;
use super::model::Repair;

/// One line that a repair changed, or added if there is no `old`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    pub line: usize,
    pub old: Option<String>,
    pub new: String,
}

/// The repairs that `report` offers, by file.
pub fn repairs(report: &Report) -> BTreeMap<&str, Vec<&Repair>> {
    let mut by_file = BTreeMap::<_, Vec<_>>::new();
    for finding in &report.findings {
        if let Some(repair) = &finding.repair {
            by_file.entry(finding.file.as_str()).or_default().push(repair);
        }
    }
    by_file
}

/// `source` with `repairs` made, and what that changed.
pub fn apply(source: &str, repairs: &[&Repair]) -> (String, Vec<Change>) {
    let mut by_line = BTreeMap::<usize, Vec<&Repair>>::new();
    for repair in repairs {
        let (Repair::Replace { line, .. } | Repair::Insert { line, .. }) = repair;
        by_line.entry(*line).or_default().push(repair);
    }
    let mut repaired = String::with_capacity(source.len());
    let mut changes = Vec::new();
    let mut added = 0;
    for (index, original) in source.split_inclusive('\n').enumerate() {
        let mut current = original.to_owned();
        for repair in by_line.get(&(index + 1)).into_iter().flatten() {
            match repair {
                Repair::Replace { old, new, .. } => current = replace_whole(&current, old, new),
                Repair::Insert { text, .. } => {
                    repaired.extend([text, "\n"]);
                    changes.push(Change { line: index + 1 + added, old: None, new: text.clone() });
                    added += 1;
                }
            }
        }
        if current != original {
            let old = original.trim_end().to_owned();
            let new = current.trim_end().to_owned();
            changes.push(Change { line: index + 1 + added, old: Some(old), new });
        }
        repaired.push_str(&current);
    }
    (repaired, changes)
}

/// A word that stands on the line twice is left alone, since only one of the two may be the fault.
fn replace_whole(line: &str, old: &str, new: &str) -> String {
    let joins = |c: char| c.is_ascii_alphanumeric();
    let code = line.find(" # ").map_or(line, |comment| &line[..comment]);
    let mut places = code.match_indices(old).map(|(at, _)| at).filter(|&at| {
        !old.ends_with(joins) || !(line[..at].ends_with(joins) || line[at + old.len()..].starts_with(joins))
    });
    match (places.next(), places.next()) {
        (Some(at), None) => format!("{}{new}{}", &line[..at], &line[at + old.len()..]),
        _ => line.to_owned(),
    }
}
