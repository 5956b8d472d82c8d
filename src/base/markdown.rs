//! Users' and agents' words in a Markdown record, where they make no HTML, link or image.

use super::escape;

/// Renderers disagree on very long runs of backticks.
const MAX_SPAN_BACKTICKS: usize = 3;
const INDENT: &str = "    ";

/// `text` on one line, also of a table. Its code spans stay as they are.
pub fn line(text: &str) -> String {
    let text = escape::one_line(text);
    let mut written = String::new();
    let mut rest = text.as_str();
    while let Some(start) = rest.find('`') {
        written += &escape_prose(&rest[..start]);
        rest = &rest[start..];
        let span = span_length(rest);
        let (code, after) = rest.split_at(span.unwrap_or_else(|| leading_backticks(rest)));
        // A table is cut into cells before its code is read.
        if span.is_some() && !code.contains('|') {
            written += code;
        } else {
            written += &escape_prose(code);
        }
        rest = after;
    }
    written + &escape_prose(rest)
}

fn leading_backticks(text: &str) -> usize {
    text.len() - text.trim_start_matches('`').len()
}

/// The length of the code span that `text` starts with, if it is closed.
fn span_length(text: &str) -> Option<usize> {
    let opening = leading_backticks(text);
    if opening > MAX_SPAN_BACKTICKS {
        return None;
    }
    let mut end = opening;
    loop {
        end += text[end..].find('`')?;
        let closing = leading_backticks(&text[end..]);
        end += closing;
        if closing == opening {
            return Some(end);
        }
    }
}

fn escape_prose(text: &str) -> String {
    let mut written = String::new();
    for (at, c) in text.char_indices() {
        let before = &text[..at];
        let after = &text[at + c.len_utf8()..];
        match c {
            '<' => written += "&lt;",
            '\\' | '`' | '|' | '[' => written.extend(['\\', c]),
            '&' if after.starts_with(|next: char| next.is_ascii_alphabetic() || next == '#') => written += "\\&",
            // No backslash keeps every renderer from linking an address. An invisible joiner does.
            _ if marks_address(before, c, after) => written.extend([c, escape::WORD_JOINER]),
            _ => written.push(c),
        }
    }
    written
}

/// Whether `c` is what makes a bare URL or mail address a link.
fn marks_address(before: &str, c: char, after: &str) -> bool {
    match c {
        ':' => after.starts_with("//"),
        '@' => {
            before.ends_with(|c: char| !c.is_whitespace() && c != '/')
                && after.starts_with(|c: char| !c.is_whitespace())
        }
        'w' | 'W' => after.starts_with('.') && ["ww", "wW", "Ww", "WW"].iter().any(|start| before.ends_with(start)),
        _ => false,
    }
}

/// Whether `text`, left as it is, might make HTML, a link or an image.
fn may_render_as_markup(text: &str) -> bool {
    let is_address = |(at, c): (usize, char)| marks_address(&text[..at], c, &text[at + c.len_utf8()..]);
    ["<", "](", "]:", "&#"].iter().any(|mark| text.contains(mark)) || text.char_indices().any(is_address)
}

/// `text` as the end of a line that is read back: as it is, or as code. A space before the code tells it from a code span
/// that was in the text.
pub fn value(text: &str) -> String {
    let text = escape::one_line(text);
    if may_render_as_markup(&text) { format!(" {}", escape::code_span(&text)) } else { text }
}

/// The text that [`value`] made `written` of.
pub fn from_value(written: &str) -> &str {
    match written.strip_prefix(" `") {
        Some(code) => code.trim_end().trim_matches('`').trim(),
        None => written.trim(),
    }
}

/// `text` as the body of a section that is read back. No line starts a heading or a fence. Text that might be markup, or
/// that escapes would alter, becomes an indented code block.
pub fn body(text: &str) -> String {
    let text = escape::printable(text.trim());
    let lines: Vec<String> = if needs_code_block(&text) {
        text.lines().map(|line| if line.is_empty() { String::new() } else { format!("{INDENT}{line}") }).collect()
    } else {
        text.lines().map(|line| if opens_block(line) { format!("\\{line}") } else { line.to_owned() }).collect()
    };
    lines.join("\n")
}

/// The text that [`body`] made `written` of.
pub fn from_body(written: &str) -> String {
    let unindented = written.lines().map(|line| if line.is_empty() { Some(line) } else { line.strip_prefix(INDENT) });
    if let Some(lines) = unindented.collect::<Option<Vec<_>>>()
        && needs_code_block(&lines.join("\n"))
    {
        return lines.join("\n").trim().to_owned();
    }
    let lines =
        written.trim().lines().map(|line| line.strip_prefix('\\').filter(|rest| opens_block(rest)).unwrap_or(line));
    lines.collect::<Vec<_>>().join("\n")
}

fn needs_code_block(text: &str) -> bool {
    let would_alter = |line: &str| {
        line.strip_prefix('\\').is_some_and(opens_block)
            || (line.starts_with(char::is_whitespace) && opens_block(line.trim_start()))
    };
    may_render_as_markup(text) || text.lines().any(would_alter)
}

fn opens_block(line: &str) -> bool {
    let is_rule = !line.trim_end().is_empty() && line.trim_end().chars().all(|c| matches!(c, '-' | '='));
    is_rule || ["#", "```", "~~~", "<"].iter().any(|start| line.starts_with(start))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use pulldown_cmark::{Event, Options, Parser, Tag};

    use super::*;

    fn is_live(markdown: &str) -> bool {
        Parser::new_ext(markdown, Options::ENABLE_TABLES).any(|event| {
            matches!(event, Event::Html(_) | Event::InlineHtml(_) | Event::Start(Tag::Link { .. } | Tag::Image { .. }))
        })
    }

    #[test]
    fn code_stays_readable_and_the_rest_is_escaped() {
        assert_eq!(line("`Vec<T>` is <b>, [a](b) ` x"), r"`Vec<T>` is &lt;b>, \[a](b) \` x");
        assert_eq!(line("http://a.b www.a.b me@a.b").replace('\u{2060}', "_"), "http:_//a.b www_.a.b me@_a.b");
    }

    #[test]
    fn what_was_written_before_code_blocks_reads_the_same() {
        assert_eq!(from_body("\n\\<b> and \\[a](b)\n\\# c\n    <d>\n"), "<b> and \\[a](b)\n# c\n    <d>");
        assert_eq!(from_value("`Vec<T>`"), "`Vec<T>`");
    }

    proptest! {
        #[test]
        fn no_words_are_live_and_all_read_back(text in r"(<b>|\[a\]|\(b\)|: b|`|``|\\|\||!|#|-|é| |    |\n){0,14}") {
            let cell = line(&text);
            let item = value(&text);
            let section = body(&text);
            let record = format!("- {cell}\n\n| a | b |\n|---|---|\n| {cell} | {cell} |\n\n- {item}\n\n## A\n\n{section}\n");
            prop_assert!(!is_live(&record), "{}", record);
            prop_assert_eq!(from_value(&item), escape::one_line(&text));
            prop_assert_eq!(from_body(&section), text.trim());
        }
    }
}
