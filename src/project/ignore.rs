//! Git's ignore rules, applied without running git.

use std::path::{Path, PathBuf};

use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};
use serde::{Deserialize, Serialize};

use super::Project;
use super::repo::Repo;
use crate::base::{paths, text};

/// What git's configuration says of ignoring.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct IgnoreSettings {
    /// The user's own list of files to ignore everywhere.
    file: Option<PathBuf>,
    ignores_case: bool,
}

impl IgnoreSettings {
    /// With the files on which they rest.
    pub fn of(repo: &Repo) -> (Self, Vec<PathBuf>) {
        let (settings, home, config) = (repo.settings(), std::env::home_dir(), paths::config_home());
        let under = |folder: &Option<PathBuf>, rest: &str| Some(folder.as_ref()?.join(rest));
        let file = settings.get("core.excludesfile").and_then(|path| match path.strip_prefix("~/") {
            Some(rest) => under(&home, rest),
            None => Some(repo.top.join(path)),
        });
        let inputs =
            settings.files.iter().cloned().chain(under(&home, ".gitconfig")).chain(under(&config, "git/config"));
        (Self { file, ignores_case: settings.is_on("core.ignorecase") }, inputs.collect())
    }
}

/// The patterns in force in one folder, each list with the folder that it applies under. Later ones win.
#[derive(Default)]
pub struct Rules {
    lists: Vec<(PathBuf, Vec<Pattern>)>,
    ignores_case: bool,
}

impl Rules {
    /// Adds the `.gitignore` of `folder`; `leave` takes it off again.
    pub fn enter(&mut self, folder: &Path) {
        self.enter_for(folder, None);
    }

    fn enter_for(&mut self, folder: &Path, only: Option<&str>) {
        let file = folder.join(".gitignore");
        // Like git, follow no symlink here.
        self.lists.push((folder.to_owned(), if file.is_symlink() { Vec::new() } else { patterns(&file, only) }));
    }

    pub fn leave(&mut self) {
        self.lists.pop();
    }

    pub fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        let verdict = |(base, patterns): &(PathBuf, Vec<Pattern>)| {
            let relative = paths::relative(base, path);
            let name_start = relative.rfind('/').map(|slash| slash + 1);
            let fits = |pattern: &&Pattern| {
                let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
                pattern.matches_repo_relative_path(
                    relative.as_str().into(),
                    name_start,
                    Some(is_folder),
                    if self.ignores_case { Case::Fold } else { Case::Sensitive },
                    mode,
                )
            };
            patterns.iter().rfind(fits).map(|pattern| !pattern.is_negative())
        };
        self.lists.iter().rev().find_map(verdict).unwrap_or(false)
    }
}

/// When `only` one path is asked about, most patterns need no parsing: it lacks one of their plain parts.
fn patterns(file: &Path, only: Option<&str>) -> Vec<Pattern> {
    let may_match = |line: &&str| {
        only.is_none_or(|path| {
            line.contains(['[', '\\']) || line.split(['*', '?', '/', '!', ' ', '\t']).all(|part| path.contains(part))
        })
    };
    let source = text::read(file).ok().flatten().unwrap_or_default();
    source
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter(may_match)
        .filter_map(|line| gix_glob::parse(line.trim_end_matches(' ')))
        .collect()
}

impl Project {
    /// Whether git ignores the resolved `path`. `may_be_folder` decides for a path that is not there yet.
    pub fn ignores(&self, path: &Path, may_be_folder: bool, settings: &IgnoreSettings) -> bool {
        let top = self.repo.as_ref().map_or(&self.root, |repo| &repo.top);
        let (mut rules, relative) =
            (Rules { ignores_case: settings.ignores_case, ..Rules::default() }, paths::relative(top, path));
        let only = Some(relative.as_str()).filter(|_| !settings.ignores_case);
        if let Some(repo) = &self.repo {
            let files = settings
                .file
                .clone()
                .or_else(|| Some(paths::config_home()?.join("git/ignore")))
                .into_iter()
                .chain([repo.common_dir().join("info/exclude")]);
            rules.lists.extend(files.map(|file| (top.clone(), patterns(&file, only))));
        }
        let metadata = path.symlink_metadata().ok();
        let is_folder = metadata.as_ref().map_or(may_be_folder, |metadata| metadata.is_dir());
        let mut reached = top.clone();
        let matched = path.strip_prefix(top).into_iter().flatten().any(|name| {
            rules.enter_for(&reached, only);
            reached.push(name);
            rules.ignores(&reached, is_folder || reached != path)
        });
        // A pattern has no hold on a file that git tracks.
        let is_tracked = || super::git::text(top, &["ls-files", "--", &relative]).is_some();
        matched && !(metadata.is_some_and(|metadata| metadata.is_file()) && self.repo.is_some() && is_tracked())
    }
}
