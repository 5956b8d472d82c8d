//! Cuts a sentence into the parts that statements about order are made of.

use super::words::is_one_of;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    Word(&'a str),
    /// What joins a list: a comma, "and", a slash.
    And,
    /// What joins the ends of a range: a dash, "through".
    Through,
    Arrow,
    Open,
    Close,
    Colon,
    /// The end of a clause, or a sign that means nothing here.
    Stop,
}

pub fn of(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        let token = match c {
            _ if c.is_ascii_alphanumeric() => {
                length = word_length(rest);
                Some(match &rest[..length] {
                    word if is_one_of(word, &["and", "y"]) => Token::And,
                    word if is_one_of(word, &["through", "thru"]) => Token::Through,
                    word => Token::Word(word),
                })
            }
            _ if c.is_alphanumeric() => {
                length = rest.find(|c: char| c.is_ascii() || !c.is_alphanumeric()).unwrap_or(rest.len());
                Some(Token::Word(&rest[..length]))
            }
            '[' if rest.starts_with("[P]") => {
                length = 3;
                None
            }
            '-' | '=' if rest[1..].starts_with('>') => {
                length = 2;
                Some(Token::Arrow)
            }
            '-' if rest.starts_with("-->") => None,
            '.' if rest.starts_with("..") => {
                length = rest.len() - rest.trim_start_matches('.').len();
                Some(Token::Through)
            }
            '→' | '⇒' | '►' | '▶' | '⟶' => Some(Token::Arrow),
            '-' | '–' | '~' | '〜' => Some(Token::Through),
            ',' | '+' | '&' | '/' | '、' | '，' | '∥' => Some(Token::And),
            '(' | '（' => Some(Token::Open),
            ')' | '）' => Some(Token::Close),
            ':' | '：' => Some(Token::Colon),
            '*' | '_' | '`' | '[' | ']' | '#' | '─' => None,
            _ if c.is_whitespace() => None,
            _ => Some(Token::Stop),
        };
        // A comma before "and" joins once.
        let is_second_and = token == Some(Token::And) && tokens.last() == Some(&Token::And);
        if let Some(token) = token
            && !is_second_and
        {
            tokens.push(token);
        }
        rest = &rest[length..];
    }
    tokens
}

/// Keeps `T063.5` and `AUTH-001` whole, and cuts `T003-T007`.
fn word_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut has_digit = false;
    for (at, byte) in bytes.iter().enumerate() {
        let before_digit = bytes.get(at + 1).is_some_and(u8::is_ascii_digit);
        let joiner = if has_digit { b'.' } else { b'-' };
        let joins = before_digit && *byte == joiner;
        if !byte.is_ascii_alphanumeric() && !joins {
            return at;
        }
        has_digit |= byte.is_ascii_digit();
    }
    bytes.len()
}
