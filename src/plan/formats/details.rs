//! What one task's own lines say: its tags, files, checks and state.

use std::collections::HashSet;
use std::ops::Range;

use super::entry::TaskEntry;
use crate::plan::model::{Task, TaskKind};
use crate::plan::scan::document::{Document, Line};
use crate::plan::scan::words::{self, contains_any, is_one_of};
use crate::plan::scan::{files, line};
use crate::plan::status;

const FILE_LABELS: [&str; 14] = [
    "file",
    "files",
    "file(s)",
    "path",
    "paths",
    "target file",
    "target files",
    "files to create",
    "files to modify",
    "archivo",
    "archivos",
    "文件",
    "ファイル",
    "対象ファイル",
];
const CHECK_LABELS: [&str; 17] = [
    "verify",
    "verification",
    "validation",
    "validate",
    "expected",
    "run",
    "check",
    "done when",
    "acceptance",
    "acceptance criteria",
    "success criteria",
    "outcome",
    "test",
    "tests",
    "验证",
    "验收",
    "検証",
];
const INSPECTING_VERBS: [&str; 17] = [
    "run",
    "verify",
    "validate",
    "confirm",
    "check",
    "review",
    "read",
    "audit",
    "inspect",
    "measure",
    "manually",
    "re",
    "rerun",
    "execute",
    "verificar",
    "correr",
    "commit",
];
const DOCS_OR_CONFIG_TAGS: [&str; 5] = ["doc", "docs", "documentation", "config", "configuration"];
const RUNNERS: [&str; 26] = [
    "cargo", "npm", "npx", "pnpm", "yarn", "bun", "pytest", "go", "make", "mvn", "gradle", "dotnet", "curl", "uv",
    "python", "python3", "node", "rspec", "bundle", "mix", "deno", "just", "vitest", "jest", "swift", "grep",
];

pub fn task(document: &Document, entry: &TaskEntry, lines: Range<usize>) -> Task {
    let mut task = Task {
        file: document.source.file.clone(),
        line: entry.line + 1,
        prose_line: entry.line + 1,
        depends_line: entry.line + 1,
        text: document.text_of(lines.clone()),
        ..Task::default()
    };
    let first = &document.lines[entry.line];
    if read_title(&mut task, entry.title) {
        let list = if first.is_heading() {
            first.heading.and_then(|heading| document.headings[heading].parent)
        } else {
            first.heading
        };
        task.parallel_group = Some(list.unwrap_or(usize::MAX));
    }
    for current in &document.lines[lines.clone()] {
        words::push_line(&mut task.prose, if current.is_text() || current.is_heading() { current.text } else { "" });
        task.runs_check |= contains_command(current.text, current.is_code());
    }
    read_fields(&mut task, document, lines.clone());
    read_files(&mut task, document, lines.clone());
    (task.status, task.status_location) = status::of_lines(document, lines);
    finish(&mut task);
    task
}

/// Settles what follows from the rest: each file once, and the kind of task.
pub fn finish(task: &mut Task) {
    if task.files.len() > 1 {
        let mut seen = HashSet::new();
        task.files.retain(|file| seen.insert(file.clone()));
    }
    task.names_path |= !task.files.is_empty();
    let is_docs_or_config = match task.files.as_slice() {
        [] => is_one_of(words::first(&task.title), &["document", "docs", "documentation", "configure"]),
        files => files.iter().all(|file| files::is_docs_or_config(file)),
    };
    if task.kind == TaskKind::Implementation && is_docs_or_config {
        task.kind = TaskKind::DocsOrConfig;
    }
    task.is_setup |= is_setup_title(&task.title) && contains_any(&task.title, &["project", "repository", "workspace"]);
}

pub fn is_setup_title(title: &str) -> bool {
    let mut words = words::split(title).skip_while(|word| is_one_of(word, &["project"]));
    let first = words.next().unwrap_or_default();
    is_one_of(first, &["setup", "scaffold", "scaffolding", "bootstrap", "initialize", "initialise", "init"])
        || (is_one_of(first, &["set"]) && words.next().is_some_and(|word| is_one_of(word, &["up"])))
}

/// Takes note of a tag, a `type:` or a component that says what kind of task this is.
pub fn classify(task: &mut Task, name: &str) {
    if is_one_of(name, &DOCS_OR_CONFIG_TAGS) {
        task.kind = TaskKind::DocsOrConfig;
    }
    task.is_setup |= is_one_of(name, &["setup", "set-up", "scaffold", "bootstrap"]);
}

pub fn contains_command(text: &str, is_code: bool) -> bool {
    let is_command = |code: &str| {
        let program = code.split_whitespace().find(|word| *word != "$").unwrap_or_default();
        RUNNERS.contains(&program) || (program.starts_with("./") && code.trim().contains(' '))
    };
    if is_code { is_command(text) } else { text.split('`').skip(1).step_by(2).any(is_command) }
}

/// Takes the tags off the title, and tells whether one of them marks the task as parallel.
fn read_title(task: &mut Task, title: &str) -> bool {
    let mut rest = title.split("<!--").next().unwrap_or(title).trim();
    let mut is_parallel = false;
    while let Some((tag, after)) = leading_tag(rest) {
        let after = after.trim_start_matches(['*', '`']).trim_start();
        if after.is_empty() {
            break;
        }
        is_parallel |= tag == "P";
        task.priority = tag.strip_prefix('P').and_then(|number| number.parse().ok()).or(task.priority);
        classify(task, tag);
        rest = after;
    }
    if let Some(before) = rest.strip_suffix("[P]").or_else(|| rest.strip_suffix("(P)")) {
        rest = before.trim_end();
        is_parallel = true;
    }
    if contains_any(
        rest,
        &["(documentation", "(docs", "(config", "[docs]", "[config]", "documentation only", "configuration only"],
    ) {
        task.kind = TaskKind::DocsOrConfig;
    }
    task.title = if rest.matches("**").count() == 1 || rest.starts_with("**") {
        rest.replacen("**", "", 2)
    } else {
        rest.to_owned()
    };
    is_parallel
}

/// The `[tag]` or `(P)` that `title` starts with, and what follows it. A Markdown link is no tag.
fn leading_tag(title: &str) -> Option<(&str, &str)> {
    const LONGEST_TAG: usize = 24;
    let bare = title.trim_start_matches(['*', '`']);
    let (tag, after) = match bare.strip_prefix("(P)") {
        Some(after) => ("P", after),
        None => bare.strip_prefix('[')?.split_once(']')?,
    };
    (tag.len() <= LONGEST_TAG && !after.starts_with('(')).then_some((tag, after))
}

/// A label with no value on its line, so that its values are the lines below.
struct OpenField {
    field: TaskField,
    /// The label's indentation, if it is itself a list item.
    item_indent: Option<usize>,
}

impl OpenField {
    fn continues_on(&self, current: &Line) -> bool {
        if current.is_code() {
            return self.field == TaskField::Check;
        }
        if self.field == TaskField::Files && current.text.contains("**Step") {
            return false;
        }
        line::item(current.text).is_some() && self.item_indent.is_none_or(|outer| line::indent(current.text) > outer)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TaskField {
    Files,
    Check,
}

/// Reads `Files:` and `Verify:` lines, with the lists below them.
fn read_fields(task: &mut Task, document: &Document, lines: Range<usize>) {
    let mut open: Option<OpenField> = None;
    for index in lines.start + 1..lines.end {
        let current = &document.lines[index];
        let text = current.text;
        if current.is_hidden() || current.is_blank() || line::fence(text).is_some() {
            continue;
        }
        if let Some(open) = &open
            && open.continues_on(current)
        {
            add_value(task, open.field, line::without_marker(text), index + 1);
            continue;
        }
        open = None;
        if current.is_code() {
            continue;
        }
        let heading = line::heading(text).map(|(_, name)| (name, ""));
        let Some((label, value)) = heading.or_else(|| line::field(text)) else { continue };
        if is_one_of(label, &["type", "kind"]) {
            classify(task, words::first(value));
        }
        let field = if is_one_of(label, &FILE_LABELS) {
            TaskField::Files
        } else if is_one_of(label, &CHECK_LABELS) {
            TaskField::Check
        } else {
            continue;
        };
        if value.is_empty() {
            open = Some(OpenField { field, item_indent: line::item(text).map(|_| line::indent(text)) });
        } else {
            add_value(task, field, value, index + 1);
        }
    }
    if let Some(check) = check_in_title(&task.title) {
        task.add_criterion(&check, task.line);
    }
}

fn add_value(task: &mut Task, field: TaskField, value: &str, line: usize) {
    match field {
        TaskField::Files => {
            let is_only_read = is_one_of(words::first(value), &["read", "reference", "see"]) && value.contains(": ");
            if !is_only_read {
                task.files.extend(files::listed(value));
            }
        }
        TaskField::Check => {
            let is_none = words::says_none(value) && value.split_whitespace().count() <= 2;
            if !is_none {
                task.add_criterion(value, line);
            }
        }
    }
}

fn check_in_title(title: &str) -> Option<String> {
    let labels = ["Verify:", "Verification:", "Done when:", "verify:"];
    let (_, check) = labels.iter().find_map(|label| title.split_once(label))?;
    Some(check.trim_start_matches(['*', ' ']).to_owned())
}

/// Without a `Files:` line, a task writes what its first paragraph points at, else what the rest of it does.
fn read_files(task: &mut Task, document: &Document, lines: Range<usize>) {
    let is_inspection = is_one_of(words::first(&task.title), &INSPECTING_VERBS)
        && !contains_any(&task.title, &[" and update", " and fix", " and add"]);
    if !task.files.is_empty() {
        return;
    }
    let wraps = |index: &usize| {
        let current = &document.lines[*index];
        current.is_text()
            && !current.is_blank()
            && line::item(current.text).is_none()
            && line::field(current.text).is_none_or(|(label, _)| !is_one_of(label, &CHECK_LABELS))
    };
    let lead_end = (lines.start + 1..lines.end).find(|index| !wraps(index)).unwrap_or(lines.end);
    let lead = format!("{}\n{}", task.title, document.text_of(lines.start + 1..lead_end));
    let mut named = files::named(lead.split("Verify:").next().unwrap_or(&lead));
    if !named.iter().any(|named| named.is_file) {
        let rest = document
            .text_lines(lead_end..lines.end)
            .filter(|(index, _)| task.criteria_lines.binary_search(&(index + 1)).is_err());
        named.extend(rest.flat_map(|(_, text)| files::named(text)));
    }
    task.names_path = !named.is_empty();
    if is_inspection {
        task.kind = TaskKind::Inspection;
    } else {
        task.files = files::written(&named);
    }
}
