//! What an assertion claims, read from its tokens: whether it can fail, and how much it pins down.

/// From the weakest to the strongest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strength {
    /// Something is there, is true, or is not some one value.
    Presence,
    /// A part, a range or a pattern.
    Partial,
    Exact,
}

const COMPARISONS: [&str; 12] = ["==", "===", "!=", "!==", "<", ">", "<=", ">=", "is", "in", "not in", "is not"];
const FALSY: [&str; 7] = ["false", "False", "0", "None", "null", "nil", "undefined"];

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
        let mut arguments = match tokens {
            ["assert", rest @ ..] if !is_call => split(rest, &[","]),
            _ => {
                let mut arguments = Vec::new();
                for group in groups(tokens) {
                    match group {
                        [_open, inside @ .., _close] => arguments.extend(split(inside, &[","])),
                        [word] if is_word(word) => claim.verbs.push(word),
                        _ => {}
                    }
                }
                arguments
            }
        };
        // Go's assertions take the test as their first argument.
        arguments.retain(|argument| *argument != ["t"]);
        // What follows is a message.
        let takes_one =
            claim.verbs.last().is_none_or(|verb| ["assert", "assertTrue", "True", "Truef", "ok"].contains(verb));
        arguments.truncate(if takes_one { 1 } else { 2 });
        match arguments.as_slice() {
            [expression] if takes_one => claim.add_expression(expression),
            all => claim.operands.extend(all.iter().map(|argument| argument.to_vec())),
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
        for group in groups(unbracketed(tokens)) {
            if let [token] = group
                && separators.contains(token)
            {
                self.verbs.push(token);
            }
        }
        self.operands.extend(split(unbracketed(tokens), &separators).into_iter().map(<[&str]>::to_vec));
    }

    fn has(&self, verbs: &[&str]) -> bool {
        self.verbs.iter().any(|verb| verbs.contains(verb))
    }

    /// Whether one operand is enough to satisfy it, as in `a or b`.
    fn has_alternative(&self) -> bool {
        self.has(if self.is_inverse { &["and", "&&"] } else { &["or", "||"] })
    }

    /// Whether it holds whatever the code does.
    pub fn is_tautology(&self) -> bool {
        if self.operands.is_empty() || self.expects_error() || self.always_fails() {
            return false;
        }
        let is_satisfying_literal = |operand: &Vec<&str>| {
            matches!(operand.as_slice(), ["true" | "True" | "false" | "False"])
                && truth(operand) == Some(!self.is_inverse)
        };
        self.operands.iter().all(|operand| is_constant(operand))
            || matches!(self.operands.as_slice(), [left, right] if left == right)
            || (self.has_alternative() && self.operands.iter().any(is_satisfying_literal))
    }

    fn expects_error(&self) -> bool {
        // "raises", "throw" and "warns", whichever case the first letter has.
        self.verbs.iter().any(|verb| ["aises", "hrow", "arns"].iter().any(|part| verb.contains(part)))
    }

    /// As `assert False` does.
    fn always_fails(&self) -> bool {
        let [only] = self.operands.as_slice() else { return false };
        truth(only) == Some(self.is_inverse) && self.verbs.iter().all(|verb| *verb == "assert")
    }

    /// `marked` is the least that the language's query says of its words. Otherwise its operators tell.
    pub fn strength(&self, marked: Option<Strength>, is_loose: bool) -> Strength {
        let mut wants_equal = self.has(&["==", "===", "is"]);
        let mut wants_unequal = self.has(&["!=", "!==", "is not", "not"]);
        if self.is_inverse {
            std::mem::swap(&mut wants_equal, &mut wants_unequal);
        }
        let strength = match marked {
            _ if self.has_alternative() || wants_unequal => Strength::Presence,
            Some(strength) => strength,
            None if wants_equal => Strength::Exact,
            None if self.has(&COMPARISONS) || self.operands.len() > 1 => Strength::Partial,
            None => Strength::Presence,
        };
        if is_loose { strength.min(Strength::Partial) } else { strength }
    }
}

pub fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '$') && !token.ends_with(['"', '\''])
}

pub fn is_constant(tokens: &[&str]) -> bool {
    let is_literal = |token: &&str| {
        let interpolates = (token.starts_with(['`', 'f']) && token.contains('{')) || token.starts_with('<');
        !interpolates && (!is_word(token) || FALSY.contains(token) || ["true", "True"].contains(token))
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
        [only] if FALSY.contains(only) => Some(false),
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
    let mut groups = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    for (at, token) in tokens.iter().enumerate() {
        match *token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth == 0 || at + 1 == tokens.len() {
            groups.push(&tokens[start..=at]);
            start = at + 1;
        }
    }
    groups
}

/// The parts between the `separators` at the top level.
fn split<'t, 'a>(tokens: &'t [&'a str], separators: &[&str]) -> Vec<&'t [&'a str]> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut at = 0;
    for group in groups(tokens) {
        at += group.len();
        if matches!(group, [only] if separators.contains(only)) {
            parts.push(&tokens[start..at - 1]);
            start = at;
        }
    }
    parts.push(&tokens[start..]);
    parts.retain(|part| !part.is_empty());
    parts
}
