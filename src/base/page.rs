//! A short report as data, and its Markdown. Users' words go in as text or code, and never become syntax.

use super::escape;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Good,
    Doubtful,
    Bad,
    Plain,
}

#[derive(Debug, Clone)]
pub enum Piece {
    Text(String),
    Code(String),
}

pub type Line = Vec<Piece>;

pub enum Body {
    List(Vec<Line>),
    /// The titles of the columns, and the rows.
    Table([&'static str; 3], Vec<Row>),
}

pub struct Row {
    pub tone: Tone,
    pub mark: &'static str,
    pub cells: [Line; 3],
}

pub struct Section {
    pub title: &'static str,
    pub tone: Tone,
    pub body: Body,
}

pub fn text(words: impl Into<String>) -> Piece {
    Piece::Text(words.into())
}

pub fn code(words: impl Into<String>) -> Piece {
    Piece::Code(words.into())
}

/// A sentence of ours, in which backticks mark code.
pub fn marked(sentence: &str) -> Line {
    if !sentence.matches('`').count().is_multiple_of(2) {
        return vec![text(sentence)];
    }
    let parts = sentence.split('`').enumerate();
    parts.map(|(index, part)| if index % 2 == 1 { code(part) } else { text(part) }).collect()
}

impl Section {
    /// `None` for no lines. Those beyond `limit` are only counted.
    pub fn list(title: &'static str, tone: Tone, mut lines: Vec<Line>, limit: usize) -> Option<Self> {
        if lines.len() > limit + 1 {
            let more = lines.split_off(limit).len();
            lines.push(vec![text(format!("and {more} more"))]);
        }
        (!lines.is_empty()).then_some(Self { title, tone, body: Body::List(lines) })
    }

    /// The body alone.
    pub fn markdown(&self) -> String {
        match &self.body {
            Body::List(lines) => lines.iter().map(|line| format!("- {}\n", markdown(line))).collect(),
            Body::Table(titles, rows) => {
                let row = |Row { mark, cells, .. }: &Row| {
                    let [name, state, detail] = cells.each_ref().map(|cell| markdown(cell).replace('|', "\\|"));
                    format!("| {name} | {state} | {mark} {detail} |\n")
                };
                format!("| {} |\n|---|---|---|\n{}", titles.join(" | "), rows.iter().map(row).collect::<String>())
            }
        }
    }
}

pub fn markdown(line: &[Piece]) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Text(words) => escape::markdown_text(words),
        Piece::Code(words) => escape::code_span(words),
    };
    line.iter().map(piece).collect()
}
