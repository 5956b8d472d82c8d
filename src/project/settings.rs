//! Git's configuration as git itself reads it, with its includes and its environment.

use std::path::{Path, PathBuf};

use super::git;

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// The one that wins last. Sections and names are in lower case.
    entries: Vec<(String, String)>,
    pub files: Vec<PathBuf>,
}

impl Settings {
    /// `overrides` are as given to `git -c`. Only reading the configuration, git runs nothing that they name.
    pub fn of(top: &Path, overrides: &[String]) -> Self {
        let given = overrides.iter().flat_map(|setting| ["-c", setting]);
        let listed = git::names(top, &given.chain(["config", "-z", "--show-origin", "--list"]).collect::<Vec<_>>());
        let mut settings = Self::default();
        for [origin, entry] in listed.unwrap_or_default().as_chunks().0 {
            let (key, value) = entry.split_once('\n').unwrap_or((entry, "true"));
            settings.entries.push((key.to_owned(), value.to_owned()));
            settings.files.extend(origin.strip_prefix("file:").map(|file| top.join(file)));
        }
        settings.files.dedup();
        settings
    }

    pub fn all<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter(move |(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.all(key).last()
    }

    pub fn is_on(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| ["true", "yes", "on", "1"].contains(&value.to_ascii_lowercase().as_str()))
    }
}
