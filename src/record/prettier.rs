//! Markdown records as Prettier's defaults leave them, so that they turn no project's format check red.

const START: &str = "<!-- prettier-ignore-start -->";
const END: &str = "<!-- prettier-ignore-end -->";

/// Blocks in a row that are fenced off together, or one block that needs no fence.
struct BlockGroup {
    text: String,
    needs_fence: bool,
}

impl BlockGroup {
    fn takes_in(&self, block: &str) -> bool {
        // Two lists with a blank line between them are one loose list.
        let continues_list = is_item(block) && self.text.lines().last().is_some_and(is_item);
        continues_list || (self.needs_fence && !is_plain(block))
    }

    fn render(self) -> String {
        if self.needs_fence { format!("{START}\n\n{}\n\n{END}", self.text) } else { self.text }
    }
}

/// `text` with each block that a formatter might rewrite fenced off. Tables and users' words thus stay as they are.
pub fn fenced(text: &str) -> String {
    let plain = unfenced(text);
    let blocks = plain.split("\n\n").map(|block| block.trim_matches('\n')).filter(|block| !block.trim().is_empty());
    let mut groups: Vec<BlockGroup> = Vec::new();
    for block in blocks {
        match groups.last_mut() {
            Some(group) if group.takes_in(block) => {
                group.text += &format!("\n\n{block}");
                group.needs_fence = true;
            }
            _ => groups.push(BlockGroup { text: block.to_owned(), needs_fence: !is_plain(block) }),
        }
    }
    groups.into_iter().map(BlockGroup::render).collect::<Vec<_>>().join("\n\n") + "\n"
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

/// Whether `block` is one line, one list or one paragraph, with nothing in it that Prettier would change.
fn is_plain(block: &str) -> bool {
    let is_of_one_kind = block.lines().count() == 1
        || block.lines().all(is_item)
        || block.lines().all(|line| line.starts_with(char::is_alphanumeric));
    is_of_one_kind && block.lines().all(has_no_markup)
}

fn has_no_markup(line: &str) -> bool {
    let words = line.trim_start().trim_start_matches(['#', '-']).trim_start();
    let is_numbered = words.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(['.', ')']);
    words.starts_with(char::is_alphanumeric)
        && !is_numbered
        && !words.contains(['*', '|', '\\', '[', '<', '&', '`', '~', '$', '\t', '#'])
        && !words.contains("  ")
        && !words.ends_with(' ')
        && has_underscores_only_inside_words(words)
}

fn has_underscores_only_inside_words(text: &str) -> bool {
    text.match_indices('_')
        .all(|(at, _)| text[..at].ends_with(char::is_alphanumeric) && text[at + 1..].starts_with(char::is_alphanumeric))
}
