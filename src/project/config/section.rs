//! One map of the configuration file, and errors that name the line of one of its keys.

use std::fmt::Display;
use std::path::Path;

use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, nearest};
use crate::project::CONFIG_FILE;

/// The name of the section that is the file itself.
pub const TOP_LEVEL: &str = "";

#[derive(Clone, Copy)]
pub struct Section<'a> {
    /// The text of the whole file.
    source: &'a str,
    name: &'a str,
    tree: &'a Yaml,
}

impl<'a> Section<'a> {
    pub fn top_level(source: &'a str, tree: &'a Yaml) -> Self {
        Self { source, name: TOP_LEVEL, tree }
    }

    /// The map under the key `name`, which is empty if the key is not given.
    pub fn section(self, name: &'a str) -> Self {
        if name == TOP_LEVEL { self } else { self.nested(name, self.tree.get(name)) }
    }

    /// `tree`, which lies somewhere under the key `name`, as a section.
    pub fn nested(self, name: &'a str, tree: &'a Yaml) -> Self {
        Self { source: self.source, name, tree }
    }

    pub fn value(self, key: &str) -> &'a Yaml {
        self.tree.get(key)
    }

    /// The list under `key`. A single value counts as a list of one.
    pub fn items(self, key: &str) -> &'a [Yaml] {
        self.tree.get(key).items()
    }

    /// The single value under `key`. A blank one counts as not given.
    pub fn text(self, key: &str) -> Result<Option<&'a str>> {
        match self.tree.get(key) {
            Yaml::Null => Ok(None),
            Yaml::Text(text) if text.trim().is_empty() => Ok(None),
            Yaml::Text(text) => Ok(Some(text.trim())),
            _ => Err(self.error_at(key, format!("`{key}` must be one value, not a list or a map"))),
        }
    }

    /// Fails unless this is a map that has only `allowed` keys, each at most once.
    pub fn check_keys(self, allowed: &[&str]) -> Result<()> {
        if !matches!(self.tree, Yaml::Null | Yaml::Map(_)) {
            let subject = if self.name == TOP_LEVEL { "the file".to_owned() } else { format!("`{}`", self.name) };
            let cause = format!("{subject} must hold `key: value` pairs, with the keys {}", allowed.join(", "));
            return Err(self.error_at(self.name, cause));
        }
        let entries = self.tree.entries();
        for (position, (key, _)) in entries.iter().enumerate() {
            if !allowed.iter().any(|known| yaml::same_key(known, key)) {
                return Err(self.error_at(key, format!("unknown key `{key}`; {}", hint_for(key, allowed))));
            }
            if entries[..position].iter().any(|(earlier, _)| yaml::same_key(earlier, key)) {
                return Err(self.error_at(key, format!("`{key}` is given twice")));
            }
        }
        Ok(())
    }

    pub fn error_at(self, word: &str, cause: impl Display) -> Error {
        Error::at_line(Path::new(CONFIG_FILE), self.line_of(word), cause)
    }

    /// The line of `word`, a key or a value. The tree has no positions, so the text is searched from the section's start.
    pub fn line_of(self, word: &str) -> usize {
        let first_line = self.first_line();
        let from_first_line: Vec<&str> = self.source.lines().skip(first_line - 1).collect();
        match yaml::line_of(&from_first_line.join("\n"), self.as_written(word)) {
            Some(line) => first_line + line - 1,
            None => first_line,
        }
    }

    fn first_line(self) -> usize {
        if self.name == TOP_LEVEL {
            return 1;
        }
        yaml::line_of(self.source, self.name).unwrap_or(1)
    }

    /// `key` as the file spells it, which may be in another letter case or with hyphens.
    fn as_written(self, key: &'a str) -> &'a str {
        for (written, _) in self.tree.entries() {
            if yaml::same_key(written, key) {
                return written;
            }
        }
        key
    }
}

fn hint_for(unknown: &str, allowed: &[&str]) -> String {
    let misspelled = nearest(unknown, allowed.iter().copied());
    let shortened = allowed.iter().copied().find(|known| known.starts_with(unknown));
    match misspelled.or(shortened) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("the keys here are {}", allowed.join(", ")),
    }
}
