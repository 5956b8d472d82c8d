//! What a single line of Markdown is.

use std::ops::Range;

pub fn indent(text: &str) -> usize {
    text.chars().take_while(|c| c.is_whitespace()).map(|c| if c == '\t' { 4 } else { 1 }).sum()
}

/// The level and text of a `#` heading.
pub fn heading(text: &str) -> Option<(usize, &str)> {
    let hashes = text.trim_start_matches(' ');
    let rest = hashes.trim_start_matches('#');
    let level = hashes.len() - rest.len();
    let spaces = text.len() - hashes.len();
    let is_heading =
        (1..=6).contains(&level) && spaces < 4 && (rest.is_empty() || rest.starts_with(char::is_whitespace));
    is_heading.then(|| (level, rest.trim()))
}

/// The run of backticks or tildes that makes `text` a fence, and what follows it.
pub fn fence(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let mark = text.chars().next().filter(|c| matches!(c, '`' | '~'))?;
    let info = text.trim_start_matches(mark);
    let run = &text[..text.len() - info.len()];
    (run.len() >= 3 && !info.contains(mark)).then(|| (run, info.trim()))
}

/// The number and text of an item such as `3. text`.
pub fn numbered(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = &text[..text.len() - rest.len()];
    let rest = rest.strip_prefix(['.', ')'])?.strip_prefix(char::is_whitespace)?;
    (1..=6).contains(&number.len()).then(|| (number, rest.trim()))
}

/// The text of a bulleted or numbered item.
pub fn item(text: &str) -> Option<&str> {
    let bulleted =
        text.trim_start().strip_prefix(['-', '*', '+']).and_then(|rest| rest.strip_prefix(char::is_whitespace));
    bulleted.map(str::trim).or_else(|| numbered(text).map(|(_, rest)| rest))
}

/// `text` without its bullet, number or checkbox.
pub fn without_marker(text: &str) -> &str {
    Checkbox::of(text).map(|checkbox| checkbox.text).or_else(|| item(text)).unwrap_or_else(|| text.trim())
}

/// The label and value of `**Files**: a`, `- Files: a`, `_Files: a_` and the like.
pub fn field(text: &str) -> Option<(&str, &str)> {
    const LONGEST_LABEL: usize = 32;
    let (colon, mark) = text.char_indices().take(LONGEST_LABEL * 2).find(|(_, c)| matches!(c, ':' | '：'))?;
    let label = without_marker(&text[..colon]).trim_matches(['*', '_', ' ', '>']);
    let value = text[colon + mark.len_utf8()..].trim();
    let value = value.strip_prefix("**").unwrap_or(value).trim_start();
    let is_italic = text[..colon].contains('_') && !label.contains('_');
    let value = if is_italic { value.trim_matches(['_', ' ']) } else { value };
    let is_label = (1..=LONGEST_LABEL).contains(&label.len()) && !label.contains(['`', '.', '[', '|', '#']);
    is_label.then_some((label, value))
}

pub fn cells(row: &str) -> impl Iterator<Item = &str> {
    row.trim().trim_matches('|').split('|').map(str::trim)
}

#[derive(Debug, Clone)]
pub struct Checkbox<'a> {
    /// Where the character between the brackets is.
    pub mark: Range<usize>,
    pub ticked: bool,
    /// `-[x]`, which Markdown does not take for an item.
    pub lacks_space: bool,
    pub text: &'a str,
}

impl<'a> Checkbox<'a> {
    pub fn of(line: &'a str) -> Option<Self> {
        let start = line.trim_start();
        let after_digits = start.trim_start_matches(|c: char| c.is_ascii_digit());
        let after_bullet = if after_digits.len() < start.len() {
            after_digits.strip_prefix(['.', ')'])?
        } else {
            start.strip_prefix(['-', '*', '+'])?
        };
        let inside = after_bullet.trim_start().strip_prefix('[')?;
        let mark = inside.chars().next().filter(|c| " xX~-/!>?✓✔✅\u{a0}".contains(*c))?;
        let text = inside[mark.len_utf8()..].strip_prefix(']').filter(|text| !text.starts_with('('))?;
        let at = line.len() - inside.len();
        Some(Self {
            mark: at..at + mark.len_utf8(),
            ticked: "xX✓✔✅".contains(mark),
            lacks_space: after_bullet.starts_with('['),
            // Kiro marks an optional task with a star after the box.
            text: text.strip_prefix("* ").or_else(|| text.strip_prefix("\\* ")).unwrap_or(text).trim(),
        })
    }
}
