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
        Error::at_line(
            file,
            error.line().max(1),
            format!("invalid JSON: {}", message.split(" at line ").next().unwrap_or(&message)),
        )
    })
}

/// The value of `key` in any letter case; `Null` if there is none.
pub fn get<'a>(object: &'a Value, key: &str) -> &'a Value {
    let loosely = || object.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value);
    object.get(key).or_else(loosely).unwrap_or(&Value::Null)
}

/// The strings of a list.
pub fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The string of each `key`, at any depth.
pub fn all_at<'a>(value: &'a Value, key: &str) -> Vec<&'a str> {
    let inner =
        value.as_object().into_iter().flat_map(|map| map.values()).chain(value.as_array().into_iter().flatten());
    value[key].as_str().into_iter().chain(inner.flat_map(|inner| all_at(inner, key))).collect()
}
