//! Which file a test is in. Some runners' ids say so, and for the others the source is searched.

use crate::base::paths;
use crate::project::file_kind;
use crate::verify::tree::Tree;

/// Whether the test `id` of the suite in `suite_dir` may be in one of `files`.
pub fn is_in_one_of(tree: &Tree, suite_dir: &str, id: &str, files: &[&str]) -> bool {
    if files.iter().any(|path| names_file(id, path, suite_dir)) {
        return true;
    }
    let mut test_files = tree.under(suite_dir).iter().filter(|path| file_kind::may_hold_tests(path));
    !files.is_empty()
        && !test_files.any(|path| names_file(id, path, suite_dir))
        && files.iter().any(|path| tree.text(path).is_ok_and(|text| may_define(&text, id)))
}

/// By its path from the suite's folder, or as unittest does, by its module.
pub fn names_file(id: &str, path: &str, suite_dir: &str) -> bool {
    let module = paths::split(path).1.strip_suffix(".py");
    id.contains(paths::strip_dir(path, suite_dir).unwrap_or(path))
        || module.is_some_and(|module| id.split('.').rev().skip(2).any(|part| part == module))
}

/// Parsing is slow, and a file that defines a test holds some part of its id.
pub fn may_define(text: &str, id: &str) -> bool {
    let mut last_parts = id.rsplit(['>', ':', '.', '/']).take(3);
    id.len() < 3 || last_parts.any(|part| part.len() > 2 && part != "tests" && text.contains(part.trim()))
}
