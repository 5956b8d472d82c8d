//! Matching words and phrases whatever their letter case and the punctuation around them.

pub fn strip_prefix_ignoring_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

pub fn is_one_of(word: &str, words: &[&str]) -> bool {
    words.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Whether one of `parts`, none of which is empty, is anywhere in `text`.
pub fn contains_any(text: &str, parts: &[&str]) -> bool {
    let holds = |part: &[u8]| {
        // Comparing one byte first is what makes this cheap. Setting this bit folds the case of a letter.
        let may_start = |window: &&[u8]| window[0] | 0x20 == part[0] | 0x20;
        text.as_bytes().windows(part.len()).filter(may_start).any(|window| window.eq_ignore_ascii_case(part))
    };
    parts.iter().any(|part| holds(part.as_bytes()))
}

/// `text` cut at each of `separators` in turn, keeping what comes before.
pub fn before_any<'a>(mut text: &'a str, separators: &[&str]) -> &'a str {
    for separator in separators {
        if let Some((before, _)) = text.split_once(separator) {
            text = before;
        }
    }
    text
}

pub fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

pub fn first(text: &str) -> &str {
    split(text).next().unwrap_or_default()
}

/// Whether `value` is a way to say "nothing".
pub fn says_none(value: &str) -> bool {
    let word = first(value);
    word.is_empty()
        || is_one_of(word, &["none", "no", "nothing", "ninguna", "ninguno", "なし", "无", "無"])
        || strip_prefix_ignoring_case(value.trim_start_matches(['*', '_', '(']), "n/a").is_some()
}

/// Adds one line to `prose`: its words in lower case with a space on each side, without code and quotations.
/// A phrase is then found by plain search, and its line by counting line breaks.
pub fn push_line(prose: &mut String, line: &str) {
    prose.push(' ');
    let mut closer = None;
    for (at, c) in line.char_indices() {
        match (closer, c) {
            (Some(end), _) if c == end => closer = None,
            (Some(_), _) => {}
            (None, '`' | '"' | '“') => {
                closer = Some(if c == '“' { '”' } else { c });
                prose.push_str(if prose.ends_with(' ') { "` " } else { " ` " });
            }
            (None, _) if c.is_alphanumeric() => prose.push(c.to_ascii_lowercase()),
            // Inside a word it joins a name; at its edge it is emphasis.
            (None, '_') if !prose.ends_with(' ') && line[at + 1..].starts_with(char::is_alphanumeric) => prose.push(c),
            (None, _) if !prose.ends_with(' ') => prose.push(' '),
            (None, _) => {}
        }
    }
    prose.push_str(if prose.ends_with(' ') { "\n" } else { " \n" });
}

pub fn of_line(line: &str) -> String {
    let mut prose = String::with_capacity(line.len() + 3);
    push_line(&mut prose, line);
    prose
}

/// The first of `phrases` that stands in `prose`, with the number of lines before it.
pub fn find_phrase(prose: &str, phrases: &[&'static str]) -> Option<(&'static str, usize)> {
    // Most phrases are ruled out at once, because no word opens as they do.
    let slot = |first: u8, second: u8| usize::from(first.wrapping_mul(27).wrapping_add(second));
    let mut opens = [false; 256];
    for bytes in prose.as_bytes().windows(3).filter(|bytes| bytes[0] == b' ') {
        opens[slot(bytes[1], bytes[2])] = true;
    }
    let may_stand = |phrase: &str| match phrase.as_bytes() {
        [first, second, ..] => opens[slot(*first, *second)],
        _ => true,
    };
    for &phrase in phrases {
        if !may_stand(phrase) || !prose.contains(phrase) {
            continue;
        }
        for (at, _) in prose.match_indices(phrase) {
            if prose[..at].ends_with(' ') && prose[at + phrase.len()..].starts_with(' ') {
                return Some((phrase, prose[..at].matches('\n').count()));
            }
        }
    }
    None
}
