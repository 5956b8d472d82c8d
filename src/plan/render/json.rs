//! Reports and graphs as JSON. They borrow from the plan, so a large one is not copied into a tree first.

use serde::Serialize;

use super::to_json;
use crate::plan::{Finding, Format, Graph, Plan, Report, Task};

#[derive(Serialize)]
struct Output<'a> {
    version: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
    format: Format,
    file: &'a str,
    tasks: Vec<TaskOutput<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<&'a [Finding]>,
    critical_path: Vec<&'a str>,
    parallel_groups: Vec<Vec<&'a str>>,
}

#[derive(Serialize)]
struct TaskOutput<'a> {
    id: &'a str,
    title: &'a str,
    done: bool,
    depends_on: &'a [String],
    files: &'a [String],
    file: &'a str,
    line: usize,
}

pub fn json(plan: &Plan, report: &Report) -> String {
    let status = Some(if report.passed() { "pass" } else { "fail" });
    to_json(&Output { status, findings: Some(&report.findings), ..output(plan, &report.graph) })
}

pub fn graph_json(plan: &Plan, graph: &Graph) -> String {
    to_json(&output(plan, graph))
}

fn output<'a>(plan: &'a Plan, graph: &Graph) -> Output<'a> {
    Output {
        version: 1,
        status: None,
        format: plan.format,
        file: &plan.file,
        tasks: plan.tasks.iter().map(task_output).collect(),
        findings: None,
        critical_path: plan.ids(&graph.critical_path()),
        parallel_groups: graph.parallel_groups().iter().map(|wave| plan.ids(wave)).collect(),
    }
}

fn task_output(task: &Task) -> TaskOutput<'_> {
    let Task { id, title, depends_on, files, file, line, .. } = task;
    TaskOutput { id, title, done: task.is_done(), depends_on, files, file, line: *line }
}
