//! A file of tests, and its syntax tree.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use tree_sitter::{ParseOptions, ParseState, Parser, Tree};

use super::language::Language;
use super::limits::{Budget, ExceededLimit, TimeLimit};

/// The parser gets its text in pieces, so that the time is checked within a long token too.
const PIECE_BYTES: usize = 16 << 10;
const LONGEST_COMMENT_RUN: usize = 16;

/// It is parsed when it is first needed.
pub struct Source<'a> {
    pub language: &'static Language,
    pub path: &'a str,
    pub text: &'a str,
    tree: Option<Result<Option<Tree>, ExceededLimit>>,
    /// The time that parsing took.
    pub spent: Duration,
}

impl<'a> Source<'a> {
    /// `None` unless runners look for tests in a file of that name.
    pub fn of(path: &'a str, text: &'a str) -> Option<Self> {
        Some(Self { language: Language::of_tests(path)?, path, text, tree: None, spent: Duration::ZERO })
    }

    pub fn parse(&mut self, limit: TimeLimit) -> Result<Option<Tree>, ExceededLimit> {
        let parse_once = || {
            let budget = limit.budget(Duration::ZERO);
            let tree = parse(self.language, self.text, &budget);
            self.spent = budget.spent();
            budget.check_time().map(|()| tree)
        };
        self.tree.get_or_insert_with(parse_once).clone()
    }
}

/// Tree-sitter's progress callbacks end its work with this.
pub fn continue_if_in_time(budget: &Budget) -> ControlFlow<()> {
    if budget.check_time().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

fn parse(language: &Language, text: &str, budget: &Budget) -> Option<Tree> {
    let mut parser = Parser::new();
    parser.set_language(&(language.grammar)()).ok()?;
    let bytes = if language.rescans_comments { without_comment_runs(text) } else { text.as_bytes().into() };
    let mut piece = |start: usize, _| match budget.check_time() {
        Ok(()) => bytes.get(start..bytes.len().min(start + PIECE_BYTES)).unwrap_or_default(),
        Err(_) => &[],
    };
    let mut on_progress = |_: &ParseState| continue_if_in_time(budget);
    parser.parse_with_options(&mut piece, None, Some(ParseOptions::new().progress_callback(&mut on_progress)))
}

/// Python `text` with spaces for its long runs of comment lines, so that every position stays.
fn without_comment_runs(text: &str) -> Cow<'_, [u8]> {
    let mut bytes = Cow::from(text.as_bytes());
    let mut run: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    let mut may_continue_string = false;
    for line in text.split('\n') {
        let content = line.trim_start();
        if content.starts_with('#') {
            // It may be no comment but the last line of a string.
            if !may_continue_string && !line.contains("\"\"\"") && !line.contains("'''") {
                run.push(start..start + line.len());
                start += line.len() + 1;
                continue;
            }
        } else if !content.is_empty() {
            blank_if_long(std::mem::take(&mut run), &mut bytes);
        }
        may_continue_string = line.ends_with('\\');
        start += line.len() + 1;
    }
    blank_if_long(run, &mut bytes);
    bytes
}

fn blank_if_long(comment_lines: Vec<Range<usize>>, bytes: &mut Cow<[u8]>) {
    if comment_lines.len() > LONGEST_COMMENT_RUN {
        for line in comment_lines {
            bytes.to_mut()[line].fill(b' ');
        }
    }
}
