//! `progress.md`: the task index and what each finished task left for those that follow.

use std::collections::BTreeMap;

use super::tasks::Work;
use super::{file, prettier};
use crate::base::{Result, markdown};
use crate::plan::{self, Format, Graph, Plan, Status};
use crate::project::Project;
use crate::project::feature::Feature;

const FILE: &str = "progress.md";
const FINISHED: &str = "Finished Tasks";
const GENERATED_SECTIONS: [&str; 4] = ["Phase", "Task Index", "Dependency Graph", FINISHED];

/// What the file says of each finished task. It is committed, so it outlives the local state.
pub fn finished(project: &Project, feature: &Feature) -> BTreeMap<String, Work> {
    let source = prettier::unfenced(&project.read(feature.record(FILE)).ok().flatten().unwrap_or_default());
    let section = format!("\n{}", plan::section(&source, FINISHED).unwrap_or_default());
    let mut tasks = BTreeMap::new();
    for task_text in section.split("\n### ").skip(1) {
        let id = markdown::from_value(task_text.lines().next().unwrap_or_default());
        let work = Work {
            files_written: read_list(task_text, "files_written"),
            interfaces_changed: read_list(task_text, "interfaces_changed"),
            ..Work::default()
        };
        tasks.insert(id.to_owned(), work);
    }
    tasks
}

fn read_list(text: &str, key: &str) -> Vec<String> {
    let heading = format!("- {key}:");
    let lines = text.lines().skip_while(|line| !line.starts_with(&heading)).skip(1);
    lines.map_while(|line| line.strip_prefix("  - ")).map(|item| markdown::from_value(item).to_owned()).collect()
}

/// Rewrites our sections and keeps any other. `statuses` has one for each task of `plan`.
pub fn write(
    project: &Project,
    feature: &Feature,
    plan: &Plan,
    statuses: &[Status],
    finished: &BTreeMap<String, Work>,
) -> Result<()> {
    let mut generated = format!("# Progress\n\n## Phase\n\n{}\n", phase(statuses));
    generated += &task_index(plan, statuses);
    generated += &dependency_graph(plan);
    generated += &finished_tasks(plan, statuses, finished);
    file::edit(&project.root, feature.record(FILE).as_ref(), |old| {
        // Beside a plan of another toolkit, a file of this name may be the user's own.
        if feature.format != Format::Taskfolder && !old.is_empty() && !old.contains("\n## Task Index") {
            return Ok(old.to_owned());
        }
        Ok(prettier::fenced(&generated) + &user_sections(old))
    })
}

fn phase(statuses: &[Status]) -> &'static str {
    if statuses.iter().all(|status| *status == Status::Pending) {
        "decomposed"
    } else if statuses.iter().all(|status| *status == Status::Complete) {
        "complete"
    } else {
        "building"
    }
}

fn task_index(plan: &Plan, statuses: &[Status]) -> String {
    let mut text = String::from("\n## Task Index\n\n");
    text += "| ID | Component | Title | Priority | Depends On | Status |\n|---|---|---|---|---|---|\n";
    for (task, status) in plan.tasks.iter().zip(statuses) {
        let component = task.component.as_deref().unwrap_or_default();
        let priority = task.priority.map(|priority| priority.to_string()).unwrap_or_default();
        let cells = [&task.id, component, &task.title, &priority, &task.depends_on.join(", "), status.name()];
        text += &format!("| {} |\n", cells.map(markdown::line).join(" | "));
    }
    text
}

fn dependency_graph(plan: &Plan) -> String {
    let mut text = String::from("\n## Dependency Graph\n\n");
    for line in plan::render::waves(plan, &Graph::of(plan)).lines() {
        text += format!("    {line}").trim_end();
        text.push('\n');
    }
    text
}

/// Empty while no task is finished.
fn finished_tasks(plan: &Plan, statuses: &[Status], finished: &BTreeMap<String, Work>) -> String {
    let mut text = String::new();
    for (task, status) in plan.tasks.iter().zip(statuses) {
        if *status == Status::Complete
            && let Some(work) = finished.get(&task.id)
        {
            text += &format!("\n### {}\n\n", markdown::value(&task.id));
            text += &list("files_written", &work.files_written);
            text += &list("interfaces_changed", &work.interfaces_changed);
        }
    }
    if text.is_empty() { text } else { format!("\n## {FINISHED}\n{text}") }
}

fn list(key: &str, items: &[String]) -> String {
    if items.is_empty() {
        return format!("- {key}: none\n");
    }
    let lines: String = items.iter().map(|item| format!("  - {}\n", markdown::value(item))).collect();
    format!("- {key}:\n{lines}")
}

/// The sections of `source` that we did not write.
fn user_sections(source: &str) -> String {
    let mut text = String::new();
    for section in source.split("\n## ").skip(1) {
        let heading = section.lines().next().unwrap_or_default().trim();
        if !GENERATED_SECTIONS.iter().any(|generated| heading.eq_ignore_ascii_case(generated)) {
            text += &format!("\n## {}\n", section.trim_end());
        }
    }
    text
}
