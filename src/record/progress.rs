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
const OWN_SECTIONS: [&str; 4] = ["Phase", "Task Index", "Dependency Graph", FINISHED];

/// What the file says of each finished task. It is committed, so it outlives the local state.
pub fn finished(project: &Project, feature: &Feature) -> BTreeMap<String, Work> {
    let source = prettier::unfenced(&project.read(feature.record(FILE)).ok().flatten().unwrap_or_default());
    let section = format!("\n{}", plan::section(&source, FINISHED).unwrap_or_default());
    let entries = section.split("\n### ").skip(1);
    let entry = |text: &str| {
        let list = |key: &str| {
            let items = text.lines().skip_while(|line| !line.starts_with(&format!("- {key}:"))).skip(1);
            items.map_while(|line| line.strip_prefix("  - ")).map(markdown::from_value).map(str::to_owned).collect()
        };
        let work = Work {
            files_written: list("files_written"),
            interfaces_changed: list("interfaces_changed"),
            ..Work::default()
        };
        (markdown::from_value(text.lines().next().unwrap_or_default()).to_owned(), work)
    };
    entries.map(entry).collect()
}

/// Rewrites our sections and keeps any other. `statuses` has one for each task of `plan`.
pub fn write(
    project: &Project,
    feature: &Feature,
    plan: &Plan,
    statuses: &[Status],
    finished: &BTreeMap<String, Work>,
) -> Result<()> {
    let phase = match () {
        () if statuses.iter().all(|status| *status == Status::Pending) => "decomposed",
        () if statuses.iter().all(|status| *status == Status::Complete) => "complete",
        () => "building",
    };
    let mut text = format!("# Progress\n\n## Phase\n\n{phase}\n\n## Task Index\n\n");
    text.push_str("| ID | Component | Title | Priority | Depends On | Status |\n|---|---|---|---|---|---|\n");
    for (task, status) in plan.tasks.iter().zip(statuses) {
        let priority = task.priority.map(|priority| priority.to_string()).unwrap_or_default();
        let cells = [
            &task.id,
            task.component.as_deref().unwrap_or_default(),
            &task.title,
            &priority,
            &task.depends_on.join(", "),
            status.name(),
        ];
        text.push_str(&format!("| {} |\n", cells.map(markdown::line).join(" | ")));
    }
    text.push_str("\n## Dependency Graph\n\n");
    text.extend(
        plan::render::waves(plan, &Graph::of(plan))
            .lines()
            .map(|line| format!("    {line}").trim_end().to_owned() + "\n"),
    );
    let done = plan.tasks.iter().zip(statuses).filter(|(_, status)| **status == Status::Complete);
    for (at, (id, work)) in done.filter_map(|(task, _)| finished.get_key_value(&task.id)).enumerate() {
        let list = |key: &str, items: &[String]| {
            let lines: String = items.iter().map(|item| format!("  - {}\n", markdown::value(item))).collect();
            format!("- {key}:{}\n{lines}", if items.is_empty() { " none" } else { "" })
        };
        text.push_str(&if at == 0 { format!("\n## {FINISHED}\n") } else { String::new() });
        text.push_str(&format!(
            "\n### {}\n\n{}{}",
            markdown::value(id),
            list("files_written", &work.files_written),
            list("interfaces_changed", &work.interfaces_changed)
        ));
    }
    file::edit(&project.root, feature.record(FILE).as_ref(), |old| {
        // Beside a plan of another toolkit, a file of this name may be the user's own.
        if feature.format != Format::Taskfolder && !old.is_empty() && !old.contains("\n## Task Index") {
            return Ok(old.to_owned());
        }
        let is_own = |section: &&str| {
            OWN_SECTIONS
                .iter()
                .any(|own| section.lines().next().is_some_and(|name| name.trim().eq_ignore_ascii_case(own)))
        };
        let mut text = prettier::steady(&text);
        text.extend(
            old.split("\n## ")
                .skip(1)
                .filter(|section| !is_own(section))
                .map(|section| format!("\n## {}\n", section.trim_end())),
        );
        Ok(text)
    })
}
