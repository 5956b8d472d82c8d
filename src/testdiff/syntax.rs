//! A parsed file as its tokens, and the spans that its language's query marks.

use std::ops::Range;

use tree_sitter::{Node, Parser, QueryCursor, QueryMatch, StreamingIterator, Tree};

use super::language::Language;

/// What a query's capture says of a span.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Test,
    /// An attribute that makes a test of the function after it.
    MarksTest,
    Group,
    Function,
    /// It judges its operands.
    Assertion,
    /// It may fail, for reasons that lie elsewhere.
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
    Passage,
    /// A failure in it goes no further.
    Swallowed,
    Binding,
    Import,
}

const CAPTURES: [(&str, Role); 17] = [
    ("test", Role::Test),
    ("marks_test", Role::MarksTest),
    ("group", Role::Group),
    ("function", Role::Function),
    ("assertion", Role::Assertion),
    ("assertion.opaque", Role::OpaqueAssertion),
    ("failure", Role::Failure),
    ("skip", Role::Skip),
    ("expected_failure", Role::ExpectedFailure),
    ("uncollected", Role::Uncollected),
    ("focus", Role::Focus),
    ("exit", Role::Exit),
    ("branch", Role::Branch),
    ("passage", Role::Passage),
    ("swallowed", Role::Swallowed),
    ("binding", Role::Binding),
    ("import", Role::Import),
];

#[derive(Debug, Clone)]
pub struct Span {
    pub role: Role,
    /// A definition's include its decorators and attributes.
    pub bytes: Range<usize>,
    /// Where the definition itself starts.
    pub head: usize,
    pub line: usize,
    pub name: Option<Range<usize>>,
    /// Its `@condition` or `@value`.
    pub detail: Option<Range<usize>>,
    pub is_negated: bool,
}

impl Span {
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

/// A file of tests, which is parsed when it is first needed.
pub struct Source<'a> {
    pub language: &'static Language,
    pub path: &'a str,
    text: &'a str,
    tree: Option<Tree>,
}

impl<'a> Source<'a> {
    /// `None` unless runners look for tests in a file of that name.
    pub fn of(path: &'a str, text: &'a str) -> Option<Self> {
        Some(Self { language: Language::of_tests(path)?, path, text, tree: None })
    }

    pub fn parse(&mut self) -> Option<&Tree> {
        if self.tree.is_none() {
            let mut parser = Parser::new();
            parser.set_language(&(self.language.grammar)()).ok()?;
            self.tree = parser.parse(self.text, None);
        }
        self.tree.as_ref()
    }
}

impl<'a> Syntax<'a> {
    pub fn of(mut file: Source<'a>) -> Option<Self> {
        let (source, query, tree) = (file.text, file.language.query()?, file.parse()?);
        let mut syntax = Self { source, spans: Vec::new(), tokens: Vec::new(), errors: Vec::new() };
        let mut cursor = QueryCursor::new();
        let mut matches = cursor.matches(query, tree.root_node(), source.as_bytes());
        while let Some(found) = matches.next() {
            syntax.spans.extend(span(found, query.capture_names()));
        }
        let order = |own: &Span| (own.bytes.start, usize::MAX - own.bytes.end, own.role, own.name.is_none());
        syntax.spans.sort_by_key(order);
        syntax.spans.dedup_by(|a, b| a.role == b.role && a.bytes == b.bytes);
        syntax.read_leaves(tree.root_node());
        Some(syntax)
    }

    fn read_leaves(&mut self, root: Node) {
        let (mut cursor, has_errors) = (root.walk(), root.has_error());
        loop {
            let node = cursor.node();
            if has_errors && (node.is_error() || node.is_missing()) {
                self.errors.push((node.byte_range(), node.start_position().row + 1));
            }
            let is_comment = node.is_extra() && !node.is_error();
            let is_string = || node.kind().ends_with("string") || node.kind().ends_with("string_literal");
            if !is_comment && node.child_count() > 0 && !is_string() && cursor.goto_first_child() {
                continue;
            }
            self.tokens.extend((!is_comment).then(|| node.byte_range()).filter(|bytes| !bytes.is_empty()));
            while !cursor.goto_next_sibling() {
                if !cursor.goto_parent() {
                    return;
                }
            }
        }
    }

    pub fn text(&self, bytes: &Range<usize>) -> &'a str {
        self.source.get(bytes.clone()).unwrap_or_default()
    }

    pub fn tokens_in(&self, bytes: &Range<usize>) -> Vec<&'a str> {
        let from = &self.tokens[self.tokens.partition_point(|token| token.start < bytes.start)..];
        from.iter().take_while(|token| token.end <= bytes.end).map(|token| self.text(token)).collect()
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

fn span(found: &QueryMatch, names: &[&str]) -> Option<Span> {
    let captured =
        |name: &str| found.captures().iter().find(|own| names[own.index as usize] == name).map(|own| own.node);
    let (node, role) = CAPTURES.iter().find_map(|(name, role)| Some((captured(name)?, *role)))?;
    let mut first = node;
    if matches!(role, Role::Test | Role::Group | Role::Function) {
        let decorates = |before: &Node| before.is_extra() || ["decorator", "attribute_item"].contains(&before.kind());
        let before = std::iter::successors(node.prev_named_sibling(), Node::prev_named_sibling).take_while(decorates);
        first = before.filter(|before| !before.is_extra()).last().unwrap_or(node);
    }
    let negated = captured("condition.negated");
    Some(Span {
        role,
        bytes: first.start_byte()..node.end_byte(),
        head: node.start_byte(),
        line: node.start_position().row + 1,
        name: captured("name").map(|own| own.byte_range()),
        detail: captured("condition").or(negated).or(captured("value")).map(|own| own.byte_range()),
        is_negated: negated.is_some(),
    })
}
