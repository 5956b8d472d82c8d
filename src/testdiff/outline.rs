//! The tests of one file.

use crate::project::file_kind;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::claim::is_word;
use super::flow::{Assertion, Flow, plain};
use super::limits::{Budget, Exceeded, TimeLimit};
use super::marks::{MARKS, SharedMarks};
use super::source::Source;
use super::syntax::{Role, Span, Syntax};

/// How many calls deep the helpers of a file are followed.
const HELPER_DEPTH: usize = 3;

#[derive(Debug, Clone)]
pub struct Test<'a> {
    pub file: &'a str,
    pub groups: Vec<&'a str>,
    pub name: &'a str,
    pub line: usize,
    pub text: &'a str,
    /// Without its name.
    pub tokens: Vec<&'a str>,
    /// Also those of the helpers that it calls.
    pub assertions: Vec<Assertion<'a>>,
    /// The names to which it gives a value.
    pub bound: Vec<&'a str>,
    /// The mark that keeps it from failing a run.
    pub off: Option<Role>,
    /// How many marks may do so.
    pub conditions: usize,
}

impl<'a> Test<'a> {
    pub fn title(&self) -> String {
        [&self.groups[..], &[self.name]].concat().join(" > ")
    }

    pub fn live(&self) -> impl Iterator<Item = &Assertion<'a>> {
        self.assertions.iter().filter(|own| own.ineffective.is_none())
    }

    /// Whether a runner's `id` may mean this test.
    pub fn is_called(&self, id: &str) -> bool {
        let has = |title: &&str| {
            let is_joined = |c: char| c.is_alphanumeric() || c == '_';
            // The title of a table's rows has gaps, which the runner fills.
            let fixed = title.split(['%', '$']).next().unwrap_or_default();
            id.match_indices(fixed).any(|(at, _)| {
                !id[..at].ends_with(is_joined) && (fixed != *title || !id[at + fixed.len()..].starts_with(is_joined))
            })
        };
        has(&self.name) && self.groups.iter().all(has)
    }
}

#[derive(Debug, Default)]
pub struct Outline<'a> {
    pub tests: Vec<Test<'a>>,
    /// The tokens that serve the tests but lie outside them, imports aside, and their lines.
    pub support: Vec<&'a str>,
    pub support_lines: Vec<&'a str>,
    /// The names that are defined there.
    pub defined: HashSet<&'a str>,
    /// Each name that is imported, and from where.
    pub imported: HashMap<&'a str, Vec<&'a str>>,
    /// The tokens of the code under test, where that shares the file.
    pub code: Vec<&'a str>,
    /// The lines on which tests shut out all others.
    pub focused: Vec<usize>,
    /// The line of the first syntax error.
    pub error: Option<usize>,
    /// The errors are so large that tests may be missing.
    pub is_garbled: bool,
    /// Why it was not read. It then counts as garbled.
    pub exceeded: Option<Exceeded>,
}

impl<'a> Outline<'a> {
    pub fn of(source: Source<'a>, limit: TimeLimit) -> Self {
        Self::read(source, limit).unwrap_or_else(|exceeded| Self {
            exceeded: Some(exceeded),
            is_garbled: true,
            ..Self::default()
        })
    }

    fn read(mut source: Source<'a>, limit: TimeLimit) -> Result<Self, Exceeded> {
        let language = source.language;
        let Some((tree, query)) = source.parse(limit)?.zip(language.query()) else {
            return Ok(Self { error: Some(1), is_garbled: true, ..Self::default() });
        };
        let budget = limit.budget(source.spent);
        let syntax = Syntax::of(source.text, tree.root_node(), query, &budget)?;
        let all = |role: Role| syntax.spans.iter().filter(move |span| span.role == role);
        let is_marked = |function: &&Span| {
            syntax.within(&(function.bytes.start..function.head)).iter().any(|span| span.role == Role::MarksTest)
        };
        let mut tests: Vec<&Span> = all(Role::Test).chain(all(Role::Function).filter(is_marked)).collect();
        tests.dedup_by(|inner, outer| outer.holds(inner));
        let is_outside = |span: &&Span| !holder(&tests, span.bytes.start);
        let helpers = all(Role::Function).filter(is_outside).filter(|own| own.name.is_some());
        let helpers = helpers.map(|helper| (syntax.name(helper), helper)).collect();
        let marks = syntax.spans.iter().filter(|span| MARKS.contains(&span.role)).filter(is_outside);
        let file = File {
            syntax: &syntax,
            path: source.path,
            is_test: file_kind::is_for_tests(source.path),
            groups: all(Role::Group).collect(),
            shared_marks: SharedMarks::of(&syntax, marks, &helpers, &budget)?,
            helpers,
        };
        let mut outline = Self {
            tests: tests.iter().map(|test| file.test(test, &budget)).collect::<Result<_, _>>()?,
            focused: all(Role::Focus).map(|own| own.line).collect(),
            error: syntax.errors.first().map(|(_, line)| *line),
            is_garbled: syntax.errors.iter().any(|(bytes, _)| syntax.text(bytes).contains('\n')),
            ..Self::default()
        };
        if language.redefines {
            let last: HashMap<String, usize> = outline.tests.iter().map(|own| (own.title(), own.line)).collect();
            outline.tests.retain(|own| last.get(&own.title()) == Some(&own.line));
        }
        file.read_the_rest(&tests, language.has_inline_tests && !file.is_test, &mut outline);
        Ok(outline)
    }
}

/// Whether one of `spans`, which are in order and apart, holds the byte `at`.
fn holder(spans: &[&Span], at: usize) -> bool {
    spans.get(spans.partition_point(|span| span.bytes.end <= at)).is_some_and(|span| span.bytes.start <= at)
}

struct File<'s, 'a> {
    syntax: &'s Syntax<'a>,
    path: &'a str,
    is_test: bool,
    groups: Vec<&'s Span>,
    helpers: HashMap<&'a str, &'s Span>,
    shared_marks: SharedMarks<'s>,
}

impl<'s, 'a> File<'s, 'a> {
    fn test(&self, span: &Span, budget: &Budget) -> Result<Test<'a>, Exceeded> {
        budget.check_time()?;
        let syntax = self.syntax;
        let name = span.name.clone().unwrap_or(span.bytes.start..span.bytes.start);
        let parts: [Range<usize>; 2] = [span.bytes.start..name.start, name.end..span.bytes.end];
        let tokens = plain(parts.iter().flat_map(|part| syntax.tokens_in(part)));
        let marks = self.shared_marks.on(syntax, span);
        let is_binding = |inner: &&Span| {
            matches!(inner.role, Role::Binding | Role::Function) && inner.name.is_some() && inner.name != span.name
        };
        let mut groups: Vec<&str> = syntax.around(span, &[Role::Group]).map(|group| syntax.name(group)).collect();
        groups.reverse();
        Ok(Test {
            file: self.path,
            groups,
            name: syntax.name(span),
            line: span.line,
            text: syntax.text(&(syntax.line_start(span.bytes.start)..span.bytes.end)),
            assertions: self.assertions_of(&tokens, span, budget)?,
            tokens,
            bound: syntax.within(&span.bytes).iter().filter(is_binding).map(|binding| syntax.name(binding)).collect(),
            off: marks.certain.map(|mark| mark.role),
            conditions: marks.conditions,
        })
    }

    fn assertions_of(&self, tokens: &[&'a str], test: &Span, budget: &Budget) -> Result<Vec<Assertion<'a>>, Exceeded> {
        let mut all = Flow::of(self.syntax, &test.bytes).assertions(budget)?;
        let mut are_all_futile = all.iter().all(|assertion| assertion.ineffective.is_some());
        for helper in self.helpers_of(tokens, test) {
            // They run where they are called, which is taken to be the end of the test.
            let inherited = if are_all_futile { all.last().and_then(|last| last.ineffective) } else { None };
            for mut assertion in Flow::of(self.syntax, &helper.bytes).assertions(budget)? {
                assertion.ineffective = assertion.ineffective.or(inherited);
                are_all_futile &= assertion.ineffective.is_some();
                all.push(assertion);
            }
        }
        Ok(all)
    }

    fn helpers_of(&self, tokens: &[&'a str], test: &Span) -> Vec<&'s Span> {
        // Outside its module of tests, a file with both holds the code under test.
        let is_near =
            |helper: &&&Span| self.is_test || self.syntax.around(helper, &[Role::Group]).any(|group| group.holds(test));
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut words = tokens.to_vec();
        for _ in 0..HELPER_DEPTH {
            for helper in std::mem::take(&mut words).iter().filter_map(|word| self.helpers.get(word)).filter(is_near) {
                if seen.insert(&helper.bytes) {
                    found.push(*helper);
                    words.extend(self.syntax.tokens_in(&helper.bytes));
                }
            }
        }
        found
    }

    fn read_the_rest(&self, tests: &[&Span], has_code: bool, outline: &mut Outline<'a>) {
        let syntax = self.syntax;
        let imports: Vec<&Span> = syntax.spans.iter().filter(|own| own.role == Role::Import).collect();
        let holds_test = |group: &&Span| {
            let next = tests.get(tests.partition_point(|test| test.bytes.start < group.bytes.start));
            next.is_some_and(|test| group.holds(test))
        };
        let mut modules: Vec<&Span> = self.groups.iter().copied().filter(holds_test).collect();
        modules.dedup_by(|inner, outer| outer.holds(inner));
        let names: HashSet<usize> = self.groups.iter().filter_map(|own| Some(own.name.as_ref()?.start)).collect();
        let mut line_end = 0;
        for bytes in syntax.tokens.iter().filter(|own| !holder(tests, own.start) && !names.contains(&own.start)) {
            let token = syntax.text(bytes);
            if has_code && !holder(&modules, bytes.start) {
                outline.code.push(token);
            } else if let [token] = plain([token]).as_slice() {
                outline.support.extend((!holder(&imports, bytes.start)).then_some(token));
                if bytes.start >= line_end {
                    let start = syntax.source[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
                    line_end = syntax.source[bytes.end..].find('\n').map_or(syntax.source.len(), |at| bytes.end + at);
                    outline.support_lines.push(syntax.text(&(start..line_end)));
                }
            }
        }
        for import in imports.iter().filter(|own| !has_code || holder(&modules, own.bytes.start)) {
            let tokens = syntax.tokens_in(&import.bytes);
            let (module, names) = tokens.split_at(tokens.iter().position(|token| *token == "import").unwrap_or(0));
            let origin = plain(module.iter().chain(names.iter().skip_while(|own| **own != "from")).copied());
            let names = names.iter().filter(|own| is_word(own) && !["import", "from", "as", "type"].contains(own));
            outline.imported.extend(names.map(|name| (*name, origin.clone())));
        }
        let definitions = syntax.spans.iter().filter(|own| matches!(own.role, Role::Function | Role::Binding));
        let serves = |own: &&Span| !holder(tests, own.bytes.start) && (!has_code || holder(&modules, own.bytes.start));
        outline.defined =
            definitions.filter(serves).map(|own| syntax.name(own)).filter(|name| !name.is_empty()).collect();
    }
}
