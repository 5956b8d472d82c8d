//! One file of a task folder: frontmatter, then Goal, Success Criteria and Context Files.

use std::ops::Range;
use std::path::Path;

use super::details;
use crate::base::Error;
use crate::base::yaml::{self, Frontmatter, Yaml, same_key};
use crate::plan::context::{ContextFiles, estimate_tokens};
use crate::plan::model::{ContextRef, DependencyWording, Fault, Repair, Source, StatusLocation, Task};
use crate::plan::reader::Reader;
use crate::plan::scan::document::Document;
use crate::plan::scan::{files, flat_yaml, line, section, words};
use crate::plan::status;

const ID_KEYS: [&str; 2] = ["id", "task_id"];
const DEPENDENCY_KEYS: [&str; 3] = ["depends_on", "dependencies", "blocked_by"];

/// Whose rules a task file follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Conventions {
    /// `design/tasks/`, where each field is expected.
    Design,
    /// Another tool's folder, where only an id is.
    Foreign,
}

pub fn has_task_keys(source: &Source) -> bool {
    yaml::frontmatter(&source.text)
        .is_some_and(|matter| key_line(&matter, &ID_KEYS).is_some() || key_line(&matter, &DEPENDENCY_KEYS).is_some())
}

pub fn stem(file: &str) -> &str {
    Path::new(file).file_stem().and_then(|stem| stem.to_str()).unwrap_or(file)
}

/// The task, with its lesser faults added to `faults`; or the fault that leaves no task to read.
pub fn read(
    reader: &mut Reader,
    context_files: &mut ContextFiles,
    conventions: Conventions,
    source: &Source,
    faults: &mut Vec<Fault>,
) -> Result<Task, Box<Fault>> {
    let document = Document::of(source);
    let matter = yaml::frontmatter(&source.text).ok_or_else(|| no_frontmatter(&document))?;
    let fields =
        flat_yaml::parse(&matter, Path::new(&source.file)).map_err(|error| invalid_yaml(&document, &matter, error))?;
    let first_of = |keys: &[&str]| keys.iter().find(|key| fields.has(key)).map_or(&Yaml::Null, |key| fields.get(key));
    let id = first_of(&ID_KEYS).text().filter(|id| !id.is_empty()).ok_or_else(|| no_id(&document, &matter, &fields))?;
    let line = key_line(&matter, &ID_KEYS).unwrap_or(matter.line);
    let mut task = Task {
        id: id.to_owned(),
        component: fields.get("component").text().filter(|name| !name.is_empty()).map(str::to_owned),
        status: fields.get("status").text().and_then(status::parse).unwrap_or_default(),
        priority: fields.get("priority").text().and_then(priority),
        files: fields.get("files").texts().into_iter().map(files::normalised).collect(),
        depends_on: first_of(&DEPENDENCY_KEYS)
            .texts()
            .into_iter()
            .filter(|id| !words::is_one_of(id, &["none", "n/a", "-"]))
            .map(str::to_owned)
            .collect(),
        file: source.file.clone(),
        line,
        depends_line: key_line(&matter, &DEPENDENCY_KEYS).unwrap_or(line),
        prose_line: 1,
        text: source.text.clone(),
        parallel_group: Some(0),
        status_location: StatusLocation::Frontmatter,
        ..Task::default()
    };
    if DEPENDENCY_KEYS.iter().any(|key| fields.has(key)) {
        task.dependency_wording = DependencyWording::Exact;
    }
    for name in ["type", "kind", "component"].iter().filter_map(|key| fields.get(key).text()) {
        details::classify(&mut task, name);
    }
    read_body(&mut task, &document, &fields);
    task.context = items(&document, &["context files"])
        .iter()
        .filter_map(|(item, line)| context_files.resolve(reader, item, *line))
        .collect();
    task.tokens = Some(estimate_tokens(&source.text) + task.context.iter().map(ContextRef::tokens).sum::<usize>());
    let mut task_faults = document.faults.clone();
    if conventions == Conventions::Design {
        task_faults.extend(field_faults(&task, &document, &matter, &fields));
    }
    faults.extend(task_faults.into_iter().map(|fault| Fault { task: Some(task.id.clone()), ..fault }));
    Ok(task)
}

fn read_body(task: &mut Task, document: &Document, fields: &Yaml) {
    let heading = document.headings.first().filter(|heading| heading.level == 1).map(|heading| heading.text);
    let title = fields.get("title").text().or(heading).unwrap_or(&task.id);
    let without_id =
        title.strip_prefix(task.id.as_str()).map(|rest| rest.trim_start_matches([':', ' ', '-', '—', '–']));
    task.title = without_id.filter(|rest| !rest.is_empty()).unwrap_or(title).to_owned();
    for current in &document.lines {
        words::push_line(&mut task.prose, if current.is_text() || current.is_heading() { current.text } else { "" });
    }
    if !fields.has("files") {
        let goal = lines_under(document, &["goal", "objective", "summary", "description"]);
        let named = document.text_lines(goal).flat_map(|(_, text)| files::named(text));
        for named in named.filter(|named| !is_only_read(named)) {
            task.names_path = true;
            if named.is_file {
                task.files.push(named.path);
            }
        }
    }
    for (criterion, line) in items(document, &["success criteria", "acceptance criteria", "verification", "verify"]) {
        task.add_criterion(&criterion, line);
    }
    details::finish(task);
}

/// A Goal also names the spec and the documents that it follows.
fn is_only_read(files::NamedPath { path, used_as, .. }: &files::NamedPath) -> bool {
    let is_spec = (path.starts_with("spec/") || path.starts_with("design/spec/")) && path.ends_with(".md");
    is_spec || (*used_as == files::PathUse::Reference && files::is_docs_or_config(path))
}

fn lines_under(document: &Document, names: &[&str]) -> Range<usize> {
    let is_named = |text: &str| words::contains_any(text, names) && names.contains(&section::key(text).as_str());
    document
        .headings
        .iter()
        .find(|heading| is_named(heading.text))
        .map_or(0..0, |heading| heading.lines.start + 1..heading.lines.end)
}

/// The items of a section, each on one line. A section without a list has its lines as items.
fn items(document: &Document, names: &[&str]) -> Vec<(String, usize)> {
    let lines = lines_under(document, names);
    let has_list = document.text_lines(lines.clone()).any(|(_, text)| line::item(text).is_some());
    let mut items: Vec<(String, usize)> = Vec::new();
    for index in lines {
        let current = &document.lines[index];
        let text = current.text;
        if current.is_hidden()
            || current.is_heading()
            || !text.contains(char::is_alphanumeric)
            || line::fence(text).is_some()
        {
            continue;
        }
        if !has_list || (current.is_text() && line::item(text).is_some()) {
            items.push((line::without_marker(text).to_owned(), index + 1));
        } else if let Some((item, _)) = items.last_mut()
            && (line::indent(text) > 0 || !document.lines[index - 1].is_blank())
        {
            item.extend([" ", text.trim()]);
        }
    }
    items
}

fn priority(text: &str) -> Option<u32> {
    let named = ["critical", "high", "medium", "low"].iter().zip(0..).find(|(name, _)| text.eq_ignore_ascii_case(name));
    text.trim_start_matches(['P', 'p']).parse().ok().or(named.map(|(_, rank)| rank))
}

fn key_line(matter: &Frontmatter, keys: &[&str]) -> Option<usize> {
    let has_key = |text: &str| {
        text.split_once(':').is_some_and(|(written, _)| keys.iter().any(|key| same_key(written.trim_end(), key)))
    };
    matter.yaml.lines().position(has_key).map(|index| matter.line + index)
}

/// The component of an id in the form `AUTH-001`.
fn component_of(id: &str) -> Option<&str> {
    let (name, number) = id.rsplit_once('-')?;
    let is_name = name.starts_with(|c: char| c.is_ascii_uppercase())
        && !name.contains(|c: char| !(c.is_ascii_uppercase() || c.is_ascii_digit() || matches!(c, '-' | '_')));
    (is_name && number.len() >= 3 && number.bytes().all(|byte| byte.is_ascii_digit())).then_some(name)
}

/// A repair that adds `key` as the last line of the frontmatter, if that is a plain block without it.
fn addition(matter: &Frontmatter, fields: &Yaml, key: &str, value: &str) -> Option<Repair> {
    let is_block = matter
        .yaml
        .lines()
        .find(|text| !text.trim().is_empty() && !text.starts_with('#'))
        .is_none_or(|text| text.starts_with(char::is_alphabetic) && text.contains(':'));
    let line = if key == "id" { matter.line } else { matter.line + matter.yaml.lines().count() };
    (is_block && !fields.has(key)).then(|| Repair::Insert { line, text: format!("{key}: {value}") })
}

fn no_frontmatter(document: &Document) -> Fault {
    let message = if document.source.text.trim_start().starts_with("---") {
        "the frontmatter is never closed"
    } else {
        "this task file has no frontmatter"
    };
    let fix = "Start the file with `id`, `component`, `depends_on`, `status` and `priority` between two `---` lines.";
    document.fault(0, message, fix)
}

fn invalid_yaml(document: &Document, matter: &Frontmatter, error: Error) -> Fault {
    let id_line = key_line(matter, &ID_KEYS).and_then(|line| line::field(document.lines.get(line - 1)?.text));
    let task = id_line.map(|(_, id)| id.trim_matches(['"', '\'']).to_owned());
    let index = error.line.unwrap_or(matter.line).saturating_sub(1);
    let fix = "Repair the YAML. Quote a value that holds `: ` or starts with a bracket.";
    Fault { task, ..document.fault(index, error.cause, fix) }
}

fn no_id(document: &Document, matter: &Frontmatter, fields: &Yaml) -> Fault {
    let named = Some(stem(&document.source.file)).filter(|stem| component_of(stem).is_some());
    let fix = format!("Add `id: {}` to the frontmatter.", named.unwrap_or("COMP-001"));
    Fault {
        repair: named.and_then(|id| addition(matter, fields, "id", id)),
        ..document.fault(matter.line - 1, "this task has no id", fix)
    }
}

fn field_faults(task: &Task, document: &Document, matter: &Frontmatter, fields: &Yaml) -> Vec<Fault> {
    let mut faults = missing_fields(task, document, matter, fields);
    let id = &task.id;
    let index_of = |key: &str| key_line(matter, &[key]).unwrap_or(task.line) - 1;
    if let Some(word) = fields.get("status").text()
        && status::parse(word).is_none()
    {
        let message = format!("{id} has the unknown status `{word}`");
        faults.push(document.fault(index_of("status"), message, "Use pending, in_progress, complete or blocked."));
    }
    if let Some(word) = fields.get("priority").text()
        && task.priority.is_none()
    {
        let message = format!("{id} has the priority `{word}`, which is no number");
        faults.push(document.fault(index_of("priority"), message, "Use a whole number; lower goes first."));
    }
    if component_of(id).is_none() {
        let message = format!("the id {id} is not in the form COMP-001");
        faults.push(document.fault(
            task.line - 1,
            message,
            "Use the component in capitals, a hyphen and three digits.",
        ));
    }
    faults
}

fn missing_fields(task: &Task, document: &Document, matter: &Frontmatter, fields: &Yaml) -> Vec<Fault> {
    let id = &task.id;
    // Only a value that is obvious is offered as a repair.
    let missing = |key: &str, example: &str, is_obvious: bool| {
        let repair = if is_obvious { addition(matter, fields, key, example) } else { None };
        let fix = format!("Add `{key}: {example}` to the frontmatter.");
        Fault { repair, ..document.fault(task.line - 1, format!("{id} has no `{key}`"), fix) }
    };
    let mut faults = Vec::new();
    if task.component.is_none() {
        let component = component_of(id);
        faults.push(missing("component", &component.unwrap_or("NAME").to_ascii_lowercase(), component.is_some()));
    }
    if task.dependency_wording == DependencyWording::Unstated {
        let mut words = matter.body.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        let names_other_task = words.any(|word| word != id && component_of(word).is_some());
        faults.push(missing("depends_on", "[]", !names_other_task));
    }
    if fields.get("status").text().is_none() {
        faults.push(missing("status", "pending", true));
    }
    if fields.get("priority").text().is_none() {
        faults.push(missing("priority", "1", false));
    }
    faults
}
