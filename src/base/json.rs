//! Reads other tools' JSON files, which people edit by hand.

use std::path::Path;

use serde_json::Value;

use super::{Error, Result};

/// Parses `source`, passing over lines that are comments.
pub fn parse(source: &str, file: &Path) -> Result<Value> {
    let is_comment = |line: &str| {
        let line = line.trim();
        line.starts_with("//") || line.starts_with('#') || (line.starts_with("/*") && line.ends_with("*/"))
    };
    let lines: Vec<&str> = source.lines().map(|line| if is_comment(line) { "" } else { line }).collect();
    serde_json::from_str(&lines.join("\n")).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or(&message);
        Error::at_line(file, error.line().max(1), format!("invalid JSON: {cause}"))
    })
}

/// The value of `key` in any letter case; `Null` if there is none.
pub fn get<'a>(object: &'a Value, key: &str) -> &'a Value {
    let Some(map) = object.as_object() else { return &Value::Null };
    if let Some(value) = map.get(key) {
        return value;
    }
    map.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map_or(&Value::Null, |(_, value)| value)
}

/// The strings of a list.
pub fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The string of each `key`, at any depth.
pub fn all_at<'a>(value: &'a Value, key: &str) -> Vec<&'a str> {
    let mut found = Vec::from_iter(value[key].as_str());
    match value {
        Value::Object(map) => found.extend(map.values().flat_map(|inner| all_at(inner, key))),
        Value::Array(items) => found.extend(items.iter().flat_map(|inner| all_at(inner, key))),
        _ => {}
    }
    found
}
