//! The prompts of the implementor and the validator.

use super::review_brief::{listed, root_line};
use crate::base::Result;
use crate::base::escape::{one_line, one_line_path, printable};
use crate::plan::ContextRef;
use crate::project::{Project, layout};
use crate::record::tasks::{TaskRecord, Work};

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
    match &context.section {
        Some(section) => format!("{} (section: {section})", context.path),
        None => context.path.clone(),
    }
}

fn context_section(label: &str, text: &str) -> String {
    format!("\n## Context: {}\n\n{}\n", one_line_path(label), text.trim())
}

pub fn implementor(project: &Project, job: &Job, entry: &TaskRecord) -> Result<String> {
    let mut brief =
        format!("{}\n## Task {}\n\n{}\n", root_line(&project.root), one_line_path(&job.id), job.text.trim());
    if job.context.is_empty() {
        brief +=
            &listed("## Done when", job.criteria.iter().filter(|criterion| !job.text.contains(criterion.as_str())));
    }
    brief += &listed(PHASE_CHECKS, &job.phase_checks);
    if job.context.is_empty() {
        for path in &job.documents {
            brief += &context_section(path, &project.read(path)?.unwrap_or_default());
        }
    }
    for context in &job.context {
        brief += &context_section(&label(context), &context.read(&project.root)?);
    }
    for (id, work) in &job.dependencies {
        brief += &format!("\n## Finished dependency {}\n", one_line_path(id));
        brief += &listed("Files written:", &work.files_written);
        brief += &listed("Interfaces changed:", &work.interfaces_changed);
    }
    if let Some(conventions) = project.read(CONVENTIONS)? {
        brief += &format!("\n## Conventions: {CONVENTIONS}\n\n{}\n", conventions.trim());
    }
    if entry.last_failure.is_some() || entry.note.is_some() {
        brief += &previous_attempt(entry);
    }
    Ok(printable(&brief))
}

fn previous_attempt(entry: &TaskRecord) -> String {
    let failure = entry.last_failure.clone().unwrap_or_default();
    let status = if failure.status.is_empty() { "reopened" } else { &failure.status };
    let mut text = format!("\n## Previous Attempt\n\nStatus: {status}\n");
    text += &listed("Note:", &entry.note);
    text += &listed("Contract violations:", &failure.contract_violations);
    text += &listed("Convention violations:", &failure.convention_violations);
    if !failure.fix_suggestion.is_empty() {
        text += &format!("\nFix suggestion: {}\n", one_line(&failure.fix_suggestion));
    }
    text += &listed("Files written:", &entry.work.files_written);
    text + "\nMend those files. Do not start again.\n"
}

/// It names the spec files and inlines none, so that the validator reads them for itself.
pub fn validator(project: &Project, job: &Job, entry: &TaskRecord) -> Result<String> {
    let mut brief = format!(
        "{}\n## Validate task {}\n\n{}\n",
        root_line(&project.root),
        one_line_path(&job.id),
        one_line(&job.title)
    );
    if job.context.is_empty() {
        // A checklist item is its own first criterion, and its title may be only the start of it.
        brief += &format!("\n{}\n", job.text.trim());
    }
    brief += &listed("## Success criteria", &job.criteria);
    brief += &listed(PHASE_CHECKS, &job.phase_checks);
    brief += &listed("## Read these yourself", reading_list(project, job)?);
    let work = &entry.work;
    brief += &listed("## Files to check", if work.files_written.is_empty() { &job.files } else { &work.files_written });
    brief += &listed("## Claimed as written, but absent", work.files_written.iter().filter(|file| !project.has(file)));
    brief += &listed("## Changed outside this task and those that ran beside it", changes_out_of_scope(job, entry));
    brief += &listed("## Issues that the implementor raised", &work.issues);
    Ok(printable(&brief))
}

/// Fails if a context that the task names can't be read.
fn reading_list(project: &Project, job: &Job) -> Result<Vec<String>> {
    let mut list = if job.context.is_empty() { job.documents.clone() } else { Vec::new() };
    for context in &job.context {
        context.read(&project.root)?;
        list.push(label(context));
    }
    if project.root.join(CONVENTIONS).exists() {
        list.push(CONVENTIONS.to_owned());
    }
    Ok(list)
}

fn changes_out_of_scope(job: &Job, entry: &TaskRecord) -> Vec<String> {
    let work = &entry.work;
    let task_files = if job.files.is_empty() { &work.files_written } else { &job.files };
    let mut changes = Vec::new();
    for file in &work.files_changed {
        let mut scope = task_files.iter().chain(&entry.sibling_files);
        if !scope.any(|path| layout::is_under(file, path.trim_end_matches('/'))) {
            let note = if work.files_written.contains(file) { "reported" } else { "not reported" };
            changes.push(format!("{file} ({note})"));
        }
    }
    changes
}
