//! Spec Kit: `specs/NNN-name/{spec,plan,tasks}.md`.

use std::path::Path;

use super::entry::{self, TaskEntry};
use super::{markdown, outline};
use crate::base::Result;
use crate::plan::model::{Fault, Format, Plan, Substance};
use crate::plan::reader::Reader;
use crate::plan::scan::document::Document;
use crate::plan::scan::line::{self, Checkbox};
use crate::plan::spec::requirements;
use crate::plan::substance;

/// Reads `tasks.md`, or `plan.md` while that is the only one with real content.
pub fn load_feature(reader: &mut Reader, folder: &Path) -> Result<Plan> {
    let mut best = Plan { format: Format::Speckit, file: reader.name(&folder.join("plan.md")), ..Plan::default() };
    for name in ["tasks.md", "plan.md"] {
        let Some(source) = reader.read_child(folder, name)? else { continue };
        let plan = load(reader, folder, &Document::of(&source))?;
        if plan.substance == Substance::Real {
            return Ok(plan);
        }
        if plan.substance > best.substance {
            best = plan;
        }
    }
    Ok(best)
}

pub fn load(reader: &mut Reader, folder: &Path, document: &Document) -> Result<Plan> {
    let boxes = entry::with_ids(entry::checkboxes(document, entry::task_id));
    let headings = entry::headings(document, entry::task_id);
    let is_design = document.source.file.to_ascii_lowercase().ends_with("plan.md") || is_design(document);
    let entries = match (boxes.len(), headings.len()) {
        // The unfilled template has checklists and numbered instructions of its own.
        (0, 0) if is_design && substance::of_prose(document) != Substance::Real => Vec::new(),
        (0, 0) if is_design => markdown::steps_of_design(document),
        (0, 0) => markdown::entries(document),
        (boxed, headed) if boxed >= headed => boxes,
        _ => headings,
    };
    let mut plan = outline::build(Format::Speckit, document, &entries)?;
    if substance::is_copy_of_template(reader.root, document.source) {
        plan.substance = Substance::Template;
    }
    plan.faults.extend(boxes_without_id(document, &entries));
    requirements::read(reader, &mut plan, folder, "spec.md", document);
    Ok(plan)
}

/// Whether it has checkboxes with ids like `T001`.
pub fn has_tasks(document: &Document) -> bool {
    entry::checkboxes(document, entry::task_id).iter().any(is_lettered)
}

/// Whether it has the sections of a `plan.md`, whatever it is called.
pub fn is_design(document: &Document) -> bool {
    ["Technical Context", "Constitution Check"]
        .iter()
        .all(|name| document.headings.iter().any(|heading| heading.text == *name))
}

pub fn has_task_headings(document: &Document) -> bool {
    entry::headings(document, entry::task_id)
        .iter()
        .any(|entry| is_lettered(entry) || entry.id.is_some_and(|id| id.contains('.')))
}

fn is_lettered(entry: &TaskEntry) -> bool {
    entry.id.is_some_and(|id| id.starts_with('T'))
}

/// A box without an id is usually a checklist. One in the middle of the tasks is a task that nobody can refer to.
fn boxes_without_id(document: &Document, entries: &[TaskEntry]) -> Vec<Fault> {
    let mut faults = Vec::new();
    for pair in entries.windows(2) {
        let before = &document.lines[pair[0].line];
        let after = &document.lines[pair[1].line];
        if before.heading != after.heading || !is_lettered(&pair[0]) {
            continue;
        }
        let mut between = document.text_lines(pair[0].line + 1..pair[1].line);
        let stray =
            between.find(|(_, text)| Checkbox::of(text).is_some() && line::indent(text) <= line::indent(before.text));
        if let Some((index, _)) = stray {
            let message = "this checkbox stands among the tasks but has no id, so it is not counted as one";
            faults.push(document.fault(index, message, "Give it an id, or indent it under its task."));
        }
    }
    faults
}
