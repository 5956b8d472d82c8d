//! `phasegate journal`

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::{Exit, Json, output, register};
use crate::base::{Error, Result};
use crate::project::feature;
use crate::record::journal::{self, JournalEntry};
use crate::workflow::Workspace;

#[derive(clap::Args)]
pub struct Args {
    /// The decision and its reason [default: print the journal]
    #[arg(conflicts_with = "all")]
    text: Vec<String>,
    /// Print the journals of every registered project
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    format: Json,
}

/// An entry, and the root of the project that it is from.
struct ProjectEntry {
    root: String,
    entry: JournalEntry,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if !args.text.is_empty() {
        return append(&super::open(cwd)?, &args.text.join(" "), args.format);
    }
    let entries = if args.all { entries_of_all_projects()? } else { entries_of_active_feature(&super::open(cwd)?)? };
    print(&entries, args);
    Ok(Exit::Done)
}

fn append(workspace: &Workspace, text: &str, format: Json) -> Result<Exit> {
    if text.trim().is_empty() {
        return Err(Error::new("the entry is empty"));
    }
    let path = journal::path(workspace.feature.as_ref());
    journal::append(&workspace.project, &path, text)?;
    if format.json {
        output::json(json!({ "file": path }));
    } else {
        output::line(&format!("Added to {path}."));
    }
    Ok(Exit::Done)
}

fn entries_of_active_feature(workspace: &Workspace) -> Result<Vec<ProjectEntry>> {
    let root = workspace.project.root.display().to_string();
    let entries = journal::read(&workspace.project, &journal::path(workspace.feature.as_ref()))?;
    Ok(with_root(&root, entries))
}

fn entries_of_all_projects() -> Result<Vec<ProjectEntry>> {
    let mut all = Vec::new();
    for (root, entries) in register::across_projects(entries_of_all_features)? {
        match entries {
            Ok(entries) => all.extend(with_root(&root, entries)),
            Err(error) => output::warning(&format!("{root}: {error}")),
        }
    }
    all.sort_by(|a, b| a.entry.date.cmp(&b.entry.date));
    Ok(all)
}

fn entries_of_all_features(workspace: Workspace) -> Result<Vec<JournalEntry>> {
    let mut paths = BTreeSet::from([journal::path(None), journal::path(workspace.feature.as_ref())]);
    for feature in feature::all(&workspace.project) {
        paths.insert(journal::path(Some(&feature)));
    }
    let mut entries = Vec::new();
    for path in paths {
        entries.extend(journal::read(&workspace.project, &path)?);
    }
    Ok(entries)
}

fn with_root(root: &str, entries: Vec<JournalEntry>) -> Vec<ProjectEntry> {
    entries.into_iter().map(|entry| ProjectEntry { root: root.to_owned(), entry }).collect()
}

fn print(entries: &[ProjectEntry], args: &Args) {
    if args.format.json {
        output::json(json!({"entries": entries.iter().map(to_json).collect::<Vec<_>>()}));
        return;
    }
    if entries.is_empty() {
        output::line("The journal is empty. `phasegate journal TEXT` adds a decision.");
    }
    for ProjectEntry { root, entry } in entries {
        let file = if args.all { format!("  {root}/{}", entry.file) } else { String::new() };
        output::line(&format!("{}{file}\n  {}", entry.date, entry.text.replace('\n', "\n  ")));
    }
}

fn to_json(ProjectEntry { root, entry }: &ProjectEntry) -> Value {
    json!({"root": root, "file": entry.file, "date": entry.date, "text": entry.text})
}
