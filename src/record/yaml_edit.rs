//! Changes values in a user's YAML and leaves every other byte as it is.

use std::ops::Range;
use std::path::Path;

use serde_json::Value;
use yaml_edit::{Mapping, MappingEntry, YamlFile, YamlNode};

use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, escape};

/// `source` with `changes` merged in at `path`, which names keys and list positions. A null removes its key.
pub fn merge(source: &str, file: &Path, path: &[&str], changes: &Value) -> Result<String> {
    let before = yaml::parse(source, file, 1)?;
    if !matches!(before, Yaml::Null | Yaml::Map(_)) {
        return Err(Error::in_file(file, "must hold `key: value` pairs"));
    }
    let failed = || Error::in_file(file, "is laid out in a way that can't be edited safely, so it is unchanged");
    let edited = set(source.to_owned(), path, changes).ok_or_else(failed)?;
    let nested = path
        .iter()
        .rev()
        .fold(changes.clone(), |inner, key| Value::Object([(key.to_string(), inner)].into_iter().collect()));
    let is_right = yaml::parse(&edited, file, 1).is_ok_and(|after| after == merged(&before, &nested));
    if is_right { Ok(edited) } else { Err(failed()) }
}

/// What the tree must be after the edit.
fn merged(tree: &Yaml, changes: &Value) -> Yaml {
    let Value::Object(changes) = changes else {
        return match changes {
            Value::Array(items) => Yaml::List(items.iter().map(|item| merged(&Yaml::Null, item)).collect()),
            Value::String(text) => Yaml::Text(text.clone()),
            other => Yaml::Text(other.to_string()),
        };
    };
    if let Yaml::List(items) = tree
        && changes.keys().all(|key| key.parse().is_ok_and(|at: usize| at < items.len()))
    {
        return Yaml::List(
            items
                .iter()
                .enumerate()
                .map(|(at, item)| changes.get(&at.to_string()).map_or(item.clone(), |change| merged(item, change)))
                .collect(),
        );
    }
    let mut entries = tree.entries().to_vec();
    for (key, change) in changes {
        match (entries.iter().position(|(own, _)| yaml::same_key(own, key)), change) {
            (Some(at), Value::Null) => drop(entries.remove(at)),
            (Some(at), change) => entries[at].1 = merged(&entries[at].1, change),
            (None, Value::Null) => {}
            (None, change) => entries.push((key.clone(), merged(&Yaml::Null, change))),
        }
    }
    Yaml::Map(entries)
}

fn set(mut source: String, path: &[&str], value: &Value) -> Option<String> {
    let root = YamlFile::from_str_relaxed(&source).0.document().and_then(|document| document.as_mapping());
    let Some(root) = root else {
        let gap = if source.is_empty() || source.ends_with('\n') { "" } else { "\n" };
        return Some(format!("{source}{gap}{}", block(value, 0)?.trim_start_matches('\n')) + "\n")
            .filter(|_| path.is_empty());
    };
    let node_at = |path: &[&str]| path.iter().try_fold(YamlNode::Mapping(root.clone()), |node, key| child(&node, key));
    if let (Some(node), Value::Object(fields)) = (node_at(path), value)
        && node.is_mapping()
    {
        return fields
            .iter()
            .try_fold(source, |source, (key, field)| set(source, &[path, &[key.as_str()]].concat(), field));
    }
    let (key, parent) = path.split_last()?;
    let map = node_at(parent)?.as_mapping()?.clone();
    let (span, text) = match (entry(&map, key), value) {
        (None, Value::Null) => return Some(source),
        (None, value) => insertion(&source, &map, key, value)?,
        (Some(old), Value::Null) => (removal(&source, &map, &old)?, String::new()),
        (Some(old), value) => match value_span(&source, &old)? {
            span if span.is_empty() => (span, format!(" {}", flow(value))),
            span if source[span.clone()].starts_with("- ") => (span, format!("  {}", flow(value))),
            span => (span, flow(value)),
        },
    };
    source.replace_range(span, &text);
    Some(source)
}

fn child(node: &YamlNode, key: &str) -> Option<YamlNode> {
    node.as_mapping().map_or_else(|| node.get_item(key.parse().ok()?), |map| entry(map, key)?.value_node())
}

fn entry(map: &Mapping, key: &str) -> Option<MappingEntry> {
    map.entries().find(|entry| {
        entry.key_node().is_some_and(|own| own.as_scalar().is_some_and(|own| yaml::same_key(&own.as_string(), key)))
    })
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

fn insertion(source: &str, map: &Mapping, key: &str, value: &Value) -> Option<(Range<usize>, String)> {
    let Some(last) = map.entries().last() else {
        return Some((
            span(source, &YamlNode::Mapping(map.clone()))?,
            format!("{{{}: {}}}", key_text(key), flow(value)),
        ));
    };
    let end = value_span(source, &last)?.end;
    if map.is_flow_style() {
        return Some((end..end, format!(", {}: {}", key_text(key), flow(value))));
    }
    let key_start = span(source, &last.key_node()?)?.start;
    let field = Value::Object([(key.to_owned(), value.clone())].into_iter().collect());
    Some((line_end(source, end)..line_end(source, end), block(&field, key_start - line_start(source, key_start))?))
}

fn removal(source: &str, map: &Mapping, old: &MappingEntry) -> Option<Range<usize>> {
    let (start, end) = (span(source, &old.key_node()?)?.start, value_span(source, old)?.end);
    if !map.is_flow_style() {
        return Some(line_start(source, start)..(line_end(source, end) + 1).min(source.len()));
    }
    Some(match source[end..].trim_start().strip_prefix(',') {
        Some(rest) => start..source.len() - rest.trim_start().len(),
        None => source[..start].trim_end().trim_end_matches(',').len()..end,
    })
}

/// The fields of `object`, each on a new line.
fn block(object: &Value, indent: usize) -> Option<String> {
    let line = |(key, value): (&String, &Value)| {
        let nested = block(value, indent + 2).filter(|lines| !lines.is_empty());
        format!("\n{:indent$}{}:{}", "", key_text(key), nested.unwrap_or_else(|| format!(" {}", flow(value))))
    };
    Some(object.as_object()?.iter().filter(|(_, value)| !value.is_null()).map(line).collect())
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => escape::yaml_scalar(text),
        Value::Array(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let fields = fields
                .iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(key, value)| format!("{}: {}", key_text(key), flow(value)));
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
