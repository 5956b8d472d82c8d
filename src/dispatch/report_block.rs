//! Finds the YAML block that ends an agent's message, and reads it as loosely as models write it.

use std::path::Path;

use crate::base::escape;
use crate::base::yaml::{self, Yaml};

const MAX_BYTES: usize = 256 << 10;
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

pub struct Block {
    pub fields: Yaml,
    /// The prose before it, and after it.
    pub foreword: String,
    pub afterword: String,
}

pub fn last(message: &str) -> Result<Block, String> {
    if message.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    if message.len() > MAX_BYTES {
        return Err(format!("it is longer than the limit of {} KB", MAX_BYTES >> 10));
    }
    let lines: Vec<&str> = message.lines().collect();
    let is_status = |line: &&str| key_line(line).is_some_and(|entry| entry.key == "status");
    let mut status = lines.iter().rposition(is_status).ok_or("it has no `status:` line")?;
    // A `status` deeper down belongs to a finding or is quoted in one.
    while let Some(outer) = lines[..status].iter().rposition(is_status).filter(|at| {
        indent(lines[*at]) < indent(lines[status])
            && lines[*at..status].iter().all(|line| belongs(line, indent(lines[*at])))
    }) {
        status = outer;
    }
    let margin = indent(lines[status]);
    let is_item = lines[status].trim_start().starts_with("- ");
    let is_own_key = |line: &&str| {
        indent(line) == margin
            && key_line(line).is_some_and(|entry| KEYS.contains(&entry.key.as_str()) && entry.is_item == is_item)
    };
    let reach = status - lines[..status].iter().rev().take_while(|line| belongs(line, margin)).count();
    let start = reach + lines[reach..status].iter().position(is_own_key).unwrap_or(status - reach);
    let end = status + lines[status..].iter().take_while(|line| belongs(line, margin)).count();
    // A report written as a bulleted list of keys is read without the bullets.
    let dedented = lines[start..end]
        .iter()
        .map(|line| line.get(margin..).unwrap_or_default())
        .map(|line| if is_item { line.strip_prefix("- ").unwrap_or(line) } else { line });
    let fields = yaml::parse(&normalised(dedented), Path::new("report"), 1).map_err(|error| error.cause)?;
    Ok(Block { fields, foreword: lines[..start].join("\n"), afterword: lines[end..].join("\n") })
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

fn belongs(line: &str, margin: usize) -> bool {
    let text = line.trim();
    let is_list_item = text.starts_with("- ")
        || text.starts_with("* ")
        || text.split_once(". ").is_some_and(|(number, _)| number.parse::<u8>().is_ok());
    let is_at_margin =
        indent(line) == margin && (is_list_item || text.starts_with("# ") || text == "]" || key_line(line).is_some());
    text.is_empty() || (indent(line) > margin) || is_at_margin
}

struct KeyLine<'a> {
    is_item: bool,
    key: String,
    value: &'a str,
}

/// Reads `key: value`, `**key:** value`, `**key**: value` and `**key: value**`, after a bullet too.
fn key_line(line: &str) -> Option<KeyLine<'_>> {
    let text = line.trim();
    let (is_item, text) = text.strip_prefix("- ").map_or((false, text), |rest| (true, rest.trim_start()));
    let (written, value) = text.split_once(':')?;
    let key = written.trim_matches(['*', '_', '`']).to_ascii_lowercase().replace(['-', ' '], "_");
    let is_name = !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    let is_bold_open = written.starts_with("**") && !written.ends_with("**");
    let value = if is_bold_open {
        value.strip_prefix("**").or_else(|| value.strip_suffix("**")).unwrap_or(value)
    } else {
        value
    };
    let is_known = KEYS.contains(&key.as_str()) || key == "fix";
    (is_name
        && (is_known || (!is_item && !written.contains(' ')))
        && (value.is_empty() || value.starts_with([' ', '\t']) || is_known))
        .then(|| KeyLine { is_item, key, value: value.trim() })
}

/// The lines as valid YAML: keys plain and in lower case, and free text quoted.
fn normalised<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let (mut out, mut lines) = (String::new(), lines.filter(|line| !line.trim().is_empty()).peekable());
    while let Some(line) = lines.next() {
        let (margin, text) = (indent(line), line.trim());
        let numbered = text.split_once(". ").filter(|(number, _)| number.parse::<u8>().is_ok()).map(|(_, rest)| rest);
        let (head, value, is_word, depth) =
            match (key_line(line), text.strip_prefix("- ").or(text.strip_prefix("* ")).or(numbered)) {
                (Some(KeyLine { is_item, key, value }), _) => (
                    format!("{}{key}: ", if is_item { "- " } else { "" }),
                    value,
                    WORD_KEYS.contains(&key.as_str()),
                    margin + 2 * usize::from(is_item),
                ),
                (None, Some(item)) => ("- ".to_owned(), item.trim(), false, margin),
                (None, None) => {
                    out.push_str(&format!("{line}\n"));
                    continue;
                }
            };
        let mut value =
            if is_word || value.starts_with('#') { value.split('#').next().unwrap_or_default().trim() } else { value }
                .to_owned();
        if matches!(value.as_str(), "|" | "|-" | "|+" | ">" | ">-" | ">+") {
            value = " ".to_owned();
        }
        let is_open = |value: &str| {
            value.starts_with(['[', '{']) && value.matches(['[', '{']).count() > value.matches([']', '}']).count()
        };
        while let Some(more) =
            lines.next_if(|next| (!value.is_empty() && indent(next) > depth) || (value.len() < 4096 && is_open(&value)))
        {
            value.push(' ');
            value.push_str(more.trim());
        }
        out.push_str(&format!("{:margin$}{head}{}\n", "", scalar(value.trim())));
    }
    out
}

fn scalar(value: &str) -> String {
    let is_yaml = value.starts_with(['[', '{', '"', '\'']) && yaml::parse(value, Path::new("report"), 1).is_ok();
    if is_yaml || matches!(value, "" | "null" | "~") { value.to_owned() } else { escape::yaml_scalar(value) }
}
