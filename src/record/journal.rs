//! `journal.md`: dated decisions, for whoever takes the work up later.

use serde::Serialize;

use super::state_file::RECORDS_LOCK;
use super::store::Store;
use super::{file, prettier};
use crate::base::{Result, clock, markdown};
use crate::project::Project;
use crate::project::feature::Feature;

#[derive(Debug, Clone, Serialize)]
pub struct JournalEntry {
    pub date: String,
    pub text: String,
    pub file: String,
}

pub fn path(feature: Option<&Feature>) -> String {
    match feature {
        Some(feature) if !feature.is_one_file() => feature.record("journal.md"),
        _ => ".dev/journal.md".to_owned(),
    }
}

pub fn append(project: &Project, path: &str, text: &str) -> Result<()> {
    let _lock = Store::of(project).lock(RECORDS_LOCK)?;
    let entry = format!("## {}\n\n{}\n", clock::local(clock::now(), "%Y-%m-%d %H:%M"), markdown::body(text));
    let entry = prettier::fenced(&entry);
    file::edit(&project.root, path.as_ref(), |old| {
        let old = if old.is_empty() { "# Journal\n" } else { old };
        let gap = if old.ends_with('\n') { "\n" } else { "\n\n" };
        Ok(format!("{old}{gap}{entry}"))
    })
}

pub fn read(project: &Project, path: &str) -> Result<Vec<JournalEntry>> {
    let source = format!("\n{}", prettier::unfenced(&project.read(path)?.unwrap_or_default()));
    let entry = |section: &str| {
        let (date, text) = section.split_once('\n').unwrap_or((section, ""));
        JournalEntry { date: date.trim().to_owned(), text: markdown::from_body(text), file: path.to_owned() }
    };
    Ok(source.split("\n## ").skip(1).map(entry).collect())
}
