//! Why a command may not be read to its end.

/// The parser recurses on brackets and operators, so these bound its stack.
const MAX_SUBSTITUTION_DEPTH: usize = 16;
const MAX_BRACKET_DEPTH: usize = 1000;
const MAX_OPERATORS: usize = 10_000;

#[derive(Clone, Copy)]
pub enum Limit {
    Length,
    Nesting,
    CommandCount,
    ParserFailure,
}

impl Limit {
    pub fn description(self) -> &'static str {
        match self {
            Self::Length => "it is longer than 1 MB",
            Self::Nesting => "it is nested too deeply",
            Self::CommandCount => "it holds too many commands",
            Self::ParserFailure => "the shell parser gave up on it",
        }
    }
}

#[derive(PartialEq, Eq)]
enum Bracket {
    Substitution,
    Plain,
}

/// Counts quoted brackets and operators too, which is safe since the limits are far above real use.
pub fn too_deep_to_parse(code: &str) -> bool {
    let mut open = Vec::new();
    let mut substitutions = 0;
    let mut operators = 0;
    let mut previous = 0;
    for byte in code.bytes() {
        match (previous, byte) {
            (b'$', b'(' | b'{' | b'[') | (b'<' | b'>', b'(') => {
                open.push(Bracket::Substitution);
                substitutions += 1;
            }
            (_, b'(' | b'{' | b'[') => open.push(Bracket::Plain),
            (_, b')' | b'}' | b']') => {
                let closed = open.pop();
                if closed == Some(Bracket::Substitution) {
                    substitutions -= 1;
                }
            }
            (b'&', b'&') | (b'|', b'|') | (b'!', b' ' | b'\t') => operators += 1,
            _ => {}
        }
        if substitutions > MAX_SUBSTITUTION_DEPTH || open.len() > MAX_BRACKET_DEPTH || operators > MAX_OPERATORS {
            return true;
        }
        previous = byte;
    }
    false
}
