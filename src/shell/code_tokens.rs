//! A rough tokenizer that serves for Python, JavaScript, Perl, Ruby and PHP alike.

use Token::{Name, Symbol, Text};

/// An expression is read no further than this.
const MAX_EXPRESSION_TOKENS: usize = 64;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token<'a> {
    Name(&'a str),
    /// A string literal, without its quotes.
    Text(&'a str),
    Symbol(char),
}

pub fn tokenize<'a>(code: &'a str, comment_start: &str) -> Vec<Token<'a>> {
    let mut tokens = Vec::new();
    let mut rest = code;
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        if c.is_alphanumeric() || c == '_' {
            length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            let is_string_prefix = length <= 2 && rest[length..].starts_with(['\'', '"']);
            if !is_string_prefix {
                tokens.push(Name(&rest[..length]));
            }
        } else if matches!(c, '\'' | '"' | '`') {
            let quote_length = if rest.as_bytes().starts_with(&[c as u8; 3]) { 3 } else { 1 };
            let (quote, after) = rest.split_at(quote_length);
            let text = up_to_closing_quote(after, quote);
            tokens.push(Text(text));
            length = (text.len() + 2 * quote_length).min(rest.len());
        } else if rest.starts_with(comment_start) {
            length = rest.find('\n').unwrap_or(rest.len());
        } else if c == '\n' || !c.is_whitespace() {
            tokens.push(Symbol(c));
        }
        rest = &rest[length..];
    }
    tokens
}

fn up_to_closing_quote<'a>(text: &'a str, quote: &str) -> &'a str {
    for (at, _) in text.match_indices(quote) {
        let backslashes = text[..at].bytes().rev().take_while(|byte| *byte == b'\\').count();
        if backslashes % 2 == 0 {
            return &text[..at];
        }
    }
    text
}

/// The tokens up to one of `ends`, or to the bracket that closes the one we are in.
pub fn until<'a>(tokens: &'a [Token<'a>], ends: &[char]) -> &'a [Token<'a>] {
    let tokens = &tokens[..tokens.len().min(MAX_EXPRESSION_TOKENS)];
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate() {
        match token {
            Symbol('(' | '[' | '{') => depth += 1,
            Symbol(')' | ']' | '}') if depth == 0 => return &tokens[..at],
            Symbol(')' | ']' | '}') => depth -= 1,
            Symbol(symbol) if depth == 0 && ends.contains(symbol) => return &tokens[..at],
            _ => {}
        }
    }
    tokens
}

/// The comma-separated parts of a call or a list, from just inside its bracket.
pub fn arguments<'a>(inside: &'a [Token<'a>]) -> Vec<&'a [Token<'a>]> {
    let mut arguments = Vec::new();
    let mut rest = Some(until(inside, &[]));
    while let Some(tokens) = rest {
        let argument = until(tokens, &[',']);
        arguments.push(argument);
        rest = tokens.get(argument.len() + 1..);
    }
    arguments
}

/// What a method is called on: the name or the bracketed expression before its dot.
pub fn receiver<'a>(before: &'a [Token<'a>]) -> &'a [Token<'a>] {
    match before {
        [.., name @ Name(_), Symbol('.')] => std::slice::from_ref(name),
        [head @ .., Symbol(')'), Symbol('.')] => match head.split_at(start_of_open_bracket(head)) {
            ([.., Name("require"), _], _) => &[Name("fs")],
            (_, inside) => inside,
        },
        _ => &[],
    }
}

/// The position just after the `(` that is still open at the end of `tokens`.
fn start_of_open_bracket(tokens: &[Token]) -> usize {
    let earliest = tokens.len().saturating_sub(MAX_EXPRESSION_TOKENS);
    let mut depth = 0;
    for at in (earliest..tokens.len()).rev() {
        match tokens[at] {
            Symbol(')') => depth += 1,
            Symbol('(') if depth == 0 => return at + 1,
            Symbol('(') => depth -= 1,
            _ => {}
        }
    }
    earliest
}
