//! What kind of file a path names. It goes by the name alone, so it serves for any version of the file.
//!
//! Whether a file is part of the work also depends on git and on what test runs did: see `workflow::changes`.

use crate::base::paths;

const CODE_EXTENSIONS: [&str; 40] = [
    "c", "cc", "cjs", "clj", "cpp", "cs", "css", "cts", "cxx", "dart", "erl", "ex", "exs", "fs", "go", "h", "hpp",
    "hs", "java", "js", "jsx", "kt", "lua", "m", "mjs", "mts", "php", "pl", "py", "rb", "rs", "scala", "scss", "sh",
    "sql", "svelte", "swift", "ts", "tsx", "vue",
];
const SCRIPT_EXTENSIONS: [&str; 8] = ["cjs", "cts", "js", "jsx", "mjs", "mts", "ts", "tsx"];
/// JavaScript's runners take every script in these for a test.
const SCRIPT_TEST_FOLDERS: [&str; 5] = ["test", "tests", "__tests__", "spec", "e2e"];
const TEST_WORDS: [&str; 9] =
    ["test", "tests", "spec", "testdata", "fixtures", "mocks", "e2e", "conftest", "snapshots"];
const SNAPSHOT_EXTENSIONS: [&str; 3] = ["snap", "golden", "ambr"];
const FIXTURE_FOLDERS: [&str; 7] =
    ["fixtures", "__fixtures__", "testdata", "snapshots", "__snapshots__", "golden", "goldens"];
/// As in `page.golden.md`.
const EXPECTED_OUTPUT_WORDS: [&str; 4] = ["golden", "snap", "expected", "approved"];
/// In upper case. Among tests too, these are for people and agents.
const GUIDE_NAMES: [&str; 5] = ["README", "AGENTS", "CLAUDE", "CONTRIBUTING", "TESTING"];
const RUNNER_SETTINGS: [&str; 3] = ["jest.", "vitest.", ".mocharc"];
const LOCKFILE_ENDINGS: [&str; 3] = [".lock", "package-lock.json", "pnpm-lock.yaml"];
const OUTPUT_FOLDERS: [&str; 9] =
    ["coverage", "htmlcov", ".nyc_output", "test-results", "playwright-report", "target", "dist", ".cache", "tmp"];
const OUTPUT_EXTENSIONS: [&str; 10] =
    ["log", "out", "pyc", "tmp", "prof", "profraw", "tsbuildinfo", "bak", "orig", "rej"];
const REPORT_NAMES: [&str; 3] = ["coverage", "junit", "lcov"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    /// Code under a name that test runners collect.
    Test,
    /// What tests rest on: helpers, fixtures, snapshots and the runner's settings.
    TestSupport,
    /// Any other code.
    Code,
    Lockfile,
    Other,
}

impl FileKind {
    pub fn of(path: &str) -> Self {
        if is_test(path) {
            Self::Test
        } else if is_test_support(path) {
            Self::TestSupport
        } else if is_code(path) {
            Self::Code
        } else if LOCKFILE_ENDINGS.iter().any(|ending| path.ends_with(ending)) {
            Self::Lockfile
        } else {
            Self::Other
        }
    }
}

/// Whether it is a [`FileKind::Test`], without working out what else it is.
pub fn is_test(path: &str) -> bool {
    is_named_as_test(path) && is_code(path)
}

/// Tests and their helpers are code too.
pub fn is_code(path: &str) -> bool {
    paths::has_extension(path, &CODE_EXTENSIONS)
}

/// Whether `path` is a test, or is there for tests.
pub fn is_for_tests(path: &str) -> bool {
    matches!(FileKind::of(path), FileKind::Test | FileKind::TestSupport)
}

/// Whether a runner looks for tests in `path`. Rust keeps them beside the code, and unittest takes any `test*.py`.
pub fn may_define_tests(path: &str) -> bool {
    let name = paths::split(path).1;
    is_test(path)
        || paths::has_extension(name, &["rs"])
        || (paths::has_extension(name, &["py"]) && name.starts_with("test"))
}

/// The widest guess, for runners with no naming rule of their own. It takes in `runtests.sh` and `unittests/cart.c`.
pub fn mentions_tests(path: &str) -> bool {
    is_for_tests(path) || path.to_ascii_lowercase().contains("test")
}

/// Whether `path` is worth searching for tests and skip markers. Helpers are, since they may define tests or skip them.
pub fn may_hold_tests(path: &str) -> bool {
    is_code(path) && (may_define_tests(path) || mentions_tests(path) || path.to_ascii_lowercase().contains("spec"))
}

/// Whether `path` is an input of tests or their expected output, whatever else its name suggests.
pub fn is_fixture(path: &str) -> bool {
    let is_in_fixture_folder = paths::split(path).0.split('/').any(|folder| FIXTURE_FOLDERS.contains(&folder));
    (is_in_fixture_folder || paths::has_extension(path, &SNAPSHOT_EXTENSIONS)) && !is_in_output_folder(path)
}

/// Whether the Markdown file `path` is an input of tests or their expected output, and no document.
pub fn is_markdown_for_tests(path: &str) -> bool {
    let (folder, name) = paths::split(path);
    let mut words = name.split('.');
    let is_guide = words.next().is_some_and(|stem| GUIDE_NAMES.contains(&stem.to_ascii_uppercase().as_str()));
    let is_among_tests = folder.split('/').any(|part| ["test", "tests", "__tests__"].contains(&part));
    words.any(|word| EXPECTED_OUTPUT_WORDS.contains(&word))
        || (!is_guide && !path.starts_with("docs/") && (is_among_tests || is_fixture(path)))
}

/// Whether `path` is named like a log, a report, a backup or build output. Code never is.
pub fn is_named_as_output(path: &str) -> bool {
    let name = paths::split(path).1;
    let has_output_name = paths::has_extension(name, &OUTPUT_EXTENSIONS)
        || REPORT_NAMES.iter().any(|start| name.starts_with(start))
        || OUTPUT_FOLDERS.contains(&path);
    !is_code(name) && (has_output_name || is_in_output_folder(path))
}

/// Whether `path` lies in a folder that builds and test runs commonly write.
pub fn is_in_output_folder(path: &str) -> bool {
    paths::split(path).0.split('/').any(|folder| OUTPUT_FOLDERS.contains(&folder))
}

fn is_named_as_test(path: &str) -> bool {
    let (folder, name) = paths::split(path);
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let is_in = |names: &[&str]| folder.split('/').any(|part| names.contains(&part));
    if paths::has_extension(name, &SCRIPT_EXTENSIONS) {
        stem.split(['.', '_', '-']).any(|word| ["test", "spec", "cy"].contains(&word)) || is_in(&SCRIPT_TEST_FOLDERS)
    } else if paths::has_extension(name, &["py"]) {
        ["test", "tests"].contains(&stem) || stem.starts_with("test_") || stem.ends_with("_test")
    } else if paths::has_extension(name, &["go"]) {
        stem.ends_with("_test")
    } else if paths::has_extension(name, &["rs"]) {
        is_in(&["tests"])
    } else {
        let endings = ["_test", "_tests", "_spec", "Test", "Tests", "Spec"];
        stem.starts_with("test_") || endings.iter().any(|ending| stem.ends_with(ending))
    }
}

fn is_test_support(path: &str) -> bool {
    let is_test_word = |word: &str| {
        TEST_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known))
            || word.ends_with("Test")
            || word.ends_with("Tests")
    };
    let name = paths::split(path).1;
    path.split(['/', '.', '_', '-']).any(is_test_word)
        || paths::has_extension(name, &SNAPSHOT_EXTENSIONS)
        || is_fixture(path)
        || (paths::is_markdown(name) && is_markdown_for_tests(path))
        || RUNNER_SETTINGS.iter().any(|start| name.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::{FileKind, is_named_as_output, may_hold_tests};

    #[test]
    fn each_path_has_one_kind() {
        for (kind, paths) in [
            (FileKind::Test, "test_a.py a/tests.py a.spec.ts test/a.js a_test.go tests/a.rs CartTest.java a_spec.rb"),
            (FileKind::TestSupport, "conftest.py tests/help.py testdata/a.json a.snap jest.config.js"),
            (FileKind::Code, "src/testing.py latest.js src/lib.rs dist/a.js"),
            (FileKind::Lockfile, "Cargo.lock web/package-lock.json"),
            (FileKind::Other, "api/expected.out Makefile"),
        ] {
            for path in paths.split(' ') {
                assert_eq!(FileKind::of(path), kind, "{path}");
            }
        }
    }

    #[test]
    fn tests_are_looked_for_under_loose_names_too() {
        assert!(["runtests.sh", "unittests/cart.c", "TestCart.java", "specs/cart.rb"].into_iter().all(may_hold_tests));
        assert!(!["src/cart.c", "tests/data.json"].into_iter().any(may_hold_tests));
    }

    #[test]
    fn code_is_never_named_as_output() {
        assert!(["run.log", "dist", "web/dist/a.map", "coverage.xml"].into_iter().all(is_named_as_output));
        assert!(!["dist/a.js", "tmp/test_a.py", "coverage.py", "a.json"].into_iter().any(is_named_as_output));
    }
}
