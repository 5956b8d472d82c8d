//! A list of path patterns from the configuration.

use crate::base::glob;

#[derive(Debug, Clone, Default)]
pub struct Globs(pub(super) Vec<String>);

impl Globs {
    /// As in a `.gitignore`, a pattern without a slash applies at any depth, and one for a folder covers what is in it.
    pub fn matches(&self, path: &str) -> bool {
        self.0.iter().any(|pattern| pattern_matches(pattern, path))
    }
}

fn pattern_matches(written: &str, path: &str) -> bool {
    let pattern = written.trim_start_matches("./").trim_matches('/');
    if glob::matches(pattern, path) || pattern.strip_suffix("/**") == Some(path) {
        return true;
    }
    let mut parent_folders = path.match_indices('/').map(|(slash, _)| &path[..slash]);
    if parent_folders.any(|folder| glob::matches(pattern, folder)) {
        return true;
    }
    let applies_at_any_depth = !written.trim_end_matches('/').contains('/');
    applies_at_any_depth && path.split('/').any(|name| glob::matches(pattern, name))
}
