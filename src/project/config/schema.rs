//! The JSON Schema of the configuration. Only a test calls this, so the linker leaves it out of the binaries.

use serde_json::{Map, Value, json};

use super::Config;
use super::section::TOP_LEVEL;
use super::values::ValueType;
use crate::project::CONFIG_FILE;

pub struct SectionSchema {
    pub name: &'static str,
    /// The lines of its doc comment.
    pub docs: &'static [&'static str],
    /// The schema of each option, by its key.
    pub options: Vec<(&'static str, Value)>,
}

/// What `schema/phasegate.schema.json` must hold.
pub fn json_schema() -> Value {
    let mut top_level = Map::new();
    for section in Config::section_schemas() {
        let mut properties = Map::new();
        for (key, option) in section.options {
            properties.insert(key.to_owned(), option);
        }
        if section.name == TOP_LEVEL {
            top_level.extend(properties);
        } else {
            top_level.insert(section.name.to_owned(), described(section.docs, closed_map(properties)));
        }
    }
    let header = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": CONFIG_FILE,
        "description": "The configuration of phasegate for one project.",
    });
    merged(header, closed_map(top_level))
}

pub fn option_schema<T: ValueType>(docs: &[&str], value_type: &T, default: &T::Field) -> Value {
    let mut schema = described(docs, value_type.schema());
    if let Some(default) = value_type.shown_default(default) {
        schema["default"] = default;
    }
    schema
}

/// A map that may be left empty, and has no keys but these.
fn closed_map(properties: Map<String, Value>) -> Value {
    json!({"type": ["object", "null"], "additionalProperties": false, "properties": properties})
}

fn described(docs: &[&str], schema: Value) -> Value {
    let lines: Vec<&str> = docs.iter().map(|line| line.trim()).collect();
    merged(json!({"description": lines.join(" ")}), schema)
}

/// The keys of the object `first`, and then those of `second`.
fn merged(mut first: Value, second: Value) -> Value {
    if let Value::Object(entries) = second {
        for (key, value) in entries {
            first[key] = value;
        }
    }
    first
}
