//! Recognises a plan's format from its path and content, and hands it to that format's loader.

use std::path::Path;

use super::formats::{gsd, kiro, markdown, openspec, speckit, superpowers, taskfolder};
use super::model::{Format, Plan, Source, Substance};
use super::reader::Reader;
use super::scan::document::Document;
use super::substance;
use crate::base::{Error, Result, paths};

/// Reads the plan at `target`, a file or a folder. Nothing outside the resolved folder `root` is read.
///
/// A place that holds no plan yet gives an absent plan. An error means that the plan itself could not be read.
pub fn load(root: &Path, target: &Path) -> Result<Plan> {
    let mut reader = Reader::new(root);
    let loaded = reader.locate(target).and_then(|real| {
        let is_folder = real.is_dir() || (!real.exists() && !paths::is_markdown(paths::file_name(target)));
        if is_folder { load_folder(&mut reader, target) } else { load_file(&mut reader, target) }
    });
    let mut plan = loaded.map_err(|error| error.relative_to(root))?;
    if plan.file.is_empty() {
        plan.file = ".".to_owned();
    }
    plan.inputs = reader.into_inputs();
    Ok(plan)
}

fn load_folder(reader: &mut Reader, folder: &Path) -> Result<Plan> {
    let folder_format = format_of_folder(Path::new(&reader.name(folder)));
    if folder.ends_with("design/tasks") {
        return taskfolder::load(reader, folder);
    }
    if matches!(folder_format, Some(Format::Kiro | Format::Openspec)) {
        return load_file(reader, &folder.join("tasks.md"));
    }
    let files = reader.markdown_files(folder);
    let holds = |name: &str| files.iter().any(|file| paths::file_name(file).eq_ignore_ascii_case(name));
    if folder_format == Some(Format::Gsd) || files.iter().any(|file| gsd::is_numbered_plan(file)) {
        return gsd::load_phase(reader, folder);
    }
    let has_speckit_files = holds("plan.md") || holds("spec.md");
    let has_kiro_or_openspec_files = holds("requirements.md") || holds("proposal.md");
    if holds("tasks.md") && has_kiro_or_openspec_files && !has_speckit_files {
        return load_file(reader, &folder.join("tasks.md"));
    }
    let holds_feature = holds("tasks.md") || has_speckit_files;
    if folder.ends_with("design")
        && folder != reader.root
        && (!holds_feature || reader.is_folder(&folder.join("tasks")))
    {
        return taskfolder::load(reader, &folder.join("tasks"));
    }
    if folder_format == Some(Format::Speckit) || (holds_feature && !reader.is_folder(&folder.join("design/tasks"))) {
        return speckit::load_feature(reader, folder);
    }
    if reader.is_folder(&folder.join("design/tasks")) || reader.is_folder(&folder.join("design/spec")) {
        return taskfolder::load(reader, &folder.join("design/tasks"));
    }
    if reader.is_folder(&folder.join("tasks")) {
        return taskfolder::load(reader, &folder.join("tasks"));
    }
    taskfolder::load(reader, folder)
}

fn load_file(reader: &mut Reader, path: &Path) -> Result<Plan> {
    let folder = path.parent().ok_or_else(|| Error::in_file(path, "not a plan file"))?;
    let name = paths::file_name(path).to_ascii_lowercase();
    let folder_format = format_of_folder(Path::new(&reader.name(folder)));
    if folder.ends_with("design/tasks") {
        return taskfolder::load(reader, folder);
    }
    if name == "spec.md" {
        return load_folder(reader, folder);
    }
    let Some(source) = reader.read_child(folder, paths::file_name(path))? else {
        return Ok(Plan { format: folder_format.unwrap_or_default(), file: reader.name(path), ..Plan::default() });
    };
    if name != "tasks.md" && name != "plan.md" && taskfolder::is_task_file(path, &source.text) {
        return taskfolder::load(reader, folder);
    }
    let document = Document::of(&source);
    let mut plan = match recognise(reader, path, folder_format, &document) {
        Format::Speckit => speckit::load(reader, folder, &document),
        Format::Kiro => kiro::load(reader, folder, &document),
        Format::Openspec => openspec::load(&document),
        Format::Superpowers => superpowers::load(&document),
        Format::Gsd => gsd::load_plan(reader, path, &source),
        Format::Markdown | Format::Taskfolder => markdown::load(&document),
    }?;
    if matches!(plan.format, Format::Kiro | Format::Openspec) && substance::is_copy_of_template(reader.root, &source) {
        plan.substance = Substance::Template;
    }
    Ok(plan)
}

/// The format whose toolkit keeps its plans in `folder`, which is given from the root.
fn format_of_folder(folder: &Path) -> Option<Format> {
    let names: Vec<&str> = folder.iter().filter_map(|name| name.to_str()).collect();
    let under = |pair: [&str; 2]| names.windows(2).any(|window| window == pair);
    match names.as_slice() {
        [.., ".dev", "sprints" | "plans"] => Some(Format::Markdown),
        [.., "docs" | "superpowers", "plans"] => Some(Format::Superpowers),
        _ if under([".kiro", "specs"]) => Some(Format::Kiro),
        _ if under(["openspec", "changes"]) => Some(Format::Openspec),
        _ if names.contains(&".planning") => Some(Format::Gsd),
        [.., "specs", _] => Some(Format::Speckit),
        _ => None,
    }
}

fn recognise(reader: &mut Reader, path: &Path, folder_format: Option<Format>, document: &Document) -> Format {
    let name = paths::file_name(path).to_ascii_lowercase();
    let Source { text, .. } = document.source;
    let mut beside = |sibling: &str| reader.locate(&path.with_file_name(sibling)).is_ok_and(|real| real.is_file());
    match folder_format {
        Some(Format::Superpowers) if superpowers::has_tasks(document) => Format::Superpowers,
        Some(Format::Gsd) if name.ends_with("plan.md") => Format::Gsd,
        Some(Format::Speckit) if name == "tasks.md" || name == "plan.md" => Format::Speckit,
        Some(format @ (Format::Kiro | Format::Openspec | Format::Markdown)) => format,
        _ if gsd::has_tasks(document) => Format::Gsd,
        _ if speckit::has_tasks(document) || speckit::is_design(document) => Format::Speckit,
        _ if text.contains("_Requirements:") || (name == "tasks.md" && beside("requirements.md")) => Format::Kiro,
        _ if name == "tasks.md" && beside("proposal.md") => Format::Openspec,
        _ if (name == "tasks.md" || name == "plan.md") && beside("spec.md") => Format::Speckit,
        _ if superpowers::has_tasks(document) && superpowers::has_style(text) => Format::Superpowers,
        _ if speckit::has_task_headings(document) => Format::Speckit,
        _ => Format::Markdown,
    }
}
