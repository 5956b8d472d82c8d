//! The assertions of one function, and whether a run would reach them and let them fail.

use std::collections::HashMap;
use std::ops::Range;

use super::claim::{self, Claim, Strength};
use super::limits::{Budget, Exceeded};
use super::syntax::{Role, Span, Syntax};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum IneffectiveReason {
    Tautology,
    Unreachable,
    Swallowed,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Assertion<'a> {
    /// Its tokens, and those of the values that its operands were given.
    pub tokens: Vec<&'a str>,
    pub strength: Strength,
    /// How many conditions stand between the test's start and it.
    pub guards: usize,
    /// How many functions stand around it.
    pub depth: usize,
    pub ineffective: Option<IneffectiveReason>,
}

pub struct Flow<'s, 'a> {
    syntax: &'s Syntax<'a>,
    bytes: Range<usize>,
}

/// The returns and skips of one function.
#[derive(Default)]
struct Exits {
    /// In order.
    ends: Vec<usize>,
    first_certain_end: Option<usize>,
}

/// Where one name is given a value, and where it stands at all. Both are in order.
#[derive(Default)]
struct Variable<'s> {
    bindings: Vec<&'s Span>,
    mentions: Vec<usize>,
}

/// What each assertion looks up.
struct Index<'s, 'a> {
    /// By the function that they leave.
    exits: HashMap<Option<&'s Range<usize>>, Exits>,
    variables: HashMap<&'a str, Variable<'s>>,
}

/// `tokens` without what formatters change.
pub fn plain<'a>(tokens: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let kept = tokens.into_iter().filter(|token| !matches!(token.as_bytes(), [b',' | b';' | b'(' | b')']));
    kept.map(|token| token.trim_matches(['"', '\'', '`'])).filter(|token| *token != "\n").collect()
}

impl<'s, 'a> Flow<'s, 'a> {
    pub fn of(syntax: &'s Syntax<'a>, bytes: &Range<usize>) -> Self {
        Self { syntax, bytes: bytes.clone() }
    }

    fn all(&self, roles: &'static [Role]) -> impl Iterator<Item = &'s Span> + use<'s> {
        self.syntax.within(&self.bytes).iter().filter(|span| roles.contains(&span.role))
    }

    /// The innermost first.
    pub fn around(&self, inner: &Span, roles: &'static [Role]) -> impl Iterator<Item = &'s Span> + use<'s> {
        let start = self.bytes.start;
        self.syntax.around(inner, roles).take_while(move |span| span.bytes.start >= start)
    }

    fn truth(&self, span: &Span) -> Option<bool> {
        claim::truth(&self.syntax.tokens_in(span.detail.as_ref()?)).map(|value| value != span.is_negated)
    }

    fn scope(&self, inner: &Span) -> Option<&'s Span> {
        self.around(inner, &[Role::Function]).next()
    }

    /// Whether `span`, a mark or an exit, always takes effect once its function runs.
    pub fn is_certain(&self, span: &Span) -> bool {
        let scope = self.scope(span);
        let conditions =
            self.around(span, &[Role::Branch, Role::Passage]).filter(|own| scope.is_none_or(|scope| scope.holds(own)));
        // A call with a condition holds the bare name of the mark, which is marked too.
        let own = self.around(span, &[Role::Skip, Role::ExpectedFailure]).filter(|mark| mark.detail.is_some());
        conditions.chain(own).all(|own| self.truth(own) == Some(true))
    }

    fn index(&self, budget: &Budget) -> Result<Index<'s, 'a>, Exceeded> {
        let mut exits: HashMap<_, Exits> = HashMap::new();
        let mut in_order: Vec<&Span> = self.all(&[Role::Exit, Role::Skip]).collect();
        in_order.sort_by_key(|exit| exit.bytes.end);
        for exit in in_order {
            budget.check_time()?;
            let of_function = exits.entry(self.scope(exit).map(|function| &function.bytes)).or_default();
            of_function.ends.push(exit.bytes.end);
            if self.is_certain(exit) {
                of_function.first_certain_end.get_or_insert(exit.bytes.end);
            }
        }
        let mut variables: HashMap<&str, Variable> = HashMap::new();
        for binding in self.all(&[Role::Binding]) {
            variables.entry(self.syntax.name(binding)).or_default().bindings.push(binding);
        }
        if !variables.is_empty() {
            for token in self.syntax.token_places(&self.bytes) {
                if let Some(variable) = variables.get_mut(self.syntax.text(token)) {
                    variable.mentions.push(token.start);
                }
            }
        }
        Ok(Index { exits, variables })
    }

    pub fn assertions(&self, budget: &Budget) -> Result<Vec<Assertion<'a>>, Exceeded> {
        let index = self.index(budget)?;
        let mut outermost: Vec<&Span> = Vec::new();
        for span in self.all(&[Role::Assertion, Role::OpaqueAssertion, Role::Failure]) {
            // A callback has a flow of its own.
            let is_part = |outer: &&Span| outer.holds(span) && self.scope(span).is_none_or(|own| own.holds(outer));
            outermost.extend((!outermost.last().is_some_and(is_part)).then_some(span));
        }
        let mut assertions = Vec::new();
        for assertion in outermost.into_iter().filter_map(|span| self.assertion(span, &index)) {
            budget.keep_assertion_tokens(assertion.tokens.len() + 1)?;
            assertions.push(assertion);
        }
        Ok(assertions)
    }

    fn assertion(&self, span: &Span, index: &Index) -> Option<Assertion<'a>> {
        let mut branches: Vec<&Span> = self.around(span, &[Role::Branch]).collect();
        branches.reverse();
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
                let Some((value, is_untouched)) = self.value_of(operand, span, index) else { continue };
                tokens.extend(&value);
                if is_untouched && (value.len() == 1 || claim::is_constant(&value) || others.contains(&value)) {
                    *operand = value;
                }
            }
        }
        let scopes = self.around(span, &[Role::Function]).map(|function| Some(&function.bytes)).chain([None]);
        let mut exits_passed = 0;
        let mut is_past_certain_exit = false;
        for exits in scopes.filter_map(|scope| index.exits.get(&scope)) {
            exits_passed += exits.ends.partition_point(|end| *end <= span.bytes.start);
            is_past_certain_exit |= exits.first_certain_end.is_some_and(|end| end <= span.bytes.start);
        }
        let is_never_entered =
            self.around(span, &[Role::Branch, Role::Passage]).any(|own| self.truth(own) == Some(false));
        let depth = self.around(span, &[Role::Function]).count();
        let ineffective = if is_never_entered || is_past_certain_exit {
            Some(IneffectiveReason::Unreachable)
        } else if self.around(span, &[Role::Swallowed]).next().is_some() {
            Some(IneffectiveReason::Swallowed)
        } else {
            (span.role != Role::OpaqueAssertion && claim.is_tautology()).then_some(IneffectiveReason::Tautology)
        };
        Some(Assertion { tokens: plain(tokens), strength, guards: branches.len() + exits_passed, depth, ineffective })
    }

    /// What the variable `operand` was last given before `user`, and whether nothing can have changed it since.
    fn value_of(&self, operand: &[&str], user: &Span, index: &Index) -> Option<(Vec<&'a str>, bool)> {
        let [name] = operand else { return None };
        let Variable { bindings, mentions } = index.variables.get(name)?;
        let earlier = &bindings[..bindings.partition_point(|binding| binding.bytes.start < user.bytes.start)];
        let binding = earlier.iter().rfind(|binding| binding.bytes.end <= user.bytes.start)?;
        let is_on_the_way =
            self.around(binding, &[Role::Function, Role::Branch, Role::Passage]).all(|own| own.holds(user));
        let end = self
            .around(user, &[Role::Branch])
            .next()
            .and_then(|own| own.detail.as_ref())
            .map_or(user.bytes.start, |own| own.start);
        let next_mention = mentions.get(mentions.partition_point(|at| *at < binding.bytes.end));
        let is_mentioned = next_mention.is_some_and(|at| *at < end);
        Some((self.syntax.tokens_in(binding.detail.as_ref()?), is_on_the_way && !is_mentioned))
    }
}
