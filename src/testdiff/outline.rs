//! The tests of one file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::claim::is_word;
use super::flow::{Assertion, Flow, without_formatting};
use super::limits::{Budget, ExceededLimit, TimeLimit};
use super::marks::{MARKS, SharedMarks};
use super::source::Source;
use super::syntax::{Span, SpanRole, Syntax};
use crate::project::file_kind;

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
    pub bound_names: Vec<&'a str>,
    /// The mark that keeps it from failing a run.
    pub disabled_by: Option<SpanRole>,
    /// How many marks may do so.
    pub conditions: usize,
}

impl<'a> Test<'a> {
    pub fn title(&self) -> String {
        [&self.groups[..], &[self.name]].concat().join(" > ")
    }

    /// Those that can fail.
    pub fn effective_assertions(&self) -> impl Iterator<Item = &Assertion<'a>> {
        self.assertions.iter().filter(|assertion| assertion.ineffective.is_none())
    }

    /// Whether a runner's `id` may mean this test.
    pub fn matches_id(&self, id: &str) -> bool {
        id_has_title(id, self.name) && self.groups.iter().all(|group| id_has_title(id, group))
    }
}

/// Whether `title` stands in `id` as whole words.
fn id_has_title(id: &str, title: &str) -> bool {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    // The title of a table's rows has placeholders, which the runner fills.
    let fixed = title.split(['%', '$']).next().unwrap_or_default();
    let has_placeholder = fixed != title;
    id.match_indices(fixed).any(|(at, _)| {
        !id[..at].ends_with(is_in_word) && (has_placeholder || !id[at + fixed.len()..].starts_with(is_in_word))
    })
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
    /// The lines of marks such as `.only`.
    pub focused: Vec<usize>,
    /// The line of the first syntax error.
    pub error: Option<usize>,
    /// The errors are so large that tests may be missing.
    pub is_unreadable: bool,
    /// Why it was not read. It then counts as unreadable.
    pub exceeded: Option<ExceededLimit>,
}

impl<'a> Outline<'a> {
    pub fn of(source: Source<'a>, limit: TimeLimit) -> Self {
        Self::read(source, limit).unwrap_or_else(|exceeded| Self {
            exceeded: Some(exceeded),
            is_unreadable: true,
            ..Self::default()
        })
    }

    fn read(mut source: Source<'a>, limit: TimeLimit) -> Result<Self, ExceededLimit> {
        let language = source.language;
        let Some((tree, query)) = source.parse(limit)?.zip(language.query()) else {
            return Ok(Self { error: Some(1), is_unreadable: true, ..Self::default() });
        };
        let budget = limit.budget(source.spent);
        let syntax = Syntax::of(source.text, tree.root_node(), query, &budget)?;
        let file = TestFile::of(&syntax, source.path, language.has_inline_tests, &budget)?;
        let mut outline = Self {
            tests: file.tests.iter().map(|test| file.test(test, &budget)).collect::<Result<_, _>>()?,
            defined: file.defined_names(),
            imported: file.imported_names(),
            focused: syntax.with_role(SpanRole::Focus).map(|mark| mark.line).collect(),
            error: syntax.errors.first().map(|(_, line)| *line),
            is_unreadable: syntax.errors.iter().any(|(bytes, _)| syntax.text(bytes).contains('\n')),
            ..Self::default()
        };
        if language.redefines {
            let last_lines: HashMap<String, usize> =
                outline.tests.iter().map(|test| (test.title(), test.line)).collect();
            outline.tests.retain(|test| last_lines.get(&test.title()) == Some(&test.line));
        }
        file.add_tokens_outside_tests(&mut outline);
        Ok(outline)
    }
}

/// Whether one of `spans`, which are in order and apart, holds the byte `at`.
fn any_holds(spans: &[&Span], at: usize) -> bool {
    spans.get(spans.partition_point(|span| span.bytes.end <= at)).is_some_and(|span| span.bytes.start <= at)
}

/// The outermost tests, in order.
fn test_spans<'s>(syntax: &'s Syntax) -> Vec<&'s Span> {
    let is_marked_as_test = |function: &&Span| {
        let attributes = syntax.within(&(function.bytes.start..function.head));
        attributes.iter().any(|span| span.role == SpanRole::MarksTest)
    };
    let mut tests: Vec<&Span> = syntax.with_role(SpanRole::Test).collect();
    tests.extend(syntax.with_role(SpanRole::Function).filter(is_marked_as_test));
    tests.dedup_by(|inner, outer| outer.holds(inner));
    tests
}

/// The outermost groups that hold one of `tests`, in order.
fn test_modules<'s>(syntax: &'s Syntax, tests: &[&Span]) -> Vec<&'s Span> {
    let holds_test = |group: &&Span| {
        let next = tests.get(tests.partition_point(|test| test.bytes.start < group.bytes.start));
        next.is_some_and(|test| group.holds(test))
    };
    let mut modules: Vec<&Span> = syntax.with_role(SpanRole::Group).filter(holds_test).collect();
    modules.dedup_by(|inner, outer| outer.holds(inner));
    modules
}

struct TestFile<'s, 'a> {
    syntax: &'s Syntax<'a>,
    path: &'a str,
    is_for_tests: bool,
    /// Outside `test_modules` it holds the code under test.
    has_code: bool,
    tests: Vec<&'s Span>,
    test_modules: Vec<&'s Span>,
    helpers: HashMap<&'a str, &'s Span>,
    shared_marks: SharedMarks<'s>,
}

impl<'s, 'a> TestFile<'s, 'a> {
    fn of(
        syntax: &'s Syntax<'a>,
        path: &'a str,
        has_inline_tests: bool,
        budget: &Budget,
    ) -> Result<Self, ExceededLimit> {
        let tests = test_spans(syntax);
        let is_outside_tests = |span: &&Span| !any_holds(&tests, span.bytes.start);
        let mut helpers = HashMap::new();
        for function in syntax.with_role(SpanRole::Function).filter(is_outside_tests) {
            if function.name.is_some() {
                helpers.insert(syntax.name(function), function);
            }
        }
        let marks = syntax.spans.iter().filter(|span| MARKS.contains(&span.role)).filter(is_outside_tests);
        let shared_marks = SharedMarks::of(syntax, marks, &helpers, budget)?;
        let is_for_tests = file_kind::is_for_tests(path);
        Ok(Self {
            syntax,
            path,
            is_for_tests,
            has_code: has_inline_tests && !is_for_tests,
            test_modules: test_modules(syntax, &tests),
            tests,
            helpers,
            shared_marks,
        })
    }

    fn is_code_under_test(&self, at: usize) -> bool {
        self.has_code && !any_holds(&self.test_modules, at)
    }

    fn test(&self, span: &Span, budget: &Budget) -> Result<Test<'a>, ExceededLimit> {
        budget.check_time()?;
        let syntax = self.syntax;
        let name = span.name.clone().unwrap_or(span.bytes.start..span.bytes.start);
        let parts: [Range<usize>; 2] = [span.bytes.start..name.start, name.end..span.bytes.end];
        let tokens = without_formatting(parts.iter().flat_map(|part| syntax.tokens_in(part)));
        let marks = self.shared_marks.on(syntax, span);
        let is_binding = |inner: &&Span| {
            matches!(inner.role, SpanRole::Binding | SpanRole::Function)
                && inner.name.is_some()
                && inner.name != span.name
        };
        let mut groups: Vec<&str> = syntax.around(span, &[SpanRole::Group]).map(|group| syntax.name(group)).collect();
        groups.reverse();
        Ok(Test {
            file: self.path,
            groups,
            name: syntax.name(span),
            line: span.line,
            text: syntax.text(&(syntax.line_start(span.bytes.start)..span.bytes.end)),
            assertions: self.assertions_of(&tokens, span, budget)?,
            tokens,
            bound_names: syntax
                .within(&span.bytes)
                .iter()
                .filter(is_binding)
                .map(|binding| syntax.name(binding))
                .collect(),
            disabled_by: marks.certain.map(|mark| mark.role),
            conditions: marks.conditions,
        })
    }

    fn assertions_of(
        &self,
        tokens: &[&'a str],
        test: &Span,
        budget: &Budget,
    ) -> Result<Vec<Assertion<'a>>, ExceededLimit> {
        let mut all = Flow::of(self.syntax, &test.bytes).assertions(budget)?;
        let mut are_all_ineffective = all.iter().all(|assertion| assertion.ineffective.is_some());
        for helper in self.helpers_of(tokens, test) {
            // They run where they are called, which is taken to be the end of the test.
            let inherited = if are_all_ineffective { all.last().and_then(|last| last.ineffective) } else { None };
            for mut assertion in Flow::of(self.syntax, &helper.bytes).assertions(budget)? {
                assertion.ineffective = assertion.ineffective.or(inherited);
                are_all_ineffective &= assertion.ineffective.is_some();
                all.push(assertion);
            }
        }
        Ok(all)
    }

    fn helpers_of(&self, tokens: &[&'a str], test: &Span) -> Vec<&'s Span> {
        // Outside its module of tests, a file with both holds the code under test.
        let is_helper = |function: &Span| {
            self.is_for_tests || self.syntax.around(function, &[SpanRole::Group]).any(|group| group.holds(test))
        };
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut words = tokens.to_vec();
        for _ in 0..HELPER_DEPTH {
            for word in std::mem::take(&mut words) {
                if let Some(function) = self.helpers.get(word)
                    && is_helper(function)
                    && seen.insert(&function.bytes)
                {
                    found.push(*function);
                    words.extend(self.syntax.tokens_in(&function.bytes));
                }
            }
        }
        found
    }

    /// Sorts them into the code under test and the tests' support.
    fn add_tokens_outside_tests(&self, outline: &mut Outline<'a>) {
        let syntax = self.syntax;
        let imports: Vec<&Span> = syntax.with_role(SpanRole::Import).collect();
        let group_names: HashSet<usize> =
            syntax.with_role(SpanRole::Group).filter_map(|group| Some(group.name.as_ref()?.start)).collect();
        let mut line_end = 0;
        for bytes in &syntax.tokens {
            if any_holds(&self.tests, bytes.start) || group_names.contains(&bytes.start) {
                continue;
            }
            if self.is_code_under_test(bytes.start) {
                outline.code.push(syntax.text(bytes));
                continue;
            }
            let Some(token) = without_formatting([syntax.text(bytes)]).pop() else { continue };
            if !any_holds(&imports, bytes.start) {
                outline.support.push(token);
            }
            if bytes.start >= line_end {
                let start = syntax.source[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
                line_end = syntax.source[bytes.end..].find('\n').map_or(syntax.source.len(), |at| bytes.end + at);
                outline.support_lines.push(syntax.text(&(start..line_end)));
            }
        }
    }

    fn imported_names(&self) -> HashMap<&'a str, Vec<&'a str>> {
        let mut imported = HashMap::new();
        for import in self.syntax.with_role(SpanRole::Import) {
            if self.is_code_under_test(import.bytes.start) {
                continue;
            }
            // Python names the module before `import`, and JavaScript after the `from` that follows.
            let tokens = self.syntax.tokens_in(&import.bytes);
            let (before, names) = tokens.split_at(tokens.iter().position(|token| *token == "import").unwrap_or(0));
            let after = names.iter().skip_while(|token| **token != "from");
            let origin = without_formatting(before.iter().chain(after).copied());
            for name in names {
                if is_word(name) && !["import", "from", "as", "type"].contains(name) {
                    imported.insert(*name, origin.clone());
                }
            }
        }
        imported
    }

    fn defined_names(&self) -> HashSet<&'a str> {
        let mut defined = HashSet::new();
        for span in self.syntax.spans.iter().filter(|span| matches!(span.role, SpanRole::Function | SpanRole::Binding))
        {
            let name = self.syntax.name(span);
            let is_support = !any_holds(&self.tests, span.bytes.start) && !self.is_code_under_test(span.bytes.start);
            if is_support && !name.is_empty() {
                defined.insert(name);
            }
        }
        defined
    }
}
