//! The types of value that an option can have. Each reads itself from the file and describes itself in JSON Schema.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::section::Section;
use super::{FORMAT_VERSION, Globs};
use crate::base::{Result, glob, paths, yaml};
use crate::plan::{self, Severity};

pub trait ValueType {
    /// The type of the field in `Config`.
    type Field;

    /// The value under `key`, or `None` if the file leaves the option at its default.
    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Self::Field>>;

    fn schema(&self) -> Value;

    /// `default` as the file would spell it, if an editor should show it.
    fn shown_default(&self, _default: &Self::Field) -> Option<Value> {
        None
    }
}

/// An option that has no default.
pub struct Optional<T>(pub T);

impl<T: ValueType> ValueType for Optional<T> {
    type Field = Option<T::Field>;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Self::Field>> {
        Ok(self.0.read(section, key)?.map(Some))
    }

    fn schema(&self) -> Value {
        self.0.schema()
    }
}

pub struct Text;

impl ValueType for Text {
    type Field = String;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<String>> {
        Ok(section.text(key)?.map(str::to_owned))
    }

    fn schema(&self) -> Value {
        json!({"type": "string"})
    }
}

/// The name of a branch. `origin/main` is read as `main`.
pub struct BranchName;

impl ValueType for BranchName {
    type Field = String;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<String>> {
        Ok(section.text(key)?.map(|name| name.trim_start_matches("origin/").to_owned()))
    }

    fn schema(&self) -> Value {
        Text.schema()
    }
}

/// A whole number, with its minimum.
pub struct AtLeast(pub usize);

impl ValueType for AtLeast {
    type Field = usize;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<usize>> {
        let Some(text) = section.text(key)? else { return Ok(None) };
        let minimum = self.0;
        match text.replace('_', "").parse::<u32>() {
            Ok(number) if number as usize >= minimum => Ok(Some(number as usize)),
            _ => Err(section.error_at(key, format!("`{key}` must be a whole number, {minimum} or more, not `{text}`"))),
        }
    }

    fn schema(&self) -> Value {
        json!({"type": "integer", "minimum": self.0})
    }

    fn shown_default(&self, default: &usize) -> Option<Value> {
        Some(json!(default))
    }
}

/// The version of the file's format, which must be one that this phasegate knows.
pub struct KnownVersion;

impl ValueType for KnownVersion {
    type Field = usize;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<usize>> {
        match AtLeast(1).read(section, key)? {
            Some(version) if version > FORMAT_VERSION => {
                Err(section.error_at(key, "this file is for a newer phasegate; upgrade phasegate"))
            }
            version => Ok(version),
        }
    }

    fn schema(&self) -> Value {
        json!({"const": FORMAT_VERSION})
    }
}

/// One word out of a list of words and their meanings.
pub struct OneOf<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy + PartialEq> OneOf<T> {
    fn words(&self) -> Vec<&'static str> {
        self.0.iter().map(|(word, _)| *word).collect()
    }

    /// The first word that means `value`. Any later one is an alias.
    fn word_for(&self, value: T) -> Option<&'static str> {
        self.0.iter().find(|(_, meaning)| *meaning == value).map(|(word, _)| *word)
    }
}

impl<T: Copy + PartialEq> ValueType for OneOf<T> {
    type Field = T;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<T>> {
        let Some(text) = section.text(key)? else { return Ok(None) };
        for (word, meaning) in self.0 {
            // Tools that write YAML 1.1 turn a bare `off` into `false`.
            if yaml::same_key(word, text) || (*word == "off" && yaml::same_key("false", text)) {
                return Ok(Some(*meaning));
            }
        }
        Err(section.error_at(key, format!("`{key}` must be one of {}, not `{text}`", self.words().join(", "))))
    }

    fn schema(&self) -> Value {
        let mut without_aliases = Vec::new();
        for (word, meaning) in self.0 {
            if self.word_for(*meaning) == Some(word) {
                without_aliases.push(word);
            }
        }
        json!({"enum": without_aliases})
    }

    fn shown_default(&self, default: &T) -> Option<Value> {
        self.word_for(*default).map(Value::from)
    }
}

pub struct Boolean;

impl ValueType for Boolean {
    type Field = bool;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<bool>> {
        OneOf(&[("true", true), ("false", false), ("on", true), ("off", false), ("yes", true), ("no", false)])
            .read(section, key)
    }

    fn schema(&self) -> Value {
        json!({"type": "boolean"})
    }

    fn shown_default(&self, default: &bool) -> Option<Value> {
        Some(json!(default))
    }
}

/// Patterns of paths.
pub struct Patterns;

impl ValueType for Patterns {
    type Field = Globs;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Globs>> {
        let items = section.items(key);
        if items.is_empty() {
            return Ok(None);
        }
        let mut patterns = Vec::new();
        for item in items {
            let Some(pattern) = item.text() else {
                let cause = format!("`{key}` must be a list of patterns, such as [\"scripts/**\"]");
                return Err(section.error_at(key, cause));
            };
            patterns.extend(glob::expand_braces(pattern));
        }
        Ok(Some(Globs(patterns)))
    }

    fn schema(&self) -> Value {
        one_or_more_strings()
    }
}

/// Folders inside the project, other than its root.
pub struct Folders;

impl ValueType for Folders {
    type Field = Vec<String>;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Vec<String>>> {
        let items = section.items(key);
        if items.is_empty() {
            return Ok(None);
        }
        let mut folders = Vec::new();
        for item in items {
            match item.text().and_then(|written| paths::joined(paths::ROOT, written)) {
                Some(folder) if folder != paths::ROOT => folders.push(folder),
                _ => {
                    let cause = format!("`{key}` must be a list of folders inside the project, such as [rfcs]");
                    return Err(section.error_at(key, cause));
                }
            }
        }
        Ok(Some(folders))
    }

    fn schema(&self) -> Value {
        one_or_more_strings()
    }
}

fn one_or_more_strings() -> Value {
    json!({"type": ["array", "string"], "items": {"type": "string"}})
}

/// A map from the name of a plan rule to its severity. `None` turns the rule off.
pub struct RuleSeverities;

const SEVERITY: OneOf<Option<Severity>> = OneOf(&[
    ("error", Some(Severity::Error)),
    ("warning", Some(Severity::Warning)),
    ("warn", Some(Severity::Warning)),
    ("note", Some(Severity::Note)),
    ("off", None),
]);

impl ValueType for RuleSeverities {
    type Field = BTreeMap<String, Option<Severity>>;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Self::Field>> {
        let rules = section.section(key);
        let names = plan::rule_names();
        rules.check_keys(&names)?;
        let mut severities = BTreeMap::new();
        for name in names {
            if let Some(severity) = SEVERITY.read(rules, name)? {
                severities.insert(name.to_owned(), severity);
            }
        }
        Ok(if severities.is_empty() { None } else { Some(severities) })
    }

    fn schema(&self) -> Value {
        json!({
            "type": "object",
            "propertyNames": {"enum": plan::rule_names()},
            "additionalProperties": SEVERITY.schema(),
        })
    }
}
