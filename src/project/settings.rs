//! Git's configuration as git itself reads it, with its includes and its environment.

use std::path::{Path, PathBuf};

use super::git;
use crate::base::paths;

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// Keys and values. A later one wins. Sections and names are in lower case.
    entries: Vec<(String, String)>,
    pub files: Vec<PathBuf>,
}

impl Settings {
    /// `overrides` are as given to `git -c`. Only reading the configuration, git runs nothing that they name.
    pub fn of(top: &Path, overrides: &[String]) -> Self {
        let mut args = Vec::new();
        for setting in overrides {
            args.extend(["-c", setting]);
        }
        args.extend(["config", "-z", "--show-origin", "--list"]);
        let listed = git::names(top, &args).unwrap_or_default();
        let (pairs, _) = listed.as_chunks();
        let mut settings = Self::default();
        for [origin, entry] in pairs {
            let (key, value) = entry.split_once('\n').unwrap_or((entry, "true"));
            settings.entries.push((key.to_owned(), value.to_owned()));
            if let Some(file) = origin.strip_prefix("file:") {
                settings.files.push(top.join(file));
            }
        }
        settings.files.dedup();
        settings
    }

    pub fn all<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter(move |(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.all(key).last()
    }

    pub fn is_on(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| ["true", "yes", "on", "1"].contains(&value.to_ascii_lowercase().as_str()))
    }
}

/// Where the user's global configuration may be.
pub fn user_files() -> impl Iterator<Item = PathBuf> {
    let in_home = std::env::home_dir().map(|home| home.join(".gitconfig"));
    let in_config_home = paths::config_home().map(|home| home.join("git/config"));
    in_home.into_iter().chain(in_config_home)
}
