//! What a task file tells its agent to read, and how many tokens that is.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::model::{ContextLookup, ContextRef, Source};
use super::reader::Reader;
use super::scan::section::{Sections, section};
use super::scan::words::{before_any, says_none, strip_prefix_ignoring_case};
use crate::base::{Error, Result, nearest, paths, text};

impl ContextRef {
    /// The file, or the section of it that is asked for.
    pub fn read(&self, root: &Path) -> Result<String> {
        let path = Path::new(&self.path);
        let real = match paths::inside(root, path) {
            Some(real) if self.found != ContextLookup::Outside => real,
            _ => return Err(Error::in_file(path, "lies outside the project, so it is not read")),
        };
        let content = text::read_existing(&real).map_err(|error| error.relative_to(root))?;
        let Some(name) = &self.section else { return Ok(content) };
        section(&content, name)
            .map(str::to_owned)
            .ok_or_else(|| Error::in_file(path, format!("has no section \"{name}\"")))
    }

    pub(super) fn tokens(&self) -> usize {
        if let ContextLookup::Tokens(tokens) = self.found { tokens } else { 0 }
    }
}

/// The larger of bytes / 3.5 and lines x 3.5: lines alone run low on prose, bytes alone on short lines.
pub fn estimate_tokens(text: &str) -> usize {
    let lines =
        text.bytes().filter(|byte| *byte == b'\n').count() + usize::from(!text.is_empty() && !text.ends_with('\n'));
    (text.len() * 2 / 7).max(lines * 7 / 2)
}

/// Resolves context items, reading each file once however many tasks name it.
pub struct ContextFiles {
    base: PathBuf,
    files: HashMap<String, ContextFile>,
}

struct ContextFile {
    path: String,
    whole: ContextLookup,
    text: String,
    sections: Option<Sections>,
    found_sections: HashMap<String, ContextLookup>,
}

impl ContextFiles {
    pub fn new(base: &Path) -> Self {
        Self { base: base.to_owned(), files: HashMap::new() }
    }

    /// What the list item `item` refers to, unless it says that there is nothing to read.
    pub fn resolve(&mut self, reader: &mut Reader, item: &str, line: usize) -> Option<ContextRef> {
        let (written, section) = parse_item(item)?;
        let file = self.files.entry(written.to_owned()).or_insert_with(|| read_file(reader, &self.base, written));
        let found = match (section, &file.whole) {
            (Some(name), ContextLookup::Tokens(_)) => file.section(name),
            _ => file.whole.clone(),
        };
        Some(ContextRef { path: file.path.clone(), section: section.map(str::to_owned), line, found })
    }
}

impl ContextFile {
    fn new(path: String, whole: ContextLookup, text: String) -> Self {
        Self { path, whole, text, sections: None, found_sections: HashMap::new() }
    }

    fn section(&mut self, name: &str) -> ContextLookup {
        let sections = self.sections.get_or_insert_with(|| Sections::of(&self.text));
        let measure = || match sections.find(name) {
            Some(range) => ContextLookup::Tokens(estimate_tokens(&self.text[range])),
            None => {
                let comparable = sections.names().take(200).filter(|known| known.len().max(name.len()) <= 200);
                ContextLookup::NoSection { nearest: nearest(name, comparable).map(str::to_owned) }
            }
        };
        self.found_sections.entry(name.to_owned()).or_insert_with(measure).clone()
    }
}

fn read_file(reader: &mut Reader, base: &Path, written: &str) -> ContextFile {
    let portable = written.replace('\\', "/");
    let mut real = match reader.locate(&base.join(&portable)) {
        Ok(real) if !written.starts_with('~') => real,
        _ => return ContextFile::new(written.to_owned(), ContextLookup::Outside, String::new()),
    };
    // People also write these from the root, as in `.dev/conventions.md`.
    if !real.exists()
        && let Ok(from_root) = reader.locate(&reader.root.join(&portable))
        && from_root.exists()
    {
        real = from_root;
    }
    let path = reader.name(&real);
    match reader.read(&real) {
        Ok(Some(Source { text, .. })) => ContextFile::new(path, ContextLookup::Tokens(estimate_tokens(&text)), text),
        Ok(None) => ContextFile::new(path, ContextLookup::NoFile, String::new()),
        Err(error) => ContextFile::new(path, ContextLookup::Unreadable(error.cause), String::new()),
    }
}

/// The path and section of `spec/a.md (section: X)`, whose path may be code or a link, and may have a remark after it.
fn parse_item(item: &str) -> Option<(&str, Option<&str>)> {
    let path = path_of_item(item.trim_start_matches('*'))?.trim();
    let says_nothing = says_none(path) && !path.trim_end_matches('.').contains('.');
    if says_nothing || path.contains("://") {
        return None;
    }
    let section = item.match_indices('(').find_map(|(at, _)| section_name(&item[at + 1..]));
    Some((path, section))
}

fn path_of_item(item: &str) -> Option<&str> {
    if let Some(code) = item.strip_prefix('`') {
        return code.split('`').next();
    }
    if item.starts_with('[')
        && let Some((_, target)) = item.split_once("](")
    {
        return target.split([')', '#']).next();
    }
    Some(before_any(item, &[" (", " - ", " — ", " – ", ": ", " #", "**", "(section"]))
}

/// `X` of `section: X)`. The name may hold parentheses of its own.
fn section_name(text: &str) -> Option<&str> {
    let name = strip_prefix_ignoring_case(text.trim_start(), "section")?.trim_start().strip_prefix(':')?;
    let mut depth = 1;
    let mut end = name.len();
    for (at, c) in name.char_indices() {
        match c {
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            end = at;
            break;
        }
    }
    Some(name[..end].trim().trim_matches(['"', '\'', '`', '“', '”']))
}
