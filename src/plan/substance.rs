//! Tells a plan from an empty file and from a template that nobody has filled in.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::model::{Source, Substance, Task};
use super::scan::document::Document;
use super::scan::line;
use super::scan::words::{contains_any, is_one_of};
use crate::base::{paths, text};

/// Labels that say whose plan this is and nothing about the work.
const HEADER_LABELS: [&str; 12] = [
    "branch",
    "feature branch",
    "feature",
    "date",
    "created",
    "spec",
    "input",
    "note",
    "status",
    "author",
    "prerequisites",
    "organization",
];

/// Sections in which Spec Kit's plan templates, old and new, come with text of their own.
const BOILERPLATE_SECTIONS: [&str; 9] = [
    "execution flow",
    "constitution check",
    "project structure",
    "outline & research",
    "design & contracts",
    "task planning approach",
    "future implementation",
    "progress tracking",
    "path conventions",
];

/// What the sample tasks of Spec Kit's templates leave in brackets.
const BLANKS: [&str; 11] = [
    "language",
    "framework",
    "endpoint",
    "entity",
    "service",
    "name",
    "user journey",
    "description",
    "task",
    "file path",
    "feature",
];

/// The oldest task template has few blanks; it is a worked example, known by these.
const WORKED_EXAMPLE: [&str; 3] = ["[language]", "--create-user", "test_users_post.py"];

/// With this many blanks left, the text around them is taken for the template's own.
const MANY_BLANKS: usize = 4;

pub fn of(document: &Document, tasks: &[Task]) -> Substance {
    let samples = tasks.iter().filter(|task| is_sample(task)).count();
    let is_worked_example = WORKED_EXAMPLE.iter().all(|mark| tasks.iter().any(|task| task.title.contains(mark)));
    let is_unnamed = document.headings.first().is_some_and(|title| title.text.contains("[FEATURE"));
    let most_samples = if is_unnamed { tasks.len() / 4 } else { tasks.len() / 2 };
    if is_worked_example || samples > most_samples {
        Substance::Template
    } else if tasks.is_empty() {
        of_prose(document)
    } else {
        Substance::Real
    }
}

fn is_sample(task: &Task) -> bool {
    let is_blank = |(at, _): (usize, &str)| {
        let before = &task.title[..at];
        let name = task.title[at + 1..].split([']', '/']).next().unwrap_or_default();
        is_one_of(name.trim_end_matches(|c: char| c.is_ascii_digit()), &BLANKS)
            && !before.ends_with('/')
            && before.matches('`').count().is_multiple_of(2)
    };
    let is_comment = task.text.lines().next().is_some_and(|line| only_comments(line, &task.id));
    is_comment
        || task.id == "TXXX"
        || is_placeholder(&task.title)
        || task.title.match_indices('[').take(8).any(is_blank)
}

fn only_comments(line: &str, id: &str) -> bool {
    let Some((before, comments)) = line.split_once("<!--") else { return false };
    let mut outside = before.to_owned();
    for comment in comments.split("<!--") {
        if let Some((_, after)) = comment.split_once("-->") {
            outside.push_str(after);
        }
    }
    !outside.replace(id, "").contains(char::is_alphabetic)
}

/// Whether, below its header, `source` has no line but those of one of the project's own templates.
pub fn is_copy_of_template(root: &Path, source: &Source) -> bool {
    let name = paths::split(&source.file).1.to_ascii_lowercase();
    for folder in template_folders(root) {
        for file in [folder.join(&name), folder.join(name.replace(".md", "-template.md"))] {
            if let Some(real) = paths::inside(root, &file)
                && let Ok(Some(template)) = text::read(&real)
                && has_only_lines_of(&source.text, &template)
            {
                return true;
            }
        }
    }
    false
}

fn template_folders(root: &Path) -> Vec<PathBuf> {
    let mut folders = vec![
        root.join(".specify/templates"),
        root.join(".specify/templates/overrides"),
        root.join(".kiro/settings/templates/specs"),
    ];
    for parent in [".specify/presets", ".specify/extensions", "openspec/schemas"] {
        for child in paths::children_inside(root, parent.as_ref()) {
            folders.push(child.join("templates"));
        }
    }
    folders
}

fn has_only_lines_of(text: &str, template: &str) -> bool {
    let template_lines: HashSet<&str> = template.lines().map(str::trim).collect();
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let body_start = lines.iter().position(|line| line.starts_with("## ")).unwrap_or(1);
    body_start < lines.len() && lines[body_start..].iter().all(|line| template_lines.contains(line))
}

pub fn is_placeholder(value: &str) -> bool {
    let value = value.trim_matches([' ', '*', '_', '`', '.', '…']);
    let wrapped = |open: &str, close: &str| {
        value.strip_prefix(open).and_then(|rest| rest.strip_suffix(close)).is_some_and(|inside| !inside.contains(close))
    };
    wrapped("[", "]") || wrapped("{{", "}}") || is_one_of(value, &["tbd", "todo", "needs clarification"])
}

/// Judges a document by its lines, whatever tasks it has.
pub fn of_prose(document: &Document) -> Substance {
    let mut blanks = 0;
    let mut boilerplate_lines = 0;
    let mut context_fields = 0;
    for (index, current) in document.lines.iter().enumerate() {
        let text = current.text.trim();
        if current.is_hidden() || !text.chars().any(char::is_alphanumeric) || line::fence(text).is_some() {
            continue;
        }
        if current.is_heading() {
            blanks += usize::from(text.contains("[FEATURE"));
            continue;
        }
        let field = line::field(text);
        let under = |names: &[&str]| document.headings_over(index).any(|heading| contains_any(heading.text, names));
        if is_placeholder(field.map_or_else(|| line::without_marker(text), |(_, value)| value)) {
            blanks += 1;
        } else if field.is_some_and(|(label, _)| is_one_of(label, &HEADER_LABELS))
            && document.headings_over(index).all(|heading| heading.level == 1)
        {
            continue;
        } else if under(&["technical context"]) && field.is_some() {
            context_fields += 1;
        } else if under(&BOILERPLATE_SECTIONS) || (under(&["complexity tracking"]) && text.starts_with(['|', '>', '*']))
        {
            boilerplate_lines += 1;
        } else {
            return Substance::Real;
        }
    }
    let is_filled = if blanks >= MANY_BLANKS { context_fields >= 3 } else { boilerplate_lines + context_fields > 0 };
    match (is_filled, blanks) {
        (true, _) => Substance::Real,
        (false, 0) => Substance::Empty,
        (false, _) => Substance::Template,
    }
}
