//! A parsed file as its tokens, and the spans that its language's query marks.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use tree_sitter::{Node, Query, QueryCursor, QueryCursorOptions, QueryCursorState, QueryMatch, StreamingIterator};

use super::claim::Strength;
use super::limits::{Budget, ExceededLimit, MAX_DEPTH};
use super::source::continue_if_in_time;

/// The start of a line is looked for no further back. Minified code has all its tests on one.
const LINE_REACH: usize = 400;

/// By a node's id, where the decorators and attributes before it start.
type DecoratorStarts = HashMap<usize, usize>;

/// What a query's capture says of a span.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SpanRole {
    Test,
    /// An attribute that makes a test of the function after it.
    MarksTest,
    Group,
    Function,
    /// An assertion whose operands can be read.
    Assertion,
    /// A call that may fail the test, such as that of a helper.
    OpaqueAssertion,
    /// It fails the test when it is reached.
    Failure,
    Skip,
    ExpectedFailure,
    Uncollected,
    Focus,
    Exit,
    /// It runs only under a condition.
    Branch,
    /// A loop or a `try`: it runs, but perhaps not to its end.
    LoopOrTry,
    /// A failure in it goes no further.
    Swallowed,
    Binding,
    Import,
    /// An assertion that holds it pins down this much at most.
    Strength(Strength),
    /// An equality that holds it pins down only a part, as one of lengths does.
    Loose,
}

const CAPTURES: [(&str, SpanRole); 21] = [
    ("test", SpanRole::Test),
    ("marks_test", SpanRole::MarksTest),
    ("group", SpanRole::Group),
    ("function", SpanRole::Function),
    ("assertion", SpanRole::Assertion),
    ("assertion.opaque", SpanRole::OpaqueAssertion),
    ("failure", SpanRole::Failure),
    ("skip", SpanRole::Skip),
    ("expected_failure", SpanRole::ExpectedFailure),
    ("uncollected", SpanRole::Uncollected),
    ("focus", SpanRole::Focus),
    ("exit", SpanRole::Exit),
    ("branch", SpanRole::Branch),
    ("passage", SpanRole::LoopOrTry),
    ("swallowed", SpanRole::Swallowed),
    ("binding", SpanRole::Binding),
    ("import", SpanRole::Import),
    ("strength.exact", SpanRole::Strength(Strength::Exact)),
    ("strength.partial", SpanRole::Strength(Strength::Partial)),
    ("strength.presence", SpanRole::Strength(Strength::Presence)),
    ("strength.loose", SpanRole::Loose),
];

#[derive(Debug, Clone)]
pub struct Span {
    pub role: SpanRole,
    /// For a definition, these include its decorators and attributes.
    pub bytes: Range<usize>,
    /// Where the definition itself starts.
    pub head: usize,
    pub line: usize,
    pub name: Option<Range<usize>>,
    /// Its `@condition` or `@value`.
    pub detail: Option<Range<usize>>,
    pub is_negated: bool,
    /// The index of the nearest earlier span that holds it.
    outer: Option<usize>,
}

impl Span {
    fn order(&self) -> (usize, Reverse<usize>) {
        (self.bytes.start, Reverse(self.bytes.end))
    }

    pub fn holds(&self, other: &Span) -> bool {
        self.bytes.start <= other.bytes.start && other.bytes.end <= self.bytes.end
    }
}

pub struct Syntax<'a> {
    pub source: &'a str,
    /// By their start, the outer ones first.
    pub spans: Vec<Span>,
    /// Without comments. A string is one token.
    pub tokens: Vec<Range<usize>>,
    /// What the parser could not make sense of, with its line.
    pub errors: Vec<(Range<usize>, usize)>,
}

impl<'a> Syntax<'a> {
    pub fn of(source: &'a str, root: Node, query: &Query, budget: &Budget) -> Result<Self, ExceededLimit> {
        let mut syntax = Self { source, spans: Vec::new(), tokens: Vec::new(), errors: Vec::new() };
        let decorated = syntax.walk(root)?;
        let mut cursor = QueryCursor::new();
        let mut on_progress = |_: &QueryCursorState| continue_if_in_time(budget);
        let options = QueryCursorOptions::new().progress_callback(&mut on_progress);
        let mut matches = cursor.matches_with_options(query, root, source.as_bytes(), options);
        while let Some(found) = matches.next() {
            syntax.spans.extend(span(found, query.capture_names(), &decorated));
        }
        budget.check_time()?;
        syntax.spans.sort_by_key(|span| (span.order(), span.role, span.name.is_none()));
        syntax.spans.dedup_by(|a, b| a.role == b.role && a.bytes == b.bytes);
        syntax.link_spans();
        Ok(syntax)
    }

    /// Reads the tokens and errors. It notes decorators on the way, since tree-sitter steps back only slowly.
    fn walk(&mut self, root: Node) -> Result<DecoratorStarts, ExceededLimit> {
        let mut cursor = root.walk();
        let has_errors = root.has_error();
        let mut decorated = DecoratorStarts::new();
        // Where the decorators start that the cursor has just passed, and the same for each level above.
        let mut decorators = None;
        let mut levels_above = Vec::new();
        loop {
            let node = cursor.node();
            if has_errors && (node.is_error() || node.is_missing()) {
                self.errors.push((node.byte_range(), node.start_position().row + 1));
            }
            if node.is_named() && !node.is_extra() {
                if ["decorator", "attribute_item"].contains(&node.kind()) {
                    decorators.get_or_insert(node.start_byte());
                } else if let Some(start) = decorators.take() {
                    decorated.insert(node.id(), start);
                }
            }
            let is_comment = node.is_extra() && !node.is_error();
            let is_string = || node.kind().ends_with("string") || node.kind().ends_with("string_literal");
            if !is_comment && node.child_count() > 0 && !is_string() && cursor.goto_first_child() {
                levels_above.push(decorators.take());
                if levels_above.len() > MAX_DEPTH {
                    return Err(ExceededLimit::Depth);
                }
                continue;
            }
            if !is_comment && !node.byte_range().is_empty() {
                self.tokens.push(node.byte_range());
            }
            while !cursor.goto_next_sibling() {
                if !cursor.goto_parent() {
                    return Ok(decorated);
                }
                decorators = levels_above.pop().flatten();
            }
        }
    }

    fn link_spans(&mut self) {
        let mut open: Vec<usize> = Vec::new();
        for at in 0..self.spans.len() {
            while open.last().is_some_and(|outer| !self.spans[*outer].holds(&self.spans[at])) {
                open.pop();
            }
            self.spans[at].outer = open.last().copied();
            open.push(at);
        }
    }

    /// The spans with one of `roles` that hold `inner`, the innermost first. A span holds itself.
    pub fn around<'s>(&'s self, inner: &Span, roles: &'static [SpanRole]) -> impl Iterator<Item = &'s Span> + use<'s> {
        let spans = self.spans.as_slice();
        let innermost = spans[..spans.partition_point(|span| span.order() <= inner.order())].last();
        std::iter::successors(innermost, |span| spans.get(span.outer?)).filter(|span| roles.contains(&span.role))
    }

    /// Where the line of the byte `at` starts, or `at` if that is far away.
    pub fn line_start(&self, at: usize) -> usize {
        let from = at.saturating_sub(LINE_REACH);
        match memchr::memrchr(b'\n', &self.source.as_bytes()[from..at]) {
            Some(line_end) => from + line_end + 1,
            None if from == 0 => 0,
            None => at,
        }
    }

    pub fn with_role(&self, role: SpanRole) -> impl Iterator<Item = &Span> {
        self.spans.iter().filter(move |span| span.role == role)
    }

    pub fn text(&self, bytes: &Range<usize>) -> &'a str {
        self.source.get(bytes.clone()).unwrap_or_default()
    }

    /// Where the tokens in `bytes` are.
    pub fn token_ranges(&self, bytes: &Range<usize>) -> &[Range<usize>] {
        let from = &self.tokens[self.tokens.partition_point(|token| token.start < bytes.start)..];
        &from[..from.partition_point(|token| token.end <= bytes.end)]
    }

    pub fn tokens_in(&self, bytes: &Range<usize>) -> Vec<&'a str> {
        self.token_ranges(bytes).iter().map(|token| self.text(token)).collect()
    }

    /// The spans that start in `bytes`.
    pub fn within(&self, bytes: &Range<usize>) -> &[Span] {
        let from = |start: usize| self.spans.partition_point(|span| span.bytes.start < start);
        &self.spans[from(bytes.start)..from(bytes.end)]
    }

    pub fn name(&self, span: &Span) -> &'a str {
        span.name.as_ref().map_or("", |name| self.text(name).trim_matches(['"', '\'', '`']))
    }
}

fn span(found: &QueryMatch, names: &[&str], decorated: &DecoratorStarts) -> Option<Span> {
    let captured = |name: &str| {
        found.captures().iter().find(|capture| names[capture.index as usize] == name).map(|capture| capture.node)
    };
    let (node, role) = CAPTURES.iter().find_map(|(name, role)| Some((captured(name)?, *role)))?;
    let start = match (role, decorated.get(&node.id())) {
        (SpanRole::Test | SpanRole::Group | SpanRole::Function, Some(start)) => *start,
        _ => node.start_byte(),
    };
    let negated = captured("condition.negated");
    Some(Span {
        role,
        bytes: start..node.end_byte(),
        head: node.start_byte(),
        line: node.start_position().row + 1,
        name: captured("name").map(|node| node.byte_range()),
        detail: captured("condition").or(negated).or(captured("value")).map(|node| node.byte_range()),
        is_negated: negated.is_some(),
        outer: None,
    })
}
