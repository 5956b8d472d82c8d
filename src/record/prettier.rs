//! Markdown records as Prettier's defaults leave them, so that they turn no project's format check red.

const START: &str = "<!-- prettier-ignore-start -->";
const END: &str = "<!-- prettier-ignore-end -->";

/// `text` with each block that a formatter might rewrite fenced off. Tables and users' words thus stay as they are.
pub fn steady(text: &str) -> String {
    let plain = unfenced(text);
    let blocks = plain.split("\n\n").map(|block| block.trim_matches('\n')).filter(|block| !block.trim().is_empty());
    let mut runs: Vec<(bool, String)> = Vec::new();
    for block in blocks {
        // Two lists with a blank line between them are one loose list.
        let goes_on = runs.last().is_some_and(|(_, last)| is_item(block) && last.lines().last().is_some_and(is_item));
        match runs.last_mut() {
            Some((is_safe, last)) if goes_on || (!*is_safe && !is_plain(block)) => {
                (*is_safe, *last) = (false, format!("{last}\n\n{block}"))
            }
            _ => runs.push((is_plain(block), block.to_owned())),
        }
    }
    let fenced = |(is_safe, run): (bool, String)| if is_safe { run } else { format!("{START}\n\n{run}\n\n{END}") };
    runs.into_iter().map(fenced).collect::<Vec<_>>().join("\n\n") + "\n"
}

pub fn unfenced(text: &str) -> String {
    // Only at the start of a line: elsewhere these are somebody's words.
    let start = format!("{START}\n\n");
    let text = text.strip_prefix(&start).unwrap_or(text);
    text.replace(&format!("\n{start}"), "\n").replace(&format!("\n\n{END}"), "")
}

fn is_item(line: &str) -> bool {
    line.trim_start().starts_with("- ")
}

fn is_plain(block: &str) -> bool {
    let has_no_syntax = |line: &str| {
        let words = line.trim_start().trim_start_matches(['#', '-']).trim_start();
        let is_inner = |(at, _): (usize, &str)| {
            words[..at].ends_with(char::is_alphanumeric) && words[at + 1..].starts_with(char::is_alphanumeric)
        };
        let is_numbered = words.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(['.', ')']);
        words.starts_with(char::is_alphanumeric)
            && !is_numbered
            && !words.contains(['*', '|', '\\', '[', '<', '&', '`', '~', '$', '\t', '#'])
            && !words.contains("  ")
            && !words.ends_with(' ')
            && words.match_indices('_').all(is_inner)
    };
    let is_of_one_kind = block.lines().count() == 1
        || block.lines().all(is_item)
        || block.lines().all(|line| line.starts_with(char::is_alphanumeric));
    is_of_one_kind && block.lines().all(has_no_syntax)
}
