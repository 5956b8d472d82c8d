//! What an assertion claims, read from its tokens: whether it can fail, and how much it pins down.

/// Later is more.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strength {
    /// Something is there, is true, or is not some one value.
    Presence,
    /// A part, a range or a pattern.
    Partial,
    Exact,
}

const COMPARISONS: [&str; 12] = ["==", "===", "!=", "!==", "<", ">", "<=", ">=", "is", "in", "not in", "is not"];
const FALSE: [&str; 7] = ["false", "False", "0", "None", "null", "nil", "undefined"];

pub struct Claim<'a> {
    /// The words and operators that say how the operands are judged.
    verbs: Vec<&'a str>,
    pub operands: Vec<Vec<&'a str>>,
    /// The test fails when this holds, as under an `if`.
    is_inverse: bool,
}

impl<'a> Claim<'a> {
    pub fn of_assertion(tokens: &[&'a str]) -> Self {
        let mut claim = Self { verbs: Vec::new(), operands: Vec::new(), is_inverse: false };
        let is_call = tokens.get(1).is_some_and(|next| [".", "!"].contains(next)) || groups(tokens).len() == 2;
        let arguments = match tokens {
            ["assert", rest @ ..] if !is_call => split(rest, &[","]),
            _ => {
                let (calls, verbs): (Vec<_>, Vec<_>) = groups(tokens).into_iter().partition(|own| own.len() > 1);
                claim.verbs.extend(verbs.concat().into_iter().filter(|verb| is_word(verb)));
                calls.into_iter().flat_map(|own| split(&own[1..own.len() - 1], &[","])).collect()
            }
        };
        let mut arguments: Vec<&[&str]> = arguments.into_iter().filter(|own| *own != ["t"]).collect();
        // What follows is a message.
        let takes_one = claim.verbs.last().is_none_or(|verb| ["assert", "assertTrue", "True", "ok"].contains(verb));
        arguments.truncate(if takes_one { 1 } else { 2 });
        match arguments.as_slice() {
            [expression] if takes_one => claim.add_expression(expression),
            all => claim.operands.extend(all.iter().map(|own| own.to_vec())),
        }
        claim
    }

    pub fn of_failing_condition(tokens: &[&'a str]) -> Self {
        let mut claim = Self { verbs: Vec::new(), operands: Vec::new(), is_inverse: true };
        claim.add_expression(tokens);
        claim
    }

    fn add_expression(&mut self, tokens: &[&'a str]) {
        let separators = [&COMPARISONS[..], &["and", "or", "&&", "||", "not", "!"]].concat();
        let own = groups(unbracketed(tokens)).into_iter().filter(|own| own.len() == 1).map(|own| own[0]);
        self.verbs.extend(own.filter(|token| separators.contains(token)));
        self.operands.extend(split(unbracketed(tokens), &separators).into_iter().map(<[&str]>::to_vec));
    }

    fn has(&self, verbs: &[&str]) -> bool {
        self.verbs.iter().any(|verb| verbs.contains(verb))
    }

    fn has_way_out(&self) -> bool {
        self.has(if self.is_inverse { &["and", "&&"] } else { &["or", "||"] })
    }

    /// Whether it holds whatever the code does.
    pub fn is_tautology(&self) -> bool {
        let names_error = self.verbs.iter().any(|verb| ["aises", "hrow", "arns"].iter().any(|end| verb.contains(end)));
        let is_given = |own: &Vec<&str>| own.len() == 1 && ["true", "True", "false", "False"].contains(&own[0]);
        let is_given = |own: &Vec<&str>| is_given(own) && truth(own) == Some(!self.is_inverse);
        let always_fails = matches!(self.operands.as_slice(), [only] if self.is_inverse == truth(only).unwrap_or(!self.is_inverse))
            && self.verbs.iter().all(|verb| *verb == "assert");
        !names_error
            && !always_fails
            && !self.operands.is_empty()
            && (self.operands.iter().all(|own| is_constant(own))
                || matches!(self.operands.as_slice(), [left, right] if left == right)
                || (self.has_way_out() && self.operands.iter().any(is_given)))
    }

    pub fn strength(&self) -> Strength {
        let verb = self.verbs.iter().filter(|verb| is_word(verb)).map(|verb| verb.to_lowercase()).collect::<String>();
        let says = |words: &[&str]| words.iter().any(|word| verb.contains(word));
        let mentions = |words: &[&str]| self.operands.iter().flatten().any(|token| words.contains(token));
        let (equal, unequal) = (self.has(&["==", "===", "is"]), self.has(&["!=", "!==", "is not", "not"]));
        let (equal, unequal) = if self.is_inverse { (unequal, equal) } else { (equal, unequal) };
        let is_loose =
            mentions(&["any", "anything", "ANY", "abs", "rel", "objectContaining", "arrayContaining", "len", "length"]);
        match () {
            () if self.has_way_out()
                || mentions(&["isinstance", "typeof", "type", "Exception", "is_ok", "is_some"]) =>
            {
                Strength::Presence
            }
            () if unequal || says(&["not", "_ne", "defined", "truthy", "instance", "typeof", "noerror", "unwrap"]) => {
                Strength::Presence
            }
            () if self.is_inverse && mentions(&["err"]) && mentions(&["nil"]) => Strength::Presence,
            () if says(&["throw", "called"]) && self.operands.len() < 2 => Strength::Presence,
            () if says(&["contain", "match", "greater", "less", "regex", "assertin", "include"])
                && !says(&["snapshot"]) =>
            {
                Strength::Partial
            }
            () if equal
                || says(&["eq", "tobe", "none", "nil", "snapshot", "with"])
                || mentions(&["DeepEqual", "Equal"]) =>
            {
                if is_loose {
                    Strength::Partial
                } else {
                    Strength::Exact
                }
            }
            () if self.has(&COMPARISONS) || self.operands.len() > 1 || says(&["raises"]) => Strength::Partial,
            () => Strength::Presence,
        }
    }
}

pub fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '$') && !token.ends_with(['"', '\''])
}

pub fn is_constant(tokens: &[&str]) -> bool {
    let is_literal = |token: &&str| {
        let interpolates = (token.starts_with(['`', 'f']) && token.contains('{')) || token.starts_with('<');
        !interpolates && (!is_word(token) || FALSE.contains(token) || ["true", "True"].contains(token))
    };
    tokens.iter().all(is_literal)
}

/// The value of a condition, if the text alone tells. An empty list counts as false.
pub fn truth(tokens: &[&str]) -> Option<bool> {
    let tokens = unbracketed(tokens);
    for (operators, decisive) in [(["or", "||"], true), (["and", "&&"], false)] {
        let parts = split(tokens, &operators);
        if parts.len() > 1 && parts.iter().all(|part| part.len() < tokens.len()) {
            return parts.into_iter().any(|part| truth(part) == Some(decisive)).then_some(decisive);
        }
    }
    match tokens {
        [] | ["[", "]"] | ["range", "(", "0", ")"] | ["0", "..", "0"] => Some(false),
        [only] if FALSE.contains(only) => Some(false),
        [only] => is_constant(&[only]).then_some(true),
        ["!" | "not", only] => truth(&[only]).map(|value| !value),
        [left, "==" | "===", right] if is_constant(tokens) => Some(left == right),
        [left, "!=" | "!==", right] if is_constant(tokens) => Some(left != right),
        _ => None,
    }
}

fn unbracketed<'t, 'a>(tokens: &'t [&'a str]) -> &'t [&'a str] {
    match tokens {
        ["(", inner @ .., ")"] if groups(tokens).len() == 1 => inner,
        _ => tokens,
    }
}

/// The tokens at the top level, each alone, and each pair of brackets with all that it holds.
fn groups<'t, 'a>(tokens: &'t [&'a str]) -> Vec<&'t [&'a str]> {
    let mut depth = 0_usize;
    let closes = |token: &&str| {
        depth += usize::from(["(", "[", "{"].contains(token));
        depth = depth.saturating_sub(usize::from([")", "]", "}"].contains(token)));
        depth == 0
    };
    tokens.split_inclusive(closes).collect()
}

/// The parts between the `separators` at the top level.
fn split<'t, 'a>(tokens: &'t [&'a str], separators: &[&str]) -> Vec<&'t [&'a str]> {
    let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
    for group in groups(tokens) {
        at += group.len();
        if matches!(group, [only] if separators.contains(only)) {
            parts.push(&tokens[std::mem::replace(&mut start, at)..at - 1]);
        }
    }
    parts.push(&tokens[start..]);
    parts.retain(|part| !part.is_empty());
    parts
}
