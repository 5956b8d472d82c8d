//! Finds the YAML block that ends an agent's message, and reads it as loosely as models write it.

use std::path::Path;

use crate::base::escape;
use crate::base::yaml::{self, Yaml};

const MAX_BYTES: usize = 256 << 10;
/// A bracket that is still open after this much text takes in no more lines.
const MAX_UNCLOSED_BYTES: usize = 4096;
const KEYS: [&str; 20] = [
    "task",
    "status",
    "verdict",
    "lens",
    "lenses",
    "findings",
    "files_written",
    "interfaces_changed",
    "summary",
    "issues",
    "conventions_gaps",
    "contract_violations",
    "convention_violations",
    "fix_suggestion",
    "triage",
    "severity",
    "file",
    "line",
    "what",
    "dimension",
];
/// Keys whose value is a word or a list of words, so that a comment after it is no part of it.
const WORD_KEYS: [&str; 8] = ["task", "status", "verdict", "lens", "lenses", "triage", "severity", "line"];

pub struct ReportBlock {
    pub fields: Yaml,
    pub prose_before: String,
    pub prose_after: String,
}

pub fn last(message: &str) -> Result<ReportBlock, String> {
    if message.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    if message.len() > MAX_BYTES {
        return Err(format!("it is longer than the limit of {} KB", MAX_BYTES >> 10));
    }
    let lines: Vec<&str> = message.lines().collect();
    let status = status_line(&lines).ok_or("it has no `status:` line")?;
    let margin = indent(lines[status]);
    let is_bulleted = lines[status].trim_start().starts_with("- ");
    let start = first_line(&lines[..status], margin, is_bulleted);
    let end = status + lines[status..].iter().take_while(|line| belongs(line, margin)).count();
    let dedented = lines[start..end].iter().map(|line| {
        let line = line.get(margin..).unwrap_or_default();
        // A report written as a bulleted list of keys is read without the bullets.
        if is_bulleted { line.strip_prefix("- ").unwrap_or(line) } else { line }
    });
    let fields = yaml::parse(&normalised(dedented), Path::new("report"), 1).map_err(|error| error.cause)?;
    Ok(ReportBlock { fields, prose_before: lines[..start].join("\n"), prose_after: lines[end..].join("\n") })
}

/// The index of the last report's `status:` line. A `status` deeper down belongs to a finding or is quoted in one.
fn status_line(lines: &[&str]) -> Option<usize> {
    let is_status = |line: &&str| key_line(line).is_some_and(|parsed| parsed.key == "status");
    let mut status = lines.iter().rposition(is_status)?;
    while let Some(earlier) = lines[..status].iter().rposition(is_status) {
        let margin = indent(lines[earlier]);
        let encloses =
            margin < indent(lines[status]) && lines[earlier..status].iter().all(|line| belongs(line, margin));
        if !encloses {
            break;
        }
        status = earlier;
    }
    Some(status)
}

/// The index of the block's first key among the lines `before` its status; their length if the status is the first.
fn first_line(before: &[&str], margin: usize, is_bulleted: bool) -> usize {
    let mut first = before.len();
    for (index, line) in before.iter().enumerate().rev() {
        if !belongs(line, margin) {
            break;
        }
        let Some(parsed) = key_line(line) else { continue };
        if indent(line) == margin && parsed.is_item == is_bulleted && KEYS.contains(&parsed.key.as_str()) {
            first = index;
        }
    }
    first
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

/// Whether `line` can be part of a block whose keys are indented by `margin`.
fn belongs(line: &str, margin: usize) -> bool {
    let text = line.trim();
    if text.is_empty() || indent(line) > margin {
        return true;
    }
    indent(line) == margin
        && (list_item(text).is_some() || text.starts_with("# ") || text == "]" || key_line(line).is_some())
}

/// What follows the bullet or the number that starts `text`.
fn list_item(text: &str) -> Option<&str> {
    if let Some(item) = text.strip_prefix("- ").or(text.strip_prefix("* ")) {
        return Some(item);
    }
    let (number, item) = text.split_once(". ")?;
    number.parse::<u8>().is_ok().then_some(item)
}

struct KeyLine<'a> {
    is_item: bool,
    key: String,
    value: &'a str,
}

/// Reads `key: value`, `**key:** value`, `**key**: value` and `**key: value**`, after a bullet too.
fn key_line(line: &str) -> Option<KeyLine<'_>> {
    let text = line.trim();
    let after_bullet = text.strip_prefix("- ");
    let is_item = after_bullet.is_some();
    let (written_key, mut value) = after_bullet.map_or(text, str::trim_start).split_once(':')?;
    let key = written_key.trim_matches(['*', '_', '`']).to_ascii_lowercase().replace(['-', ' '], "_");
    if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_') {
        return None;
    }
    let is_bold_open = written_key.starts_with("**") && !written_key.ends_with("**");
    if is_bold_open {
        value = value.strip_prefix("**").or_else(|| value.strip_suffix("**")).unwrap_or(value);
    }
    // An unknown key must look like YAML, or any prose with a colon would pass for one.
    let is_known = KEYS.contains(&key.as_str()) || key == "fix";
    let looks_like_yaml =
        !is_item && !written_key.contains(' ') && (value.is_empty() || value.starts_with([' ', '\t']));
    (is_known || looks_like_yaml).then(|| KeyLine { is_item, key, value: value.trim() })
}

/// A line that starts a value: a key, or an item of a list.
struct ValueStart {
    /// The bullet and the key, as YAML.
    head: String,
    value: String,
    /// Lines that are indented further continue the value.
    depth: usize,
}

impl ValueStart {
    fn parse(line: &str) -> Option<Self> {
        let margin = indent(line);
        let Some(KeyLine { is_item, key, value }) = key_line(line) else {
            let item = list_item(line.trim())?.trim();
            return Some(Self { head: "- ".to_owned(), value: cleaned(item, false), depth: margin });
        };
        let bullet = if is_item { "- " } else { "" };
        let value = cleaned(value, WORD_KEYS.contains(&key.as_str()));
        Some(Self { head: format!("{bullet}{key}: "), value, depth: margin + bullet.len() })
    }

    fn is_continued_by(&self, line: &str) -> bool {
        let value = &self.value;
        (!value.is_empty() && indent(line) > self.depth)
            || (value.len() < MAX_UNCLOSED_BYTES && has_open_bracket(value))
    }
}

/// `value` without a comment. The marker of a block scalar becomes a space, so that the lines below continue it.
fn cleaned(mut value: &str, is_word: bool) -> String {
    if is_word || value.starts_with('#') {
        value = value.split('#').next().unwrap_or_default().trim();
    }
    if matches!(value, "|" | "|-" | "|+" | ">" | ">-" | ">+") { " ".to_owned() } else { value.to_owned() }
}

fn has_open_bracket(value: &str) -> bool {
    value.starts_with(['[', '{']) && value.matches(['[', '{']).count() > value.matches([']', '}']).count()
}

/// The lines as valid YAML: keys plain and in lower case, and free text quoted.
fn normalised<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let mut lines = lines.filter(|line| !line.trim().is_empty()).peekable();
    let mut yaml = String::new();
    while let Some(line) = lines.next() {
        let Some(mut start) = ValueStart::parse(line) else {
            yaml += &format!("{line}\n");
            continue;
        };
        while let Some(more) = lines.next_if(|next| start.is_continued_by(next)) {
            start.value.push(' ');
            start.value.push_str(more.trim());
        }
        let margin = indent(line);
        yaml += &format!("{:margin$}{}{}\n", "", start.head, scalar(start.value.trim()));
    }
    yaml
}

fn scalar(value: &str) -> String {
    let is_yaml = value.starts_with(['[', '{', '"', '\'']) && yaml::parse(value, Path::new("report"), 1).is_ok();
    if is_yaml || matches!(value, "" | "null" | "~") { value.to_owned() } else { escape::yaml_scalar(value) }
}
