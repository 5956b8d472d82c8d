//! Which files a command's `git add` and `git commit` take from the work tree.

use std::collections::BTreeSet;

use crate::base::{glob, paths};
use crate::shell::StagedPaths;

/// Whether `scopes` stage a file, which is named from `root` and may be tracked.
pub(super) fn taken_by(root: &std::path::Path, scopes: &[StagedPaths]) -> impl Fn(&str, bool) -> bool {
    let named = scopes.iter().flat_map(|scope| &scope.paths).map(|path| paths::resolve(path));
    let named: Vec<String> =
        named.map(|path| if root.starts_with(&path) { String::new() } else { paths::relative(root, &path) }).collect();
    let all_tracked = scopes.iter().any(|scope| scope.tracked);
    // A command may name thousands of files, so only its wildcards are tried one by one.
    let folded: BTreeSet<String> = named.iter().map(|path| path.to_ascii_lowercase()).collect();
    let wildcards: Vec<String> = named.iter().filter(|path| path.contains(['*', '?', '[', '\\'])).cloned().collect();
    let named = BTreeSet::from_iter(named);
    move |file, is_tracked| {
        if (is_tracked && all_tracked) || named.contains("") {
            return true;
        }
        let name = paths::split(file).1;
        let lower = file.to_ascii_lowercase();
        named.contains(name)
            || folded.contains(&lower)
            || lower.match_indices('/').any(|(end, _)| folded.contains(&lower[..end]))
            || wildcards.iter().any(|path| glob::matches(&path.replace('*', "**"), file) || glob::matches(path, name))
    }
}
