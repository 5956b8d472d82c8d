//! GSD: `.planning/phases/*/*PLAN.md`. A `<task>` element is a task, and a plan is done when its SUMMARY exists.
//!
//! Plans depend on plans. Here each task depends on the one before it, and a plan's first task on the last task of each
//! plan that it names.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{details, entry, markdown, outline};
use crate::base::yaml::{self, Yaml};
use crate::base::{Result, escape, paths};
use crate::plan::ids::{self, IdIndex};
use crate::plan::model::{
    DependencyWording, Fault, Format, Plan, Source, Status, StatusLocation, Task, TaskKind, UnknownDependency,
};
use crate::plan::reader::{MAX_TASKS, Reader, over_limit};
use crate::plan::scan::document::Document;
use crate::plan::scan::{files, line, words};
use crate::plan::substance;

/// One PLAN file within the whole.
struct PlanFile {
    name: String,
    tasks: Range<usize>,
    /// The plans named in its `depends_on`, and the line of that key.
    depends_on: Vec<String>,
    depends_line: usize,
}

pub fn is_numbered_plan(path: &Path) -> bool {
    paths::file_name(path).ends_with("-PLAN.md")
}

pub fn has_tasks(document: &Document) -> bool {
    document.source.text.contains("</task>") && !elements(document).is_empty()
}

pub fn load_plan(reader: &mut Reader, path: &Path, source: &Source) -> Result<Plan> {
    let mut plan = Plan { format: Format::Gsd, file: source.file.clone(), ..Plan::default() };
    add(&mut plan, reader, path, source)?;
    plan.index = IdIndex::of(&plan.tasks);
    Ok(plan)
}

pub fn load_phase(reader: &mut Reader, folder: &Path) -> Result<Plan> {
    let mut plan = Plan { format: Format::Gsd, file: reader.name(folder), ..Plan::default() };
    let mut found: Vec<(Option<usize>, PathBuf, Source)> = Vec::new();
    for path in reader.markdown_files(folder) {
        if paths::file_name(&path).to_ascii_lowercase().ends_with("plan.md")
            && let Some(source) = reader.read(&path)?
        {
            let wave = frontmatter(&source).ok().and_then(|matter| matter.get("wave").text()?.parse().ok());
            found.push((wave, path, source));
        }
    }
    // Waves count only if every plan has one. Else the dependencies alone give the order.
    if found.iter().any(|(wave, ..)| wave.is_none()) {
        for (wave, ..) in &mut found {
            *wave = Some(0);
        }
    }
    found.sort_by_key(|(wave, ..)| *wave);
    let mut plan_files = Vec::new();
    for (wave, path, source) in &found {
        let plan_file = add(&mut plan, reader, path, source)?;
        for task in &mut plan.tasks[plan_file.tasks.clone()] {
            task.parallel_group = *wave;
        }
        plan_files.push(plan_file);
    }
    link_plans(&mut plan, &plan_files);
    plan.index = IdIndex::of(&plan.tasks);
    Ok(plan)
}

fn frontmatter(source: &Source) -> Result<Yaml> {
    yaml::frontmatter(&source.text).map_or(Ok(Yaml::Null), |matter| matter.parse(Path::new(&source.file)))
}

fn add(plan: &mut Plan, reader: &mut Reader, path: &Path, source: &Source) -> Result<PlanFile> {
    let file_name = paths::file_name(path);
    let stem = file_name.get(..file_name.len().saturating_sub("PLAN.md".len())).unwrap_or_default();
    let name = stem.trim_end_matches(['-', '_']).to_owned();
    let document = Document::of(source);
    let matter = frontmatter(source).unwrap_or_else(|error| {
        let fix = "Repair the YAML, so that the plan's dependencies can be read.";
        plan.faults.push(document.fault(error.line.unwrap_or(1).saturating_sub(1), error.cause, fix));
        Yaml::Null
    });
    let mut tasks = tasks_of(&document, &name, &matter, &mut plan.faults)?;
    plan.substance = plan.substance.max(substance::of(&document, &tasks));
    let is_done =
        reader.locate(&path.with_file_name(format!("{stem}SUMMARY.md"))).is_ok_and(|summary| summary.is_file());
    let mut previous = None;
    for task in &mut tasks {
        task.status = if is_done { Status::Complete } else { Status::Pending };
        task.status_location = StatusLocation::Nowhere;
        task.dependency_wording = DependencyWording::Exact;
        task.last_child = None;
        task.depends_on = previous.replace(task.id.clone()).into_iter().collect();
    }
    let start = plan.tasks.len();
    plan.tasks.append(&mut tasks);
    if plan.tasks.len() > MAX_TASKS {
        return Err(over_limit(&plan.file, MAX_TASKS, "tasks"));
    }
    plan.sources.push(source.clone());
    let depends_line = yaml::line_of(&source.text, "depends_on").unwrap_or(1);
    let depends_on = matter.get("depends_on").texts().into_iter().map(str::to_owned).collect();
    Ok(PlanFile { name, tasks: start..plan.tasks.len(), depends_on, depends_line })
}

fn tasks_of(document: &Document, name: &str, matter: &Yaml, faults: &mut Vec<Fault>) -> Result<Vec<Task>> {
    let qualified =
        |id: &str| if name.is_empty() || id.starts_with(name) { id.to_owned() } else { format!("{name}.{id}") };
    let elements = elements(document);
    if elements.len() > MAX_TASKS {
        return Err(over_limit(&document.source.file, MAX_TASKS, "tasks"));
    }
    if elements.is_empty() {
        let headings = entry::headings(document, entry::task_id);
        let entries = if headings.is_empty() { markdown::entries(document) } else { headings };
        let mut listed = outline::build(Format::Gsd, document, &entries)?;
        faults.append(&mut listed.faults);
        for task in &mut listed.tasks {
            task.id = qualified(&task.id);
        }
        return Ok(listed.tasks);
    }
    let plan_files: Vec<String> = matter.get("files_modified").texts().into_iter().map(files::normalised).collect();
    let mut tasks = Vec::new();
    for (position, lines) in elements.into_iter().enumerate() {
        let mut task = read_element(document, lines, &plan_files);
        if task.id.is_empty() {
            task.id = (position + 1).to_string();
        }
        task.id = qualified(&task.id);
        tasks.push(task);
    }
    Ok(tasks)
}

/// The lines of each `<task>`. An element that is never closed ends where the next begins.
fn elements(document: &Document) -> Vec<Range<usize>> {
    let opens = |text: &str| text.trim_start().strip_prefix("<task").is_some_and(|rest| rest.starts_with([' ', '>']));
    let starts: Vec<usize> =
        document.text_lines(document.all()).filter(|(_, text)| opens(text)).map(|(index, _)| index).collect();
    let mut elements = Vec::new();
    for (position, &start) in starts.iter().enumerate() {
        let limit = starts.get(position + 1).copied().unwrap_or(document.lines.len());
        let closing = (start..limit).find(|&index| document.lines[index].text.contains("</task>"));
        elements.push(start..closing.map_or(limit, |last| last + 1));
    }
    elements
}

fn read_element(document: &Document, lines: Range<usize>, plan_files: &[String]) -> Task {
    let text = document.text_of(lines.clone());
    let first_line = lines.start + 1;
    let opening = text.split('>').next().unwrap_or_default();
    let attribute = |name: &str| opening.split_once(&format!(" {name}=\""))?.1.split('"').next();
    let title =
        ["name", "title"].iter().find_map(|tag| child(&text, tag).map(|(title, _)| title).or_else(|| attribute(tag)));
    let title = title.or_else(|| child(&text, "action")?.0.trim().lines().next()).unwrap_or_default().trim();
    let mut task = Task {
        id: attribute("id").unwrap_or_default().trim().to_owned(),
        title: escape::one_line(entry::labelled(title, "task").map_or(title, |(_, rest)| rest)),
        file: document.source.file.clone(),
        line: first_line,
        prose_line: first_line,
        depends_line: first_line,
        ..Task::default()
    };
    for current in &document.lines[lines] {
        words::push_line(&mut task.prose, if current.is_text() { current.text } else { "" });
    }
    let action = child(&text, "action").map_or("", |(action, _)| action);
    task.files = match child(&text, "files") {
        Some((listed, _)) => listed.split([',', '\n']).flat_map(files::listed).collect(),
        None => plan_files.iter().take(200).filter(|file| action.contains(file.as_str())).cloned().collect(),
    };
    task.names_path = !plan_files.is_empty() || !files::named(action).is_empty();
    for (content, offset) in ["verify", "acceptance_criteria", "done"].iter().filter_map(|tag| child(&text, tag)) {
        for (below, check) in content.lines().map(line::without_marker).enumerate() {
            let check = child(check, "automated").map_or(check, |(command, _)| command);
            if check.contains(char::is_alphanumeric) && !check.starts_with('<') && line::fence(check).is_none() {
                task.add_criterion(check, first_line + offset + below);
            }
        }
    }
    if attribute("type").is_some_and(|kind| kind.starts_with("checkpoint")) {
        task.kind = TaskKind::Inspection;
    }
    details::finish(&mut task);
    Task { text, ..task }
}

/// What the element `tag` holds, and the number of lines before it.
fn child<'a>(text: &'a str, tag: &str) -> Option<(&'a str, usize)> {
    let (before, rest) = text.split_once(&format!("<{tag}>"))?;
    Some((rest.split_once(&format!("</{tag}>"))?.0, before.matches('\n').count()))
}

/// Makes each plan's first task depend on the last task of each plan that it names.
fn link_plans(plan: &mut Plan, plan_files: &[PlanFile]) {
    let by_name: HashMap<String, &PlanFile> = plan_files.iter().map(|file| (ids::key(&file.name), file)).collect();
    for plan_file in plan_files.iter().filter(|file| !file.tasks.is_empty()) {
        let phase = phase_of(&plan_file.name).unwrap_or_default();
        let first_task = plan_file.tasks.start;
        for written in &plan_file.depends_on {
            let name = written.trim_end_matches(".md").trim_end_matches("-PLAN");
            let is_plan_number = name.bytes().all(|byte| byte.is_ascii_digit());
            let name = if is_plan_number && !phase.is_empty() {
                format!("{phase}-{name}")
            } else if name.contains('-') {
                name.to_owned()
            } else {
                name.replacen('.', "-", 1)
            };
            let is_of_this_phase = phase_of(&name).is_some_and(|named| ids::key(named) == ids::key(phase));
            let id = match by_name.get(&ids::key(&name)) {
                Some(needed) if needed.tasks.is_empty() => continue,
                Some(needed) => plan.tasks[needed.tasks.end - 1].id.clone(),
                None if is_of_this_phase => {
                    plan.unknown_dependencies.push(UnknownDependency {
                        task: Some(first_task),
                        id: written.clone(),
                        file: plan.tasks[first_task].file.clone(),
                        line: plan_file.depends_line,
                        // A bare number may also mean an earlier phase.
                        in_prose: is_plan_number,
                    });
                    name
                }
                None => continue,
            };
            plan.tasks[first_task].depends_on.push(id);
            plan.tasks[first_task].depends_line = plan_file.depends_line;
        }
    }
}

/// `03` of the plan `03-02`.
fn phase_of(plan_name: &str) -> Option<&str> {
    plan_name.rsplit_once('-').map(|(phase, _)| phase)
}
