//! The prompts of the implementor and the validator.

use super::review_brief::{listed, root_line};
use crate::base::Result;
use crate::base::escape::{one_line, printable, unbroken};
use crate::plan::ContextRef;
use crate::project::{Project, layout};
use crate::record::tasks::{Entry, Work};

pub const CONVENTIONS: &str = ".dev/conventions.md";

const PHASE_CHECKS: &str = "## For the end of the phase, not yet for this task";

/// A task of a plan, or a whole sprint document.
#[derive(Debug, Clone, Default)]
pub struct Job {
    pub id: String,
    pub title: String,
    pub text: String,
    pub criteria: Vec<String>,
    /// What must hold once later tasks of its phase are done too.
    pub phase_checks: Vec<String>,
    pub files: Vec<String>,
    pub context: Vec<ContextRef>,
    /// The feature's own documents, for a task that names no context.
    pub documents: Vec<String>,
    pub dependencies: Vec<(String, Work)>,
}

fn label(context: &ContextRef) -> String {
    context
        .section
        .as_ref()
        .map_or_else(|| context.path.clone(), |section| format!("{} (section: {section})", context.path))
}

pub fn implementor(project: &Project, job: &Job, entry: &Entry) -> Result<String> {
    let mut brief = format!("{}\n## Task {}\n\n{}\n", root_line(&project.root), unbroken(&job.id), job.text.trim());
    brief += &listed(
        "## Done when",
        job.criteria.iter().filter(|criterion| !job.text.contains(criterion.as_str()) && job.context.is_empty()),
    );
    brief += &listed(PHASE_CHECKS, &job.phase_checks);
    for context in &job.context {
        brief += &format!("\n## Context: {}\n\n{}\n", unbroken(&label(context)), context.read(&project.root)?.trim());
    }
    for path in job.documents.iter().filter(|_| job.context.is_empty()) {
        brief += &format!("\n## Context: {}\n\n{}\n", unbroken(path), project.read(path)?.unwrap_or_default().trim());
    }
    for (id, work) in &job.dependencies {
        brief += &format!("\n## Finished dependency {}\n", unbroken(id));
        brief += &listed("Files written:", &work.files_written);
        brief += &listed("Interfaces changed:", &work.interfaces_changed);
    }
    if let Some(conventions) = project.read(CONVENTIONS)? {
        brief += &format!("\n## Conventions: {CONVENTIONS}\n\n{}\n", conventions.trim());
    }
    if entry.last_failure.is_some() || entry.note.is_some() {
        let failure = entry.last_failure.clone().unwrap_or_default();
        brief += &format!(
            "\n## Previous Attempt\n\nStatus: {}\n",
            if failure.status.is_empty() { "reopened" } else { &failure.status }
        );
        brief += &listed("Note:", &entry.note);
        brief += &listed("Contract violations:", &failure.contract_violations);
        brief += &listed("Convention violations:", &failure.convention_violations);
        if !failure.fix_suggestion.is_empty() {
            brief += &format!("\nFix suggestion: {}\n", one_line(&failure.fix_suggestion));
        }
        brief += &listed("Files written:", &entry.work.files_written);
        brief += "\nMend those files. Do not start again.\n";
    }
    Ok(printable(&brief))
}

/// It names the spec files and inlines none, so that the validator reads them for itself.
pub fn validator(project: &Project, job: &Job, entry: &Entry) -> Result<String> {
    let mut brief =
        format!("{}\n## Validate task {}\n\n{}\n", root_line(&project.root), unbroken(&job.id), one_line(&job.title));
    let criteria = listed("## Success criteria", &job.criteria);
    // A checklist item is its own first criterion, and its title may be only the start of it.
    brief += &if job.context.is_empty() { format!("\n{}\n{criteria}", job.text.trim()) } else { criteria };
    brief += &listed(PHASE_CHECKS, &job.phase_checks);
    for context in &job.context {
        context.read(&project.root)?;
    }
    let conventions = project.root.join(CONVENTIONS).exists().then(|| CONVENTIONS.to_owned());
    let documents = job.documents.iter().filter(|_| job.context.is_empty()).cloned();
    brief += &listed("## Read these yourself", job.context.iter().map(label).chain(documents).chain(conventions));
    let work = &entry.work;
    brief += &listed("## Files to check", if work.files_written.is_empty() { &job.files } else { &work.files_written });
    let is_absent = |file: &&String| !project.has(file);
    brief += &listed("## Claimed as written, but absent", work.files_written.iter().filter(is_absent));
    let covers = |own: &String, file: &str| layout::is_under(file, own.trim_end_matches('/'));
    let own_files = if job.files.is_empty() { &work.files_written } else { &job.files };
    let strays = work
        .files_changed
        .iter()
        .filter(|file| !own_files.iter().chain(&entry.sibling_files).any(|own| covers(own, file)));
    let stray = |file: &String| {
        format!("{file} ({})", if work.files_written.contains(file) { "reported" } else { "not reported" })
    };
    brief += &listed("## Changed outside this task and those that ran beside it", strays.map(stray));
    brief += &listed("## Issues that the implementor raised", &work.issues);
    Ok(printable(&brief))
}
