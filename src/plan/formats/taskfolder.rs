//! A folder with one file a task: `design/tasks/`, or any other folder of files with an id in their frontmatter.

use std::collections::HashSet;
use std::path::Path;

use super::taskfile::{self, Conventions};
use crate::base::{Error, Result, paths, yaml};
use crate::plan::context::ContextFiles;
use crate::plan::ids::{self, IdIndex};
use crate::plan::model::{Fault, Format, Plan, Repair, Source, Substance, UnknownDependency};
use crate::plan::reader::{MAX_DEPENDENCIES, MAX_TASKS, Reader, over_limit};
use crate::plan::scan::words::is_one_of;
use crate::plan::spec::components;
use crate::plan::substance::is_placeholder;

/// In a longer `depends_on`, a finding points at the key and not at its own item.
const LONGEST_SEARCHED_LIST: usize = 200;

/// Whether the file at `path` is one of a folder of task files, and not a whole plan that happens to have an id.
pub fn is_task_file(path: &Path, text: &str) -> bool {
    let matter = yaml::frontmatter(text).and_then(|matter| matter.parse(path).ok()).unwrap_or_default();
    let is_among_tasks = path.parent().is_some_and(|folder| folder.ends_with("tasks"));
    !text.contains("</task>")
        && (matter.has("task_id")
            || (matter.has("id") && (is_among_tasks || matter.has("depends_on") || matter.has("component"))))
}

pub fn load(reader: &mut Reader, folder: &Path) -> Result<Plan> {
    let mut plan = Plan { format: Format::Taskfolder, file: reader.name(folder), ..Plan::default() };
    reader.locate(folder)?;
    let base = folder.parent().filter(|base| base.starts_with(reader.root)).unwrap_or(folder);
    let has_spec =
        folder.ends_with("tasks") && (base.ends_with("design") || reader.is_folder(&base.join("spec/components")));
    let conventions = if has_spec { Conventions::Design } else { Conventions::Foreign };
    let mut paths = reader.markdown_files(folder);
    paths.retain(|path| !is_companion(path));
    if paths.len() > MAX_TASKS {
        return Err(over_limit(&plan.file, MAX_TASKS, "tasks"));
    }
    let mut context_files = ContextFiles::new(base);
    for path in &paths {
        let read = reader.read(path);
        if reader.is_exhausted() {
            return Err(read.err().unwrap_or_else(|| Error::in_file(folder, "too large")));
        }
        match read {
            Ok(Some(source)) => add(&mut plan, reader, &mut context_files, conventions, source),
            Ok(None) => {}
            Err(error) => {
                plan.substance = plan.substance.max(Substance::Empty);
                plan.sources.push(Source { file: reader.name(path), text: String::new() });
                add_unreadable(
                    &mut plan,
                    Fault {
                        file: reader.name(path),
                        line: 1,
                        message: error.cause,
                        fix: "Replace it with a text file inside the project.".into(),
                        ..Fault::default()
                    },
                );
            }
        }
    }
    if plan.tasks.iter().map(|task| task.depends_on.len()).sum::<usize>() > MAX_DEPENDENCIES {
        return Err(over_limit(&plan.file, MAX_DEPENDENCIES, "dependencies"));
    }
    plan.index = IdIndex::of(&plan.tasks);
    link(&mut plan);
    if has_spec && plan.substance == Substance::Real {
        components::read(reader, &mut plan, &base.join("spec"));
    }
    Ok(plan)
}

fn is_companion(path: &Path) -> bool {
    let name = paths::file_name(path);
    name.starts_with('_') || is_one_of(name, &["readme.md", "index.md", "template.md"])
}

fn add(
    plan: &mut Plan,
    reader: &mut Reader,
    context_files: &mut ContextFiles,
    conventions: Conventions,
    source: Source,
) {
    if conventions == Conventions::Foreign && !taskfile::has_task_keys(&source) {
        return;
    }
    let substance = match taskfile::read(reader, context_files, conventions, &source, &mut plan.faults) {
        Ok(task) => {
            let is_sample = task.id.contains("NNN") || is_placeholder(&task.id) || is_placeholder(&task.title);
            plan.tasks.push(task);
            if is_sample { Substance::Template } else { Substance::Real }
        }
        Err(fault) => {
            add_unreadable(plan, *fault);
            if source.text.lines().any(|text| text.contains(char::is_alphanumeric) && !text.starts_with(['#', '<'])) {
                Substance::Real
            } else {
                Substance::Empty
            }
        }
    };
    plan.substance = plan.substance.max(substance);
    plan.sources.push(source);
}

fn add_unreadable(plan: &mut Plan, fault: Fault) {
    let id = fault.task.clone().unwrap_or_else(|| taskfile::stem(&fault.file).to_owned());
    plan.unreadable.push(id.clone());
    plan.faults.push(Fault { loses_task: true, task: Some(id), ..fault });
}

/// Spells each dependency as its task does, and notes those that are no task.
fn link(plan: &mut Plan) {
    let unreadable: HashSet<String> = plan.unreadable.iter().map(|id| ids::key(id)).collect();
    for position in 0..plan.tasks.len() {
        let mut depends_on = std::mem::take(&mut plan.tasks[position].depends_on);
        let task = &plan.tasks[position];
        let searched_lines = if depends_on.len() <= LONGEST_SEARCHED_LIST { LONGEST_SEARCHED_LIST } else { 0 };
        let line_of = |id: &str| {
            let mut list = task.text.lines().skip(task.depends_line - 1).take(searched_lines);
            task.depends_line + list.position(|text| yaml::line_of(text, id).is_some()).unwrap_or(0)
        };
        for id in &mut depends_on {
            match plan.index.find(id).map(|named| &plan.tasks[named].id) {
                Some(spelling) if spelling == id => {}
                Some(spelling) => {
                    let line = line_of(id);
                    plan.faults.push(Fault {
                        file: task.file.clone(),
                        line,
                        task: Some(task.id.clone()),
                        loses_task: false,
                        message: format!("{} depends on {id}, which is spelt {spelling} in its own file", task.id),
                        fix: format!("Write {spelling}."),
                        repair: Some(Repair::Replace { line, old: id.clone(), new: spelling.clone() }),
                    });
                    id.clone_from(spelling);
                }
                None if unreadable.contains(&ids::key(id)) => {}
                None => plan.unknown_dependencies.push(UnknownDependency {
                    task: Some(position),
                    id: id.clone(),
                    file: task.file.clone(),
                    line: line_of(id),
                    in_prose: false,
                }),
            }
        }
        plan.tasks[position].depends_on = depends_on;
    }
}
