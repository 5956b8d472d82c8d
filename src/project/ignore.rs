//! Git's ignore rules, applied without running git.

use std::path::{Path, PathBuf};

use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};
use serde::{Deserialize, Serialize};

use super::repo::Repo;
use super::{Project, git, settings};
use crate::base::{paths, text};

/// What git's configuration says of ignoring.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct IgnoreSettings {
    /// The user's own list of files to ignore everywhere.
    file: Option<PathBuf>,
    ignores_case: bool,
}

impl IgnoreSettings {
    /// Also returns the configuration files that they depend on.
    pub fn of(repo: &Repo) -> (Self, Vec<PathBuf>) {
        let settings = repo.settings();
        let home = std::env::home_dir();
        let file = settings.get("core.excludesfile").and_then(|path| match path.strip_prefix("~/") {
            Some(rest) => home.as_ref().map(|home| home.join(rest)),
            None => Some(repo.top.join(path)),
        });
        let mut inputs = settings.files.clone();
        inputs.extend(settings::user_files());
        (Self { file, ignores_case: settings.is_on("core.ignorecase") }, inputs)
    }

    /// The user's excludes file, as configured or where git looks by default.
    fn excludes_file(&self) -> Option<PathBuf> {
        self.file.clone().or_else(|| Some(paths::config_home()?.join("git/ignore")))
    }
}

/// The patterns in force in one folder, each list with the folder that it applies under. Later ones win.
#[derive(Default)]
pub struct IgnoreRules {
    lists: Vec<(PathBuf, Vec<Pattern>)>,
    ignores_case: bool,
}

impl IgnoreRules {
    /// Adds the `.gitignore` of `folder`; `leave` takes it off again.
    pub fn enter(&mut self, folder: &Path) {
        self.enter_for(folder, None);
    }

    fn enter_for(&mut self, folder: &Path, only: Option<&str>) {
        let file = folder.join(".gitignore");
        // Like git, follow no symlink here.
        let patterns = if file.is_symlink() { Vec::new() } else { read_patterns(&file, only) };
        self.lists.push((folder.to_owned(), patterns));
    }

    pub fn leave(&mut self) {
        self.lists.pop();
    }

    pub fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        let case = if self.ignores_case { Case::Fold } else { Case::Sensitive };
        let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
        for (base, patterns) in self.lists.iter().rev() {
            let relative = paths::relative(base, path);
            let name_start = relative.rfind('/').map(|slash| slash + 1);
            for pattern in patterns.iter().rev() {
                if pattern.matches_repo_relative_path(relative.as_str().into(), name_start, Some(is_folder), case, mode)
                {
                    return !pattern.is_negative();
                }
            }
        }
        false
    }

    /// Goes from `top` down to `path`, reading each `.gitignore` on the way.
    fn ignores_path_or_parent(&mut self, top: &Path, path: &Path, is_folder: bool, only: Option<&str>) -> bool {
        let Ok(relative) = path.strip_prefix(top) else { return false };
        let mut reached = top.to_owned();
        for name in relative {
            self.enter_for(&reached, only);
            reached.push(name);
            if self.ignores(&reached, is_folder || reached != path) {
                return true;
            }
        }
        false
    }
}

/// When `only` one path is asked about, the patterns that can't match it are not even parsed.
fn read_patterns(file: &Path, only: Option<&str>) -> Vec<Pattern> {
    let source = text::read(file).ok().flatten().unwrap_or_default();
    source
        .lines()
        .filter(|line| !line.starts_with('#') && only.is_none_or(|path| may_match(line, path)))
        .filter_map(|line| gix_glob::parse(line.trim_end_matches(' ')))
        .collect()
}

/// False if `path` lacks one of the literal parts of `pattern`.
fn may_match(pattern: &str, path: &str) -> bool {
    pattern.contains(['[', '\\']) || pattern.split(['*', '?', '/', '!', ' ', '\t']).all(|part| path.contains(part))
}

impl Project {
    /// Whether git ignores the resolved `path`. `may_be_folder` decides for a path that is not there yet.
    pub fn ignores(&self, path: &Path, may_be_folder: bool, settings: &IgnoreSettings) -> bool {
        let top = self.repo.as_ref().map_or(&self.root, |repo| &repo.top);
        let relative = paths::relative(top, path);
        let only = if settings.ignores_case { None } else { Some(relative.as_str()) };
        let mut rules = IgnoreRules { lists: Vec::new(), ignores_case: settings.ignores_case };
        if let Some(repo) = &self.repo {
            if let Some(file) = settings.excludes_file() {
                rules.lists.push((top.clone(), read_patterns(&file, only)));
            }
            rules.lists.push((top.clone(), read_patterns(&repo.common_dir().join("info/exclude"), only)));
        }
        let metadata = path.symlink_metadata().ok();
        let is_folder = metadata.as_ref().map_or(may_be_folder, |metadata| metadata.is_dir());
        if !rules.ignores_path_or_parent(top, path, is_folder, only) {
            return false;
        }
        // A pattern has no hold on a file that git tracks.
        let is_file = metadata.is_some_and(|metadata| metadata.is_file());
        let is_tracked = is_file && self.repo.is_some() && git::text(top, &["ls-files", "--", &relative]).is_some();
        !is_tracked
    }
}
