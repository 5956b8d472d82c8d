//! The lines of some kind that the work added. One that was removed elsewhere has only moved.

use std::collections::HashMap;

use super::versions::{FileVersions, Skip, present_bytes};
use crate::base::text;
use crate::workflow::workspace::Workspace;

/// Gives the lines of that kind in a file's text, each with its number.
type Finder = fn(&str) -> Vec<(usize, &str)>;

pub struct AddedLine {
    pub file: String,
    pub line: usize,
    pub text: String,
}

pub struct AddedLines<'a> {
    pub lines: Vec<AddedLine>,
    /// The files that could not be searched.
    pub gaps: Vec<(&'a String, Skip)>,
}

impl<'a> AddedLines<'a> {
    pub fn find(workspace: &Workspace, versions: &'a FileVersions, finder: Finder) -> Self {
        let skipped = versions.skipped.iter().filter(|(_, file)| !file.is_deleted);
        let mut gaps: Vec<(&String, Skip)> = skipped.map(|(path, file)| (path, file.why)).collect();
        // How often each such line was removed, over all files.
        let mut removed: HashMap<String, isize> = HashMap::new();
        let mut lines = Vec::new();
        for path in versions.earlier.keys() {
            for (_, text) in finder(&versions.earlier_text(path)) {
                *removed.entry(text.to_owned()).or_default() += 1;
            }
            let source = match present_source(workspace, path) {
                Ok(source) => source,
                Err(why) => {
                    gaps.push((path, why));
                    continue;
                }
            };
            let found = finder(&source);
            let changed_lines = if found.is_empty() { Vec::new() } else { versions.changed_lines(path, &source) };
            for (line, text) in found {
                let next_range = changed_lines.get(changed_lines.partition_point(|range| range.end <= line));
                if next_range.is_some_and(|range| range.contains(&line)) {
                    lines.push(AddedLine { file: path.clone(), line, text: text.to_owned() });
                } else {
                    *removed.entry(text.to_owned()).or_default() -= 1;
                }
            }
        }
        lines.retain(|added| match removed.get_mut(&added.text) {
            Some(count) if *count > 0 => {
                *count -= 1;
                false
            }
            _ => true,
        });
        Self { lines, gaps }
    }
}

pub fn present_source(workspace: &Workspace, path: &str) -> Result<String, Skip> {
    let bytes = present_bytes(workspace, path)?.unwrap_or_default();
    text::decode(bytes).map(|text| text.content).map_err(|_| Skip::NotText)
}
