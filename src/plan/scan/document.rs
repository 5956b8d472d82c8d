//! A plan file as lines, each known to be text, a heading, code or hidden.
//!
//! Plans are read by line and not as CommonMark, which would drop tasks that their authors plainly meant: `-[x]`, deep
//! indentation, everything after an unclosed fence.

use std::ops::Range;

use super::line;
use crate::base::yaml;
use crate::plan::model::{Fault, Source};

/// Each unclosed fence costs a search to the end of the file, so only so many are looked into.
const MAX_UNCLOSED_FENCES: usize = 8;

/// A heading is consulted for each line under it, so only this many of its bytes are.
const LONGEST_HEADING: usize = 500;

pub struct Document<'a> {
    pub source: &'a Source,
    pub lines: Vec<Line<'a>>,
    pub headings: Vec<Heading<'a>>,
    pub faults: Vec<Fault>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LineKind {
    Text,
    Heading,
    Code,
    /// Frontmatter and comments.
    Hidden,
}

pub struct Line<'a> {
    pub text: &'a str,
    kind: LineKind,
    /// The heading that it is, or stands under.
    pub heading: Option<usize>,
}

impl Line<'_> {
    pub fn is_text(&self) -> bool {
        self.kind == LineKind::Text
    }

    pub fn is_heading(&self) -> bool {
        self.kind == LineKind::Heading
    }

    pub fn is_code(&self) -> bool {
        self.kind == LineKind::Code
    }

    pub fn is_hidden(&self) -> bool {
        self.kind == LineKind::Hidden
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim_start().is_empty()
    }
}

pub struct Heading<'a> {
    pub level: usize,
    pub text: &'a str,
    pub parent: Option<usize>,
    /// From its own line to the next heading of equal or higher level.
    pub lines: Range<usize>,
}

impl<'a> Document<'a> {
    pub fn of(source: &'a Source) -> Self {
        let lines = source.text.lines().map(|text| Line { text, kind: LineKind::Text, heading: None }).collect();
        let mut document = Self { source, lines, headings: Vec::new(), faults: Vec::new() };
        let body = document.unwrap_outer_fence(document.frontmatter_length()..document.lines.len());
        document.mark(0..body.start, LineKind::Hidden);
        document.mark(body.end..document.lines.len(), LineKind::Hidden);
        document.mark_code_and_comments(body);
        document.find_headings();
        document
    }

    /// The headings that line `index` stands under, nearest first.
    pub fn headings_over(&self, index: usize) -> impl Iterator<Item = &Heading<'a>> {
        self.ancestry(self.lines[index].heading).map(|heading| &self.headings[heading])
    }

    pub fn ancestry(&self, heading: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(heading, |&heading| self.headings[heading].parent)
    }

    /// The lines of `range` that are neither headings, code nor hidden, with their indexes.
    pub fn text_lines(&self, range: Range<usize>) -> impl Iterator<Item = (usize, &'a str)> {
        range.filter(|&index| self.lines[index].is_text()).map(|index| (index, self.lines[index].text))
    }

    pub fn all(&self) -> Range<usize> {
        0..self.lines.len()
    }

    pub fn text_of(&self, range: Range<usize>) -> String {
        let mut text = self.lines[range].iter().map(|line| line.text).collect::<Vec<_>>().join("\n");
        text.truncate(text.trim_end().len());
        text
    }

    pub fn fault(&self, index: usize, message: impl Into<String>, fix: impl Into<String>) -> Fault {
        let file = self.source.file.clone();
        Fault { file, line: index + 1, message: message.into(), fix: fix.into(), ..Fault::default() }
    }

    fn mark(&mut self, range: Range<usize>, kind: LineKind) {
        for line in &mut self.lines[range] {
            line.kind = kind;
        }
    }

    fn frontmatter_length(&self) -> usize {
        // A plan may also open with a rule and have another further down.
        let is_yaml = |yaml: &str| {
            let first = yaml.lines().find(|text| !text.trim().is_empty() && !text.starts_with('#'));
            first.is_none_or(|text| text.contains(':') && !text.starts_with(['-', '*']))
        };
        let matter = yaml::frontmatter(&self.source.text).filter(|matter| is_yaml(matter.yaml));
        matter.map_or(0, |matter| matter.line + matter.yaml.lines().count()).min(self.lines.len())
    }

    /// `body` without a fence around the whole of it, as a model's answer has when it is saved as it came.
    fn unwrap_outer_fence(&mut self, body: Range<usize>) -> Range<usize> {
        let mut filled = body.clone().filter(|&index| !self.lines[index].is_blank());
        let Some(first) = filled.next() else { return body };
        let Some(last) = filled.next_back() else { return body };
        let wraps = match (line::fence(self.lines[first].text), line::fence(self.lines[last].text)) {
            (Some((_, "markdown" | "md")), Some((_, ""))) => true,
            (Some((run, "")), Some((_, ""))) => self.closing_fence(run, first + 1..body.end) == Some(last),
            _ => false,
        };
        if !wraps {
            return body;
        }
        let message = "the whole file is inside a code fence";
        self.faults.push(self.fault(first, message, "Delete the first and the last line."));
        first + 1..last
    }

    fn closing_fence(&self, opening: &str, mut range: Range<usize>) -> Option<usize> {
        range.find(|&index| {
            line::fence(self.lines[index].text).is_some_and(|(run, info)| info.is_empty() && run.starts_with(opening))
        })
    }

    /// A Markdown example often holds fences as long as its own. Where those pair up, they don't end it.
    fn closing_fence_of_example(&self, opening: &str, range: Range<usize>) -> Option<usize> {
        const LONGEST_EXAMPLE: usize = 500;
        let mut in_inner = false;
        for index in range.take(LONGEST_EXAMPLE) {
            match line::fence(self.lines[index].text).filter(|(run, _)| *run == opening) {
                Some((_, "")) if !in_inner => return Some(index),
                Some((_, "")) => in_inner = false,
                Some((_, info)) if in_inner || matches!(info, "markdown" | "md") => return None,
                Some(_) => in_inner = true,
                None => {}
            }
        }
        None
    }

    fn mark_code_and_comments(&mut self, body: Range<usize>) {
        let mut index = body.start;
        let mut unclosed_fences = 0;
        let mut has_unclosed_comment = false;
        while index < body.end {
            let text = self.lines[index].text;
            let mut last = index;
            if unclosed_fences < MAX_UNCLOSED_FENCES
                && let Some((run, info)) = line::fence(line::item(text).unwrap_or(text))
            {
                if let Some(closing) = self.end_of_code(run, info, index + 1..body.end) {
                    last = closing;
                    self.mark(index..last + 1, LineKind::Code);
                } else {
                    unclosed_fences += 1;
                    let fix = format!("Close it with a line of {}.", &run[..run.len().min(8)]);
                    self.faults.push(self.fault(index, "this code fence is never closed", fix));
                }
            } else if !has_unclosed_comment && let Some(opening) = comment_opening(text) {
                let stands_alone = text[..opening].trim().is_empty();
                if stands_alone || !text[opening..].contains("-->") {
                    let closing = (index..body.end).find(|&later| self.lines[later].text.contains("-->"));
                    has_unclosed_comment = closing.is_none();
                    last = closing.unwrap_or(index);
                    let first_hidden = if stands_alone { index } else { index + 1 };
                    self.mark(first_hidden..last + 1, LineKind::Hidden);
                }
            }
            index = last + 1;
        }
    }

    fn end_of_code(&self, opening: &str, info: &str, range: Range<usize>) -> Option<usize> {
        if matches!(info, "markdown" | "md")
            && let Some(closing) = self.closing_fence_of_example(opening, range.clone())
        {
            return Some(closing);
        }
        self.closing_fence(opening, range)
    }

    fn find_headings(&mut self) {
        let mut current: Option<usize> = None;
        let end = self.lines.len();
        for index in 0..end {
            if let Some((level, text)) = self.heading_at(index) {
                while let Some(open) = current.filter(|&open| self.headings[open].level >= level) {
                    self.headings[open].lines.end = index;
                    current = self.headings[open].parent;
                }
                let text = &text[..text.floor_char_boundary(LONGEST_HEADING)];
                self.headings.push(Heading { level, text, parent: current, lines: index..end });
                current = Some(self.headings.len() - 1);
                self.lines[index].kind = LineKind::Heading;
            }
            self.lines[index].heading = current;
        }
    }

    fn heading_at(&self, index: usize) -> Option<(usize, &'a str)> {
        if !self.lines[index].is_text() {
            return None;
        }
        let text = self.lines[index].text;
        // Dashes under a line are far more often a rule than a heading in plans, so only `===` counts.
        let is_underlined = || {
            let under = self.lines.get(index + 1).map_or("", |next| next.text.trim_end());
            under.len() >= 3 && under.bytes().all(|byte| byte == b'=') && text.starts_with(char::is_alphanumeric)
        };
        line::heading(text).or_else(|| is_underlined().then(|| (1, text.trim())))
    }
}

/// Where a comment starts on this line, unless that is inside code.
fn comment_opening(text: &str) -> Option<usize> {
    // Most lines have none, and `contains` is faster than `find`.
    if !text.contains("<!--") {
        return None;
    }
    let at = text.find("<!--")?;
    text[..at].matches('`').count().is_multiple_of(2).then_some(at)
}
