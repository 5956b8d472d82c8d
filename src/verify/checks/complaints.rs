//! Reads what a check complains of, and tells which complaints are new.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::check::Check;
use super::checker::{ARROW_LAYOUT, BRACKET_LAYOUT, Checker, GITHUB_LAYOUT, Layout, USUAL_LAYOUT};
use super::checkers;
use crate::base::{Result, escape, paths};
use crate::project::file_kind;
use crate::record::evidence::Failure;
use crate::verify::lines::{self, Pattern};
use crate::verify::tree::Tree;

/// How far below its message a complaint's place may stand.
const PLACE_WITHIN_LINES: usize = 3;
/// What a task runner puts before each line.
const TASK_PREFIX: &str = r"^(?:\S+ [\w:-]+: |[\w@/.-]+:[a-z][\w:-]*: )";
const MOST_MENTIONS: usize = 10_000;
const WARNING_STARTS: [&str; 7] = ["warn", "Warn", "note:", "! ", "⚠", "information", "hint"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Complaint {
    /// From the project's root.
    pub file: String,
    pub line: Option<usize>,
    pub message: String,
}

impl Complaint {
    /// What stays the same when lines move.
    pub fn key(&self) -> u64 {
        key_of(&self.file, self.wording_key())
    }

    fn wording_key(&self) -> u64 {
        xxh3_64(format!("{:?}", Failure::new("", &self.message).wording).as_bytes())
    }

    pub fn sentence(&self) -> String {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        escape::short(&format!("{}{line}: {}", self.file, self.message), 240)
    }
}

fn key_of(file: &str, wording_key: u64) -> u64 {
    xxh3_64(file.as_bytes()) ^ wording_key
}

/// The tools that `check` is known to run.
pub(super) fn tools_of(check: &Check) -> Vec<&'static Checker> {
    check.job.script.lines().filter_map(checkers::started_by).collect()
}

/// The complaints about files of `tree` in the `output` of `check`. Warnings count only where there is nothing else.
pub fn read(tree: &Tree, check: &Check, output: &str) -> Result<Vec<Complaint>> {
    let tools = tools_of(check);
    let mut layouts = vec![GITHUB_LAYOUT];
    layouts.extend(tools.iter().flat_map(|tool| tool.layouts));
    if tools.len() < check.job.script.lines().count() {
        layouts.extend([USUAL_LAYOUT, ARROW_LAYOUT, BRACKET_LAYOUT]);
    }
    let prefix = Pattern::new(TASK_PREFIX)?;
    let runs_tasks = check.job.command != check.job.script
        && output.lines().any(|line| line.contains("Scope: ") || line.contains("turbo"));
    let without_prefix = |line| if runs_tasks { prefix.after(line) } else { line };
    let lines: Vec<&str> = output.lines().map(without_prefix).collect();

    let mut by_line: Vec<Option<Complaint>> = vec![None; lines.len()];
    let mut files = ProjectFiles { tree, dir: &check.job.dir, found: HashMap::new() };
    for layout in layouts {
        for (at, [file, line, message]) in printed(layout, &lines)? {
            if by_line[at].is_none()
                && let Some(file) = files.find(file)
            {
                let message = if message.is_empty() { "is not formatted" } else { message };
                by_line[at] = Some(Complaint { file, line: line.parse().ok(), message: escape::short(message, 300) });
            }
        }
    }
    let mut complaints: Vec<Complaint> = by_line.into_iter().flatten().collect();
    let is_warning = |complaint: &Complaint| WARNING_STARTS.iter().any(|start| complaint.message.starts_with(start));
    if !complaints.iter().all(is_warning) {
        complaints.retain(|complaint| !is_warning(complaint));
    }
    // cargo repeats a complaint for each target.
    let mut seen = HashSet::new();
    complaints.retain(|complaint| seen.insert(complaint.sentence()));
    Ok(complaints)
}

/// A key for each time that `output` names a file of `tree`. In a layout that we don't read, a new complaint is one more of these.
pub fn mention_keys(tree: &Tree, check: &Check, output: &str) -> Vec<u64> {
    let mut files = ProjectFiles { tree, dir: &check.job.dir, found: HashMap::new() };
    let words = output.split(|c: char| c.is_whitespace() || "\"'`()[]<>,;:=".contains(c));
    let file_names = words.filter(|word| file_kind::is_code(word)).take(MOST_MENTIONS);
    file_names.filter_map(|word| files.find(word)).map(|file| xxh3_64(file.as_bytes())).collect()
}

/// Each complaint in `layout`, with the index of its line: the file, the line and the message as they are printed.
fn printed<'l>(layout: Layout, lines: &[&'l str]) -> Result<Vec<(usize, [&'l str; 3])>> {
    let numbered = lines.iter().copied().enumerate();
    let mut found = Vec::new();
    match layout {
        Layout::OneLine(pattern) => {
            let pattern = Pattern::new(pattern)?;
            found.extend(numbered.filter_map(|(at, line)| Some((at, pattern.groups(line)?))));
        }
        Layout::MessageFirst { message, place } => {
            let message = Pattern::new(message)?;
            let place = Pattern::new(place)?;
            for (at, [file, line]) in numbered.filter_map(|(at, line)| Some((at, place.groups(line)?))) {
                let above = lines[..at].iter().rev().take(PLACE_WITHIN_LINES).find_map(|line| message.groups(line));
                found.extend(above.map(|[text]| (at, [file, line, text])));
            }
        }
        Layout::PlaceFirst(place) => {
            let place = Pattern::new(place)?;
            for (at, [file, line]) in numbered.filter_map(|(at, line)| Some((at, place.groups(line)?))) {
                found.push((at, [file, line, lines::first_text(&lines[at + 1..])]));
            }
        }
        Layout::UnderFile(complaint) => {
            let complaint = Pattern::new(complaint)?;
            let heading = Pattern::new(r"^\s*(\S.*?\.\w+)(?::\d+:\d+)?$")?;
            let mut file = "";
            for (at, line) in numbered {
                if let Some([number, message]) = complaint.groups(line) {
                    found.push((at, [file, number, message]));
                } else if let Some([path]) = heading.groups(line) {
                    file = path;
                }
            }
        }
    }
    Ok(found)
}

struct ProjectFiles<'a> {
    tree: &'a Tree<'a>,
    dir: &'a str,
    found: HashMap<String, Option<String>>,
}

impl ProjectFiles<'_> {
    /// The project's file that a tool calls `printed`: from its folder, from one above, or from a package below.
    fn find(&mut self, printed: &str) -> Option<String> {
        let Self { tree, dir, found } = self;
        let search = || {
            let relative = paths::relative(&tree.project.root, printed.as_ref());
            let starts = Path::new(dir).ancestors().filter_map(|above| above.to_str());
            let mut candidates = starts.filter_map(|above| paths::joined(above, &relative));
            if relative != printed && tree.has(&relative) {
                return Some(relative);
            }
            let ending = format!("/{}", relative.trim_start_matches("./"));
            let in_package =
                || tree.under(dir).iter().find(|path| path.ends_with(&ending)).map(|path| path.to_string());
            let is_there = |path: &String| tree.has(path) || (paths::is_markdown(path) && tree.project.has(path));
            candidates.find(is_there).or_else(in_package)
        };
        found.entry(printed.to_owned()).or_insert_with(search).clone()
    }
}

/// The keys of the fork point's complaints. Each stands for one complaint of today.
pub struct Earlier(HashMap<u64, usize>);

impl Earlier {
    pub fn of(keys: &[u64]) -> Self {
        let mut counts = HashMap::new();
        for key in keys {
            *counts.entry(*key).or_default() += 1;
        }
        Self(counts)
    }

    /// Whether one with this key was left.
    pub fn take(&mut self, key: u64) -> bool {
        self.0.get_mut(&key).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }

    /// Those of `complaints` that are new. Of several that read alike, `is_on_changed_line` tells which that is. An old one may
    /// have come along from one of the `removed_files`, as in a rename.
    pub fn new_among<'c>(
        mut self,
        complaints: &'c [Complaint],
        removed_files: &[&str],
        is_on_changed_line: impl Fn(&Complaint) -> bool,
    ) -> Vec<&'c Complaint> {
        let mut new: Vec<&Complaint> = complaints.iter().collect();
        new.sort_by_cached_key(|complaint| is_on_changed_line(complaint));
        new.retain(|complaint| !self.take(complaint.key()));
        new.retain(|complaint| {
            let wording_key = complaint.wording_key();
            !removed_files.iter().any(|file| self.take(key_of(file, wording_key)))
        });
        new
    }
}
