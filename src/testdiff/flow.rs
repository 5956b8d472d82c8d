//! The assertions of one function, and whether a run would reach them and let them fail.

use std::collections::HashMap;
use std::ops::Range;

use super::claim::{self, Claim, Strength};
use super::limits::{Budget, ExceededLimit};
use super::syntax::{Span, SpanRole, Syntax};

/// Through how many variables an operand is followed to its value.
const VARIABLE_DEPTH: usize = 2;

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

/// The returns and skips that come before an assertion.
#[derive(Default)]
struct EarlierExits {
    count: usize,
    has_certain: bool,
}

/// Where one name is given a value, and where it stands at all. Both are in order.
#[derive(Default)]
struct Variable<'s> {
    bindings: Vec<&'s Span>,
    mentions: Vec<usize>,
}

/// What each assertion looks up.
struct FlowIndex<'s, 'a> {
    /// By the function that they leave.
    exits: HashMap<Option<&'s Range<usize>>, Exits>,
    variables: HashMap<&'a str, Variable<'s>>,
}

/// `tokens` without what formatters change.
pub fn without_formatting<'a>(tokens: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let kept = tokens.into_iter().filter(|token| !matches!(token.as_bytes(), [b',' | b';' | b'(' | b')']));
    kept.map(|token| token.trim_matches(['"', '\'', '`'])).filter(|token| *token != "\n").collect()
}

impl<'s, 'a> Flow<'s, 'a> {
    pub fn of(syntax: &'s Syntax<'a>, bytes: &Range<usize>) -> Self {
        Self { syntax, bytes: bytes.clone() }
    }

    fn all(&self, roles: &'static [SpanRole]) -> impl Iterator<Item = &'s Span> + use<'s> {
        self.syntax.within(&self.bytes).iter().filter(|span| roles.contains(&span.role))
    }

    /// The innermost first.
    pub fn around(&self, inner: &Span, roles: &'static [SpanRole]) -> impl Iterator<Item = &'s Span> + use<'s> {
        let start = self.bytes.start;
        self.syntax.around(inner, roles).take_while(move |span| span.bytes.start >= start)
    }

    fn truth(&self, span: &Span) -> Option<bool> {
        claim::truth(&self.syntax.tokens_in(span.detail.as_ref()?)).map(|value| value != span.is_negated)
    }

    fn scope(&self, inner: &Span) -> Option<&'s Span> {
        self.around(inner, &[SpanRole::Function]).next()
    }

    /// Whether `span`, a mark or an exit, always takes effect once its function runs.
    pub fn is_certain(&self, span: &Span) -> bool {
        let scope = self.scope(span);
        let blocks = self
            .around(span, &[SpanRole::Branch, SpanRole::LoopOrTry])
            .filter(|block| scope.is_none_or(|scope| scope.holds(block)));
        // A call with a condition holds the bare name of the mark, which is marked too.
        let conditional_marks =
            self.around(span, &[SpanRole::Skip, SpanRole::ExpectedFailure]).filter(|mark| mark.detail.is_some());
        blocks.chain(conditional_marks).all(|condition| self.truth(condition) == Some(true))
    }

    fn index(&self, budget: &Budget) -> Result<FlowIndex<'s, 'a>, ExceededLimit> {
        let mut exits: HashMap<_, Exits> = HashMap::new();
        let mut in_order: Vec<&Span> = self.all(&[SpanRole::Exit, SpanRole::Skip]).collect();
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
        for binding in self.all(&[SpanRole::Binding]) {
            variables.entry(self.syntax.name(binding)).or_default().bindings.push(binding);
        }
        if !variables.is_empty() {
            for token in self.syntax.token_ranges(&self.bytes) {
                if let Some(variable) = variables.get_mut(self.syntax.text(token)) {
                    variable.mentions.push(token.start);
                }
            }
        }
        Ok(FlowIndex { exits, variables })
    }

    pub fn assertions(&self, budget: &Budget) -> Result<Vec<Assertion<'a>>, ExceededLimit> {
        let index = self.index(budget)?;
        let mut outermost: Vec<&Span> = Vec::new();
        for span in self.all(&[SpanRole::Assertion, SpanRole::OpaqueAssertion, SpanRole::Failure]) {
            // A callback has a flow of its own.
            let is_part =
                |outer: &&Span| outer.holds(span) && self.scope(span).is_none_or(|function| function.holds(outer));
            if !outermost.last().is_some_and(is_part) {
                outermost.push(span);
            }
        }
        let mut assertions = Vec::new();
        for assertion in outermost.into_iter().filter_map(|span| self.assertion(span, &index)) {
            budget.keep_assertion_tokens(assertion.tokens.len() + 1)?;
            assertions.push(assertion);
        }
        Ok(assertions)
    }

    fn assertion(&self, span: &Span, index: &FlowIndex) -> Option<Assertion<'a>> {
        let mut branches = self.around(span, &[SpanRole::Branch]);
        let depth = self.around(span, &[SpanRole::Function]).count();
        let mut tokens;
        let mut claim;
        let mut claimed_in = span.bytes.clone();
        if span.role == SpanRole::Failure {
            // The `if` around a failure is the assertion.
            let branch = branches.next();
            // A `throw` in a mock asserts nothing.
            if branch.is_none() && depth > 1 {
                return None;
            }
            let condition = branch.and_then(|branch| branch.detail.as_ref());
            tokens = condition.map(|condition| self.syntax.tokens_in(condition)).unwrap_or_default();
            claim = Claim::of_failing_condition(&tokens);
            claimed_in = condition.cloned().unwrap_or_default();
        } else {
            tokens = self.syntax.tokens_in(&span.bytes);
            claim = Claim::of_assertion(&tokens);
        }
        let strength = self.strength_of(&claim, &claimed_in);
        for _ in 0..VARIABLE_DEPTH {
            tokens.extend(self.substitute_variables(&mut claim, span, index));
        }
        let exits = self.exits_before(span, index);
        let ineffective = if exits.has_certain || self.is_never_entered(span) {
            Some(IneffectiveReason::Unreachable)
        } else if self.around(span, &[SpanRole::Swallowed]).next().is_some() {
            Some(IneffectiveReason::Swallowed)
        } else if span.role != SpanRole::OpaqueAssertion && claim.is_tautology() {
            Some(IneffectiveReason::Tautology)
        } else {
            None
        };
        let guards = branches.count() + exits.count;
        Some(Assertion { tokens: without_formatting(tokens), strength, guards, depth, ineffective })
    }

    fn strength_of(&self, claim: &Claim, bytes: &Range<usize>) -> Strength {
        let roles = || self.syntax.within(bytes).iter().map(|span| span.role);
        let marked =
            roles().filter_map(|role| if let SpanRole::Strength(strength) = role { Some(strength) } else { None });
        claim.strength(marked.min(), roles().any(|role| role == SpanRole::Loose))
    }

    /// Puts values in the place of variables where that may reveal a tautology. Returns the tokens of all their values.
    fn substitute_variables(&self, claim: &mut Claim<'a>, span: &Span, index: &FlowIndex) -> Vec<&'a str> {
        let mut tokens = Vec::new();
        let operands_before = claim.operands.clone();
        for operand in &mut claim.operands {
            let Some((value, is_untouched)) = self.value_of(operand, span, index) else { continue };
            tokens.extend(&value);
            if is_untouched && (value.len() == 1 || claim::is_constant(&value) || operands_before.contains(&value)) {
                *operand = value;
            }
        }
        tokens
    }

    fn exits_before(&self, span: &Span, index: &FlowIndex) -> EarlierExits {
        let mut earlier = EarlierExits::default();
        let scopes = self.around(span, &[SpanRole::Function]).map(|function| Some(&function.bytes)).chain([None]);
        for exits in scopes.filter_map(|scope| index.exits.get(&scope)) {
            earlier.count += exits.ends.partition_point(|end| *end <= span.bytes.start);
            earlier.has_certain |= exits.first_certain_end.is_some_and(|end| end <= span.bytes.start);
        }
        earlier
    }

    fn is_never_entered(&self, span: &Span) -> bool {
        self.around(span, &[SpanRole::Branch, SpanRole::LoopOrTry]).any(|block| self.truth(block) == Some(false))
    }

    /// What the variable `operand` was last given before `assertion`, and whether nothing can have changed it since.
    fn value_of(&self, operand: &[&str], assertion: &Span, index: &FlowIndex) -> Option<(Vec<&'a str>, bool)> {
        let [name] = operand else { return None };
        let Variable { bindings, mentions } = index.variables.get(name)?;
        let earlier = &bindings[..bindings.partition_point(|binding| binding.bytes.start < assertion.bytes.start)];
        let binding = earlier.iter().rfind(|binding| binding.bytes.end <= assertion.bytes.start)?;
        let is_on_the_way = self
            .around(binding, &[SpanRole::Function, SpanRole::Branch, SpanRole::LoopOrTry])
            .all(|block| block.holds(assertion));
        let condition = self.around(assertion, &[SpanRole::Branch]).next().and_then(|branch| branch.detail.as_ref());
        let end = condition.map_or(assertion.bytes.start, |condition| condition.start);
        let next_mention = mentions.get(mentions.partition_point(|at| *at < binding.bytes.end));
        let is_mentioned = next_mention.is_some_and(|at| *at < end);
        Some((self.syntax.tokens_in(binding.detail.as_ref()?), is_on_the_way && !is_mentioned))
    }
}
