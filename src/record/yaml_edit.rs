//! Changes values in a user's YAML and leaves every other byte as it is.

use std::ops::Range;
use std::path::Path;

use serde_json::{Value, json};
use yaml_edit::{Mapping, MappingEntry, YamlFile, YamlNode};

use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, escape};

/// `text` takes the place of the bytes in `range`.
struct TextEdit {
    range: Range<usize>,
    text: String,
}

/// `source` with `changes` merged in at `path`, which names keys and list positions. A null removes its key.
pub fn merge(source: &str, file: &Path, path: &[&str], changes: &Value) -> Result<String> {
    let before = yaml::parse(source, file, 1)?;
    if !matches!(before, Yaml::Null | Yaml::Map(_)) {
        return Err(Error::in_file(file, "must hold `key: value` pairs"));
    }
    let mut changes_from_root = changes.clone();
    for key in path.iter().rev() {
        changes_from_root = json!({ *key: changes_from_root });
    }
    let expected = merged(&before, &changes_from_root);
    match set(source.to_owned(), path, changes) {
        Some(edited) if yaml::parse(&edited, file, 1).is_ok_and(|after| after == expected) => Ok(edited),
        _ => Err(Error::in_file(file, "is laid out in a way that can't be edited safely, so it is unchanged")),
    }
}

/// What the tree must be after the edit.
fn merged(tree: &Yaml, changes: &Value) -> Yaml {
    match changes {
        Value::Object(fields) => merged_list(tree, fields).unwrap_or_else(|| merged_map(tree, fields)),
        Value::Array(items) => Yaml::List(items.iter().map(|item| merged(&Yaml::Null, item)).collect()),
        Value::String(text) => Yaml::Text(text.clone()),
        other => Yaml::Text(other.to_string()),
    }
}

/// `None` unless `tree` is a list and each key of `changes` is a position in it.
fn merged_list(tree: &Yaml, changes: &serde_json::Map<String, Value>) -> Option<Yaml> {
    let Yaml::List(items) = tree else { return None };
    let mut items = items.clone();
    for (key, change) in changes {
        let item = items.get_mut(key.parse::<usize>().ok()?)?;
        *item = merged(item, change);
    }
    Some(Yaml::List(items))
}

fn merged_map(tree: &Yaml, changes: &serde_json::Map<String, Value>) -> Yaml {
    let mut entries = tree.entries().to_vec();
    for (key, change) in changes {
        let position = entries.iter().position(|(existing, _)| yaml::same_key(existing, key));
        match (position, change) {
            (Some(index), Value::Null) => {
                entries.remove(index);
            }
            (Some(index), change) => entries[index].1 = merged(&entries[index].1, change),
            (None, Value::Null) => {}
            (None, change) => entries.push((key.clone(), merged(&Yaml::Null, change))),
        }
    }
    Yaml::Map(entries)
}

/// `source` with `value` at `path`; `None` if its layout is beyond us.
fn set(mut source: String, path: &[&str], value: &Value) -> Option<String> {
    let (parsed, _errors) = YamlFile::from_str_relaxed(&source);
    let Some(root) = parsed.document().and_then(|document| document.as_mapping()) else {
        return if path.is_empty() { with_first_fields(&source, value) } else { None };
    };
    if let Value::Object(fields) = value
        && node_at(&root, path).is_some_and(|node| node.is_mapping())
    {
        for (key, field) in fields {
            source = set(source, &[path, &[key.as_str()]].concat(), field)?;
        }
        return Some(source);
    }
    let (key, parent_path) = path.split_last()?;
    let parent = node_at(&root, parent_path)?;
    let map = parent.as_mapping()?;
    let edit = match (entry(map, key), value) {
        (None, Value::Null) => return Some(source),
        (None, value) => insertion(&source, map, key, value)?,
        (Some(old), Value::Null) => TextEdit { range: range_to_remove(&source, map, &old)?, text: String::new() },
        (Some(old), value) => replacement(&source, &old, value)?,
    };
    source.replace_range(edit.range, &edit.text);
    Some(source)
}

/// For a `source` that has nothing but comments and markers.
fn with_first_fields(source: &str, fields: &Value) -> Option<String> {
    let gap = if source.is_empty() || source.ends_with('\n') { "" } else { "\n" };
    Some(format!("{source}{gap}{}\n", block_style(fields, 0)?.trim_start_matches('\n')))
}

fn node_at(root: &Mapping, path: &[&str]) -> Option<YamlNode> {
    let mut node = YamlNode::Mapping(root.clone());
    for key in path {
        node = match node.as_mapping() {
            Some(map) => entry(map, key)?.value_node()?,
            None => node.get_item(key.parse().ok()?)?,
        };
    }
    Some(node)
}

fn entry(map: &Mapping, key: &str) -> Option<MappingEntry> {
    map.entries().find(|entry| key_of(entry).is_some_and(|written| yaml::same_key(&written, key)))
}

fn key_of(entry: &MappingEntry) -> Option<String> {
    Some(entry.key_node()?.as_scalar()?.as_string())
}

fn span(source: &str, node: &YamlNode) -> Option<Range<usize>> {
    let range = node.byte_range();
    let start = range.start as usize;
    Some(start..start + source.get(start..range.end as usize)?.trim_end().len())
}

/// Where the value stands, without comments after it; for an empty one, right after the colon.
fn value_span(source: &str, entry: &MappingEntry) -> Option<Range<usize>> {
    let key_end = span(source, &entry.key_node()?)?.end;
    let after_colon = key_end + source[key_end..].find(':')? + 1;
    let written = entry.value_node().and_then(|node| Some(span(source, &node)?.start..content_end(source, &node)?));
    Some(written.filter(|span| !span.is_empty()).unwrap_or(after_colon..after_colon))
}

fn content_end(source: &str, node: &YamlNode) -> Option<usize> {
    match node {
        YamlNode::Mapping(map) if !map.is_flow_style() => Some(value_span(source, &map.entries().last()?)?.end),
        YamlNode::Sequence(list) if !list.is_flow_style() => content_end(source, &list.last()?),
        other => Some(span(source, other)?.end),
    }
}

fn line_start(source: &str, at: usize) -> usize {
    source[..at].rfind('\n').map_or(0, |end| end + 1)
}

fn line_end(source: &str, at: usize) -> usize {
    source[at..].find('\n').map_or(source.len(), |length| at + length)
}

fn insertion(source: &str, map: &Mapping, key: &str, value: &Value) -> Option<TextEdit> {
    let flow_entry = format!("{}: {}", key_text(key), flow_style(value));
    let Some(last) = map.entries().last() else {
        let range = span(source, &YamlNode::Mapping(map.clone()))?;
        return Some(TextEdit { range, text: format!("{{{flow_entry}}}") });
    };
    let last_end = value_span(source, &last)?.end;
    if map.is_flow_style() {
        return Some(TextEdit { range: last_end..last_end, text: format!(", {flow_entry}") });
    }
    let key_start = span(source, &last.key_node()?)?.start;
    let indent = key_start - line_start(source, key_start);
    let end = line_end(source, last_end);
    Some(TextEdit { range: end..end, text: block_style(&json!({ key: value }), indent)? })
}

fn replacement(source: &str, old: &MappingEntry, value: &Value) -> Option<TextEdit> {
    let range = value_span(source, old)?;
    let padding = if range.is_empty() {
        " "
    } else if source[range.clone()].starts_with("- ") {
        // A list may start in its key's column, but no other value may.
        "  "
    } else {
        ""
    };
    Some(TextEdit { range, text: format!("{padding}{}", flow_style(value)) })
}

fn range_to_remove(source: &str, map: &Mapping, old: &MappingEntry) -> Option<Range<usize>> {
    let start = span(source, &old.key_node()?)?.start;
    let end = value_span(source, old)?.end;
    if !map.is_flow_style() {
        return Some(line_start(source, start)..(line_end(source, end) + 1).min(source.len()));
    }
    // One comma goes with the entry: the one after it, or for the last entry the one before.
    Some(match source[end..].trim_start().strip_prefix(',') {
        Some(rest) => start..source.len() - rest.trim_start().len(),
        None => source[..start].trim_end().trim_end_matches(',').len()..end,
    })
}

/// The fields of `object`, each on a new line.
fn block_style(object: &Value, indent: usize) -> Option<String> {
    let mut lines = String::new();
    for (key, value) in object.as_object()? {
        if value.is_null() {
            continue;
        }
        lines += &format!("\n{:indent$}{}:", "", key_text(key));
        match block_style(value, indent + 2) {
            Some(nested) if !nested.is_empty() => lines += &nested,
            _ => lines += &format!(" {}", flow_style(value)),
        }
    }
    Some(lines)
}

fn flow_style(value: &Value) -> String {
    match value {
        Value::String(text) => escape::yaml_scalar(text),
        Value::Array(items) => format!("[{}]", items.iter().map(flow_style).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let fields = fields
                .iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(key, value)| format!("{}: {}", key_text(key), flow_style(value)));
            format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

fn key_text(key: &str) -> String {
    if key.parse::<u32>().is_ok_and(|number| number.to_string() == key) {
        key.to_owned()
    } else {
        escape::yaml_scalar(key)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    fn merge(source: &str, path: &[&str], changes: Value) -> String {
        super::merge(source, "state.yaml".as_ref(), path, &changes).unwrap()
    }

    #[test]
    fn comments_order_and_unknown_keys_stay() {
        let source = "# top\nowner: 'ana'  # hers\ngate:\n  # why\n  status: OLD # note\n  mine: 007\n  gone: 1\n\n# \
                      end\nlast: [a, b]";
        assert_eq!(
            merge(source, &[], json!({"gate": {"status": "NEW", "gone": null, "run": {"command": "a: b"}}, "more": 2})),
            "# top\nowner: 'ana'  # hers\ngate:\n  # why\n  status: NEW # note\n  mine: 007\n  run:\n    command: \
             \"a: b\"\n\n# end\nlast: [a, b]\nmore: 2"
        );
    }

    #[test]
    fn every_layout_takes_a_value() {
        let change = json!({"a": {"b": 1}});
        for (source, expected) in [
            ("", "a:\n  b: 1\n"),
            ("# only a comment", "# only a comment\na:\n  b: 1\n"),
            ("---\n", "---\na:\n  b: 1\n"),
            ("{}\n", "{a: {b: 1}}\n"),
            ("a:\nz: 1\n", "a: {b: 1}\nz: 1\n"),
            ("a: # later\n", "a: {b: 1} # later\n"),
            ("a: ~\n", "a: {b: 1}\n"),
            ("A: {c: 2}\n", "A: {c: 2, b: 1}\n"),
            ("a:\n    c: 2\n", "a:\n    c: 2\n    b: 1\n"),
            ("z: |\n  text\n  more\n", "z: |\n  text\n  more\na:\n  b: 1\n"),
            ("---\nz:\n- é # one\n- 2\n...\n", "---\nz:\n- é # one\n- 2\na:\n  b: 1\n...\n"),
        ] {
            assert_eq!(merge(source, &[], change.clone()), expected);
        }
    }

    #[test]
    fn keys_leave_flow_maps_and_list_items_are_reached() {
        assert_eq!(
            merge("v: {a: 1, b: 2, c: 3}\n", &["v"], json!({"a": null, "c": null, "d": true})),
            "v: {b: 2, d: true}\n"
        );
        assert_eq!(
            merge("l:\n  - id: a\n  - id: b\n", &["l", "0"], json!({"status": "done"})),
            "l:\n  - id: a\n    status: done\n  - id: b\n"
        );
    }
}
