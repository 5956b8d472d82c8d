//! The marks that keep tests from failing a run: skips, expected failures and the like.

use std::collections::HashMap;
use std::ops::Range;

use super::flow::Flow;
use super::limits::{Budget, ExceededLimit};
use super::syntax::{Span, SpanRole, Syntax};

pub const MARKS: &[SpanRole] = &[SpanRole::Skip, SpanRole::ExpectedFailure, SpanRole::Uncollected];

/// What some marks amount to.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks<'s> {
    /// The first that always takes effect.
    pub certain: Option<&'s Span>,
    /// How many others there are.
    pub conditions: usize,
}

impl<'s> Marks<'s> {
    fn add(&mut self, mark: &'s Span, is_certain: bool) {
        if is_certain {
            self.certain.get_or_insert(mark);
        } else {
            self.conditions += 1;
        }
    }
}

/// The marks that stand in no test, by the innermost group around them. `None` is the file as a whole.
pub struct SharedMarks<'s>(HashMap<Option<&'s Range<usize>>, Marks<'s>>);

impl<'s> SharedMarks<'s> {
    pub fn of(
        syntax: &'s Syntax,
        marks: impl Iterator<Item = &'s Span>,
        helpers: &HashMap<&str, &Span>,
        budget: &Budget,
    ) -> Result<Self, ExceededLimit> {
        let whole = Flow::of(syntax, &(0..syntax.source.len()));
        let acts_only_when_called = |function: &Span| {
            let name = syntax.name(function);
            helpers.get(name).is_some_and(|helper| helper.bytes == function.bytes)
                && !name.to_lowercase().starts_with("setup")
        };
        let mut by_group: HashMap<_, Marks> = HashMap::new();
        for mark in marks {
            budget.check_time()?;
            if !is_alias(syntax, mark) && !syntax.around(mark, &[SpanRole::Function]).any(acts_only_when_called) {
                let group = syntax.around(mark, &[SpanRole::Group]).next();
                by_group.entry(group.map(|group| &group.bytes)).or_default().add(mark, whole.is_certain(mark));
            }
        }
        Ok(Self(by_group))
    }

    /// Those that act on `test`, together with its own.
    pub fn on(&self, syntax: &'s Syntax, test: &Span) -> Marks<'s> {
        let flow = Flow::of(syntax, &test.bytes);
        let mut marks = Marks::default();
        for mark in syntax.within(&test.bytes).iter().filter(|span| MARKS.contains(&span.role)) {
            let is_in_callback = flow.around(mark, &[SpanRole::Function]).count() > 1;
            marks.add(mark, !is_in_callback && flow.is_certain(mark));
        }
        let groups = syntax.around(test, &[SpanRole::Group]).map(|group| Some(&group.bytes)).chain([None]);
        let shared: Vec<&Marks> = groups.filter_map(|group| self.0.get(&group)).collect();
        let first_shared = shared.iter().filter_map(|marks| marks.certain).min_by_key(|mark| mark.bytes.start);
        Marks {
            certain: marks.certain.or(first_shared),
            conditions: marks.conditions + shared.iter().map(|marks| marks.conditions).sum::<usize>(),
        }
    }
}

/// A mark that is only given a name acts where that is used.
fn is_alias(syntax: &Syntax, mark: &Span) -> bool {
    let statement = syntax.text(&(syntax.line_start(mark.bytes.start)..mark.bytes.start));
    statement.contains('=') && !statement.contains("pytestmark") && !statement.contains("=>")
}
