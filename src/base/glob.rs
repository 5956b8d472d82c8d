//! Wildcards, matched without compiling anything: the hook can't afford a regex.

use gix_glob::wildmatch::Mode;

const MAX_ALTERNATIVES: usize = 256;

/// Whether `path` matches `pattern`, where `*` stops at a slash and `**` does not.
pub fn matches(pattern: &str, path: &str) -> bool {
    gix_glob::wildmatch(pattern.into(), path.into(), Mode::NO_MATCH_SLASH_LITERAL)
}

/// `a{b,c}` as `ab` and `ac`.
pub fn expand_braces(pattern: &str) -> Vec<String> {
    let mut done = Vec::new();
    let mut pending = vec![pattern.to_owned()];
    while let Some(text) = pending.pop() {
        match innermost_group(&text) {
            Some((open, close)) if done.len() + pending.len() < MAX_ALTERNATIVES => {
                let choices = text[open + 1..close].rsplit(',').take(MAX_ALTERNATIVES);
                pending.extend(choices.map(|choice| [&text[..open], choice, &text[close + 1..]].concat()));
            }
            _ => done.push(text),
        }
    }
    done
}

/// The positions of the braces around the first innermost list of choices.
fn innermost_group(text: &str) -> Option<(usize, usize)> {
    let mut open = None;
    let mut has_comma = false;
    for (at, byte) in text.bytes().enumerate() {
        match (byte, open) {
            (b'{', _) => {
                open = Some(at);
                has_comma = false;
            }
            (b',', _) => has_comma = true,
            (b'}', Some(start)) if has_comma => return Some((start, at)),
            (b'}', _) => open = None,
            _ => {}
        }
    }
    None
}
