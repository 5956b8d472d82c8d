//! The user stories, requirements and success criteria of a spec, and whether the plan cites each.

use std::collections::HashSet;
use std::path::Path;

use crate::plan::model::{Format, Plan, Substance};
use crate::plan::reader::Reader;
use crate::plan::scan::document::Document;
use crate::plan::scan::line;
use crate::plan::scan::tokens::{self, Token};
use crate::plan::scan::words::{contains_any, is_one_of, strip_prefix_ignoring_case};

/// A range cites each number in it, unless it is so wide that it must be a slip.
const WIDEST_RANGE: u32 = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum RequirementKind {
    Story,
    Functional,
    Criterion,
}

#[derive(Debug, Clone)]
pub struct Requirement {
    pub kind: RequirementKind,
    /// As the spec writes it: `FR-001`, `User Story 2`.
    pub label: String,
    pub file: String,
    pub line: usize,
    pub is_cited: bool,
}

/// Reads the spec called `name` beside the plan. One that can't be read asks for nothing.
pub fn read(reader: &mut Reader, plan: &mut Plan, folder: &Path, name: &str, tasks: &Document) {
    if plan.substance != Substance::Real || plan.tasks.is_empty() {
        return;
    }
    let Ok(Some(source)) = reader.read_child(folder, name) else { return };
    let spec = Document::of(&source);
    let cited = citations(plan, tasks);
    let mut seen = HashSet::new();
    for (index, current) in spec.lines.iter().enumerate().filter(|(_, line)| line.is_text() || line.is_heading()) {
        if let Some((kind, number, label)) = definition(current.text, current.is_heading(), plan.format)
            && seen.insert((kind, number))
        {
            let is_cited = cited.contains(&(kind, number));
            plan.requirements.push(Requirement { kind, label, file: source.file.clone(), line: index + 1, is_cited });
        }
    }
    plan.spec_sources.push(source);
}

/// What a line defines, if it starts with a label.
fn definition(text: &str, is_heading: bool, format: Format) -> Option<(RequirementKind, u32, String)> {
    let start = line::without_marker(text).trim_start_matches(['#', '*', '|', '`', ' ']);
    let is_title = is_heading || text.trim_start().starts_with("**");
    if format == Format::Kiro {
        if !is_title {
            return None;
        }
        let (number, _) = number_after(start, &["requirement", "要件", "需求"])?;
        return Some((RequirementKind::Functional, number, format!("Requirement {number}")));
    }
    if is_title && let Some((number, _)) = number_after(start, &["user story", "story", "us-", "us"]) {
        return Some((RequirementKind::Story, number, format!("User Story {number}")));
    }
    if let Some((number, digits)) = number_after(start, &["FR-"]) {
        return Some((RequirementKind::Functional, number, format!("FR-{digits}")));
    }
    let (number, digits) = number_after(start, &["SC-"])?;
    Some((RequirementKind::Criterion, number, format!("SC-{digits}")))
}

/// The number after one of `labels` at the start of `text`, and its digits as written.
fn number_after<'a>(text: &'a str, labels: &[&str]) -> Option<(u32, &'a str)> {
    labels.iter().find_map(|label| {
        let digits = leading_digits(strip_prefix_ignoring_case(text, label)?.trim_start());
        Some((digits.parse().ok()?, digits))
    })
}

fn leading_digits(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default()
}

/// What the tasks cite: in their own text, in the headings over them, and in tables that map requirements to them.
fn citations(plan: &Plan, document: &Document) -> HashSet<(RequirementKind, u32)> {
    let mut cited = HashSet::new();
    let mut over_tasks = vec![false; document.headings.len()];
    for task in &plan.tasks {
        for heading in document.ancestry(document.lines[task.line - 1].heading) {
            over_tasks[heading] = true;
        }
        for text in task.text.lines() {
            cite(text, plan.format, &mut cited);
        }
    }
    for current in document.lines.iter().filter(|line| line.is_text() || line.is_heading()) {
        let is_beside_tasks =
            current.heading.is_some_and(|heading| over_tasks[heading] && document.headings[heading].level > 1);
        if is_beside_tasks && current.is_heading() {
            cite(current.text, plan.format, &mut cited);
        } else if current.text.contains("FR-") || current.text.contains("SC-") {
            let names_task = || {
                tokens::of(current.text)
                    .iter()
                    .any(|token| matches!(token, Token::Word(word) if word.len() > 1 && plan.find(word).is_some()))
            };
            if is_beside_tasks || names_task() {
                let mut here = HashSet::new();
                cite(current.text, plan.format, &mut here);
                cited.extend(here.into_iter().filter(|(kind, _)| *kind != RequirementKind::Story));
            }
        }
    }
    cited
}

fn cite(text: &str, format: Format, cited: &mut HashSet<(RequirementKind, u32)>) {
    let is_kiro_list = format == Format::Kiro && contains_any(text, &["requirement", "要件", "需求"]);
    if !is_kiro_list && !["FR", "SC-", "US", "tory", "tories"].iter().any(|cue| text.contains(cue)) {
        return;
    }
    // A list or a range goes on in the kind that it began with: `FR-001/002`, `FR-006 through 009`.
    let mut open: Option<RequirementKind> = None;
    let mut range_from: Option<u32> = None;
    let mut last = None;
    for token in tokens::of(text) {
        match token {
            Token::Word(word) if is_one_of(word, &["story", "stories"]) => open = Some(RequirementKind::Story),
            Token::Word(word) if is_kiro_list && is_one_of(word, &["requirement", "requirements", "要件", "需求"]) => {
                open = Some(RequirementKind::Functional)
            }
            Token::Through | Token::Word("to") => range_from = last,
            Token::Word(word) => {
                let (prefix, rest) = word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(word.len()));
                open = match prefix.trim_end_matches('-') {
                    "FR" => Some(RequirementKind::Functional),
                    "SC" => Some(RequirementKind::Criterion),
                    "US" | "Story" => Some(RequirementKind::Story),
                    "" => open,
                    "R" | "REQ" if is_kiro_list => Some(RequirementKind::Functional),
                    _ => None,
                };
                last = if open.is_some() { leading_digits(rest).parse().ok() } else { None };
                if let Some((kind, number)) = open.zip(last) {
                    let from =
                        range_from.filter(|from| *from <= number && number - from <= WIDEST_RANGE).unwrap_or(number);
                    cited.extend((from..=number).map(|number| (kind, number)));
                }
                range_from = None;
            }
            Token::And | Token::Colon => {}
            _ if is_kiro_list => {}
            _ => open = None,
        }
    }
}
