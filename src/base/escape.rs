//! Keeps users' text from becoming syntax in a terminal, a table, YAML or a command.

/// Invisible. It keeps a renderer from recognising a mention or an address.
pub(super) const WORD_JOINER: char = '\u{2060}';

/// `text` without control characters that a terminal would act on. Line breaks and tabs stay.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for c in text.chars() {
        let changes_direction = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match c {
            '\r' => {}
            '\n' | '\t' => printable.push(c),
            _ if c.is_control() || changes_direction => printable.push(char::REPLACEMENT_CHARACTER),
            _ => printable.push(c),
        }
    }
    printable
}

/// `text` on one printable line.
pub fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// A path on one printable line. Its spaces stay, and a line break is spelled `\n`.
pub fn one_line_path(path: &str) -> String {
    let spelled = path.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t");
    printable(&spelled.replace(['\u{2028}', '\u{2029}'], "\u{fffd}"))
}

/// `text` within a line of Markdown. On GitHub it also mentions nobody and closes no issue.
pub fn markdown_text(text: &str) -> String {
    let chars: Vec<char> = printable(&text.replace(['\n', '\t', '\u{2028}', '\u{2029}'], " ")).chars().collect();
    let is_word = |at: usize| chars.get(at).is_some_and(|c| c.is_alphanumeric());
    let mut escaped = String::new();
    for (at, &c) in chars.iter().enumerate() {
        match c {
            '_' if at > 0 && is_word(at - 1) && is_word(at + 1) => escaped.push(c),
            '@' | '#' if is_word(at + 1) => escaped.extend([c, WORD_JOINER]),
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '&' | '~' | '$' => escaped.extend(['\\', c]),
            '#' | '>' | '-' | '+' if at == 0 => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// `text` as inline code of Markdown.
pub fn code_span(text: &str) -> String {
    if text.trim().is_empty() {
        return String::new();
    }
    let most_backticks = text.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    let fence = "`".repeat(most_backticks + 1);
    let gap = if most_backticks > 0 { " " } else { "" };
    format!("{fence}{gap}{}{gap}{fence}", one_line(text))
}

/// At most `limit` characters of `text`, the last being an ellipsis if it was cut.
pub fn clipped(text: &str, limit: usize) -> String {
    if text.chars().nth(limit).is_none() {
        return text.to_owned();
    }
    text.chars().take(limit.saturating_sub(1)).chain(['…']).collect()
}

/// `text` as one word of a POSIX shell command.
pub fn shell_word(text: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "_-./:=@+,".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// `text` as a YAML scalar that every YAML reader takes for a string, also inside `{}` and `[]`.
pub fn yaml_scalar(text: &str) -> String {
    const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    let plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./ ".contains(c))
        && !text.ends_with(' ')
        && !KEYWORDS.iter().any(|keyword| text.eq_ignore_ascii_case(keyword));
    if plain {
        return text.to_owned();
    }
    let needs_escape =
        |c: char| c.is_control() || matches!(c, '\\' | '\u{2028}' | '\u{2029}' | '\u{feff}'..='\u{ffff}');
    // Prettier prefers single quotes to escaped double ones.
    if text.contains('"') && !text.contains(needs_escape) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            c if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}') => {
                quoted.push_str(&format!("\\u{:04x}", u32::from(c)));
            }
            c => quoted.push(c),
        }
    }
    quoted + "\""
}

/// `text` on one line of at most `limit` characters.
pub fn short(text: &str, limit: usize) -> String {
    clipped(&one_line(text), limit)
}

#[cfg(test)]
mod tests {
    use super::{clipped, one_line_path, printable, shell_word, yaml_scalar};

    #[test]
    fn yaml_scalars_read_back_as_the_same_text() {
        for text in
            ["plain", "no", "012", "a: b", "x # y", "{a}, [b]", "'\"\\", "a\nb\u{1b}\u{85}\u{2028}", "", " é ", "1e3"]
        {
            let map: std::collections::BTreeMap<String, serde_yaml::Value> =
                serde_yaml::from_str(&format!("{{k: {}}}", yaml_scalar(text))).unwrap();
            assert_eq!(map["k"].as_str(), Some(text));
        }
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
        assert_eq!(one_line_path("a  b\nc"), r"a  b\nc");
        assert_eq!(printable("\u{1b}[2Jx"), "\u{fffd}[2Jx");
        assert_eq!(clipped("äöüß", 3), "äö…");
    }
}
