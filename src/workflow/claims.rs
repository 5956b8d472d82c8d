//! What the work claims, held against what is there: ticked tasks, and stubs that were left in.

use std::collections::HashMap;

use serde::Serialize;

use super::Workspace;
use super::verification::changed_files::{self, ChangedFiles, Skip};
use super::verification::start::Start;
use crate::base::{Result, escape, paths, text};
use crate::plan::{Plan, Status, Task};
use crate::project::file_kind;

const NOTES: [&str; 4] = ["TODO", "FIXME", "XXX", "HACK"];

#[derive(Debug, Clone, Serialize)]
pub struct Claim {
    pub id: String,
    pub title: String,
    pub files: Vec<String>,
}

impl Claim {
    pub fn of(task: &Task) -> Self {
        Self { id: task.id.clone(), title: escape::short(&task.title, 100), files: task.files.clone() }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Stub {
    pub file: String,
    pub line: usize,
    pub text: String,
}

/// The ticked tasks whose files neither exist nor were changed on this branch.
pub fn empty_ticks(workspace: &Workspace, plan: &Plan) -> Result<Vec<Claim>> {
    let (project, folder) = (&workspace.project, paths::split(&plan.file).0);
    let is_there =
        |file: &String| file.contains(['*', '{', '<']) || project.has(file) || project.has(&format!("{folder}/{file}"));
    let ticked = plan.tasks.iter().filter(|task| task.status == Status::Complete && !task.files.is_empty());
    let mut doubtful: Vec<&Task> = ticked.filter(|task| !task.files.iter().any(is_there)).collect();
    if doubtful.is_empty() {
        return Ok(Vec::new());
    }
    let start = Start::of(workspace, &workspace.evidence()?);
    let changed = start.iter().flat_map(|own| &own.changed).chain(workspace.changed_on_branch().unwrap_or_default());
    // Plans often name a file from its package, not from the root.
    let known = workspace.content()?.snapshot.paths().chain(changed.map(String::as_str));
    let known: Vec<String> = known.map(|path| format!("/{}/", path.to_lowercase())).collect();
    let is_known = |file: &String| {
        let own = format!("/{}/", file.trim_start_matches("./").trim_matches('/').to_lowercase());
        known.iter().any(|path| path.contains(&own))
    };
    doubtful.retain(|task| !task.files.iter().any(is_known));
    Ok(doubtful.into_iter().map(Claim::of).collect())
}

#[derive(Default)]
pub struct Stubs {
    pub added: Vec<Stub>,
    /// What could not be searched, in words.
    pub not_checked: Vec<String>,
}

/// The stubs and notes of work left that this branch added to the code.
pub fn stubs(workspace: &Workspace, start: Option<Start>) -> Stubs {
    let unsearched =
        |cause: String| Stubs { added: Vec::new(), not_checked: vec![format!("stubs and TODOs: {cause}")] };
    let Some(mut start) = start else { return unsearched("there is no commit to compare with".to_owned()) };
    start.changed.retain(|path| file_kind::is_code(path) && !file_kind::is_named_as_output(path));
    let ChangedFiles { earlier, skipped } = match ChangedFiles::read(workspace, &start) {
        Ok(files) => files,
        Err(error) => return unsearched(error.to_string()),
    };
    let old: Vec<String> = earlier
        .values()
        .flatten()
        .filter_map(|bytes| text::decode(bytes.clone()).ok())
        .map(|text| text.content)
        .collect();
    // Counted over all files, so that one which only moved is not new.
    let mut before: HashMap<&str, usize> = HashMap::new();
    for (_, line) in old.iter().flat_map(|source| stubs_in(source)) {
        *before.entry(line).or_default() += 1;
    }
    let mut found = Stubs::default();
    let mut gaps: Vec<(&String, Skip)> =
        skipped.iter().filter(|(_, skipped)| !skipped.is_deleted).map(|(file, skipped)| (file, skipped.why)).collect();
    for file in earlier.keys() {
        let source = present_source(workspace, file).unwrap_or_else(|why| {
            gaps.push((file, why));
            String::new()
        });
        for (line, text) in stubs_in(&source) {
            match before.get_mut(text).filter(|count| **count > 0) {
                Some(count) => *count -= 1,
                None => found.added.push(Stub { file: file.clone(), line, text: escape::short(text, 100) }),
            }
        }
    }
    for (file, why) in gaps.into_iter().filter(|(file, _)| changed_files::is_written_code(file)) {
        found.not_checked.push(format!("{}, so it was not searched for stubs and TODOs", why.sentence(file)));
    }
    found
}

fn present_source(workspace: &Workspace, file: &str) -> std::result::Result<String, Skip> {
    let bytes = changed_files::present(workspace, file)?.unwrap_or_default();
    text::decode(bytes).map(|text| text.content).map_err(|_| Skip::NotText)
}

fn stubs_in(source: &str) -> Vec<(usize, &str)> {
    let lines: Vec<&str> = source.lines().map(str::trim).collect();
    let is_stub = |(at, line): &(usize, &str)| {
        let comment = ["#", "//", "/*", "--"].iter().filter_map(|mark| line.find(mark)).min();
        let comment = comment.or(line.starts_with('*').then_some(0)).map_or("", |at| &line[at..]);
        let lower = line.to_lowercase().replace([' ', '_'], "").replace("yet", "");
        let fails = ["raise", "throw", "panic"].iter().any(|word| lower.contains(word)) && !lower.contains("raises");
        let is_abstract = || lines[at.saturating_sub(4)..*at].iter().any(|line| line.contains("abstract"));
        comment.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| NOTES.contains(&word))
            || ["todo!(", "unimplemented!("].iter().any(|call| line.contains(call))
            || (fails
                && ["notimplemented", "unimplemented", "todo"].iter().any(|word| lower.contains(word))
                && !is_abstract())
    };
    lines.iter().copied().enumerate().filter(is_stub).map(|(at, line)| (at + 1, line)).collect()
}
