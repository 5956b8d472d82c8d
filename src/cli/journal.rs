//! `phasegate journal`

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::json;

use super::{Exit, Json, output, register};
use crate::base::{Error, Result};
use crate::project::feature;
use crate::record::journal::{self, Entry};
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

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let mut entries: Vec<(String, Entry)> = Vec::new();
    if args.all {
        for (root, found) in register::across_projects(every_entry)? {
            match found {
                Ok(found) => entries.extend(found.into_iter().map(|entry| (root.clone(), entry))),
                Err(error) => output::warning(&format!("{root}: {error}")),
            }
        }
        entries.sort_by(|(_, a), (_, b)| a.date.cmp(&b.date));
    } else {
        let workspace = super::open(cwd)?;
        let (path, text) = (journal::path(workspace.feature.as_ref()), args.text.join(" "));
        if !args.text.is_empty() {
            if text.trim().is_empty() {
                return Err(Error::new("the entry is empty"));
            }
            journal::append(&workspace.project, &path, &text)?;
            if args.format.json {
                output::json(json!({ "file": path }))
            } else {
                output::line(&format!("Added to {path}."))
            }
            return Ok(Exit::Done);
        }
        entries.extend(
            journal::read(&workspace.project, &path)?
                .into_iter()
                .map(|entry| (workspace.project.root.display().to_string(), entry)),
        );
    }
    print(&entries, args);
    Ok(Exit::Done)
}

fn every_entry(workspace: Workspace) -> Result<Vec<Entry>> {
    let features = feature::all(&workspace.project);
    let paths: BTreeSet<String> =
        features.iter().map(Some).chain([workspace.feature.as_ref(), None]).map(journal::path).collect();
    Ok(paths.iter().map(|path| journal::read(&workspace.project, path)).collect::<Result<Vec<_>>>()?.concat())
}

fn print(entries: &[(String, Entry)], args: &Args) {
    if args.format.json {
        let entry =
            |(root, own): &(String, Entry)| json!({"root": root, "file": own.file, "date": own.date, "text": own.text});
        return output::json(json!({"entries": entries.iter().map(entry).collect::<Vec<_>>()}));
    }
    if entries.is_empty() {
        output::line("The journal is empty. `phasegate journal TEXT` adds a decision.");
    }
    for (root, entry) in entries {
        let place = if args.all { format!("  {root}/{}", entry.file) } else { String::new() };
        output::line(&format!("{}{place}\n  {}", entry.date, entry.text.replace('\n', "\n  ")));
    }
}
