//! The assertions of one function, and whether a run would reach them and let them fail.

use std::ops::Range;

use super::claim::{self, Claim, Strength};
use super::syntax::{Role, Span, Syntax};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Futility {
    Tautology,
    Unreachable,
    Swallowed,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assertion<'a> {
    /// Its tokens, and those of the values that its operands were given.
    pub tokens: Vec<&'a str>,
    pub strength: Strength,
    /// How many conditions stand between the test's start and it.
    pub guards: usize,
    /// How many functions stand around it.
    pub depth: usize,
    pub futility: Option<Futility>,
}

pub struct Flow<'s, 'a> {
    syntax: &'s Syntax<'a>,
    spans: &'s [Span],
}

/// `tokens` without what formatters change.
pub fn plain<'a>(tokens: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let kept = tokens.into_iter().filter(|token| !matches!(token.as_bytes(), [b',' | b';' | b'(' | b')']));
    kept.map(|token| token.trim_matches(['"', '\'', '`'])).filter(|token| *token != "\n").collect()
}

impl<'s, 'a> Flow<'s, 'a> {
    pub fn of(syntax: &'s Syntax<'a>, bytes: &Range<usize>) -> Self {
        Self { syntax, spans: syntax.within(bytes) }
    }

    fn all(&self, roles: &'static [Role]) -> impl DoubleEndedIterator<Item = &'s Span> + use<'s> {
        self.spans.iter().filter(|span| roles.contains(&span.role))
    }

    pub fn around(&self, inner: &Span, roles: &'static [Role]) -> impl DoubleEndedIterator<Item = &'s Span> {
        self.all(roles).filter(move |span| span.holds(inner))
    }

    fn truth(&self, span: &Span) -> Option<bool> {
        claim::truth(&self.syntax.tokens_in(span.detail.as_ref()?)).map(|value| value != span.is_negated)
    }

    fn scope(&self, inner: &Span) -> Option<&'s Span> {
        self.around(inner, &[Role::Function]).next_back()
    }

    /// Whether `span`, a mark or an exit, always takes effect once its function runs.
    pub fn is_certain(&self, span: &Span) -> bool {
        let scope = self.scope(span);
        let conditions =
            self.around(span, &[Role::Branch, Role::Passage]).filter(|own| scope.is_none_or(|scope| scope.holds(own)));
        // A call with a condition holds the bare name of the mark, which is marked too.
        let own = self.all(&[Role::Skip, Role::ExpectedFailure]).filter(|own| own.holds(span) && own.detail.is_some());
        conditions.chain(own).all(|own| self.truth(own) == Some(true))
    }

    pub fn assertions(&self) -> Vec<Assertion<'a>> {
        let exits: Vec<(&Span, Option<&Span>, bool)> =
            self.all(&[Role::Exit, Role::Skip]).map(|exit| (exit, self.scope(exit), self.is_certain(exit))).collect();
        let mut outermost: Vec<&Span> = Vec::new();
        for span in self.all(&[Role::Assertion, Role::OpaqueAssertion, Role::Failure]) {
            // A callback has a flow of its own.
            let is_part = |outer: &&Span| outer.holds(span) && self.scope(span).is_none_or(|own| own.holds(outer));
            outermost.extend((!outermost.last().is_some_and(is_part)).then_some(span));
        }
        outermost.into_iter().filter_map(|span| self.assertion(span, &exits)).collect()
    }

    fn assertion(&self, span: &Span, exits: &[(&Span, Option<&Span>, bool)]) -> Option<Assertion<'a>> {
        let mut branches: Vec<&Span> = self.around(span, &[Role::Branch]).collect();
        let mut tokens = self.syntax.tokens_in(&span.bytes);
        // A `throw` in a mock asserts nothing.
        if span.role == Role::Failure && branches.is_empty() && self.around(span, &[Role::Function]).count() > 1 {
            return None;
        }
        let mut claim = match span.role {
            Role::Failure => {
                tokens = branches
                    .pop()
                    .and_then(|own| own.detail.as_ref())
                    .map_or(Vec::new(), |own| self.syntax.tokens_in(own));
                Claim::of_failing_condition(&tokens)
            }
            _ => Claim::of_assertion(&tokens),
        };
        let strength = claim.strength();
        for _ in 0..2 {
            let others = claim.operands.clone();
            for operand in &mut claim.operands {
                let Some((value, is_untouched)) = self.value_of(operand, span) else { continue };
                tokens.extend(&value);
                if is_untouched && (value.len() == 1 || claim::is_constant(&value) || others.contains(&value)) {
                    *operand = value;
                }
            }
        }
        let passed = exits.iter().filter(|(exit, scope, _)| {
            exit.bytes.end <= span.bytes.start && scope.is_none_or(|scope| scope.holds(span))
        });
        let is_never_entered =
            self.around(span, &[Role::Branch, Role::Passage]).any(|own| self.truth(own) == Some(false));
        let depth = self.around(span, &[Role::Function]).count();
        let futility = match () {
            () if is_never_entered || passed.clone().any(|(.., is_certain)| *is_certain) => Some(Futility::Unreachable),
            () if self.around(span, &[Role::Swallowed]).next().is_some() => Some(Futility::Swallowed),
            () => (span.role != Role::OpaqueAssertion && claim.is_tautology()).then_some(Futility::Tautology),
        };
        Some(Assertion { tokens: plain(tokens), strength, guards: branches.len() + passed.count(), depth, futility })
    }

    /// What the variable `operand` was last given before `user`, and whether nothing can have changed it since.
    fn value_of(&self, operand: &[&str], user: &Span) -> Option<(Vec<&'a str>, bool)> {
        let [name] = operand else { return None };
        let is_it = |own: &&Span| own.bytes.end <= user.bytes.start && self.syntax.name(own) == *name;
        let binding = self.all(&[Role::Binding]).rfind(is_it)?;
        let is_on_the_way =
            self.around(binding, &[Role::Function, Role::Branch, Role::Passage]).all(|own| own.holds(user));
        let end = self
            .around(user, &[Role::Branch])
            .next_back()
            .and_then(|own| own.detail.as_ref())
            .map_or(user.bytes.start, |own| own.start);
        let is_mentioned = self.syntax.tokens_in(&(binding.bytes.end..end)).contains(name);
        Some((self.syntax.tokens_in(binding.detail.as_ref()?), is_on_the_way && !is_mentioned))
    }
}
