//! What in a file keeps a check or a coverage threshold from failing.

use super::checkers;
use crate::base::paths;

const COVERAGE_SUPPRESSIONS: [&str; 5] = ["pragma: no cover", "istanbul ignore", "c8 ignore", "v8 ignore", ":nocov:"];
/// In lower case. A line with one of these and a number is a threshold, in a file that has to do with coverage.
const THRESHOLD_WORDS: [&str; 7] =
    ["fail_under", "fail-under", "minimum_coverage", "lines", "branches", "functions", "statements"];
const SHARED_CONFIG_FILES: [&str; 4] = ["pyproject.toml", "setup.cfg", "tox.ini", "Cargo.toml"];

/// The lines of `source` that silence a check, each with its number.
pub fn suppressions_in(source: &str) -> Vec<(usize, &str)> {
    let markers: Vec<&str> =
        checkers::ALL.iter().flat_map(|checker| checker.suppressions).chain(&COVERAGE_SUPPRESSIONS).copied().collect();
    let markers: Vec<&str> = markers.into_iter().filter(|marker| source.contains(marker)).collect();
    // One in a string is only talked about.
    let has_marker = |line: &str| {
        let is_outside_strings =
            |at: usize| line[..at].matches('"').count().is_multiple_of(2) && !line[..at].ends_with('\'');
        markers.iter().any(|marker| line.find(marker).is_some_and(is_outside_strings))
    };
    source
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| has_marker(line))
        .map(|(line, number)| (number, line))
        .collect()
}

fn is_own_config_file(name: &str) -> bool {
    checkers::ALL.iter().flat_map(|checker| checker.config_files).any(|start| name.starts_with(start))
}

/// Whether the file `path` may configure a check or coverage.
pub fn may_configure(path: &str) -> bool {
    let name = paths::split(path).1;
    is_own_config_file(name) || SHARED_CONFIG_FILES.contains(&name) || may_set_thresholds(path)
}

/// The lines of the file `path` that configure a check, each with its number. Comments and blank lines are left out.
pub fn configuration_in<'s>(path: &str, source: &'s str) -> Vec<(usize, &'s str)> {
    let name = paths::split(path).1;
    let is_own_file = is_own_config_file(name);
    if !is_own_file && !SHARED_CONFIG_FILES.contains(&name) {
        return Vec::new();
    }
    let mut is_of_check = is_own_file;
    let mut lines = Vec::new();
    for (line, number) in source.lines().map(str::trim).zip(1..) {
        if !is_own_file && line.starts_with('[') && line.ends_with(']') && !line.contains(',') {
            is_of_check =
                checkers::ALL.iter().flat_map(|checker| checker.config_sections).any(|start| line.starts_with(start));
        }
        if is_of_check && !line.is_empty() && !line.starts_with('#') && !line.starts_with("//") {
            lines.push((number, line));
        }
    }
    lines
}

fn is_of_ci(path: &str) -> bool {
    path.starts_with(".github/workflows/") || path == ".gitlab-ci.yml"
}

/// The lines of the file `path` with which CI seems to run a check, without an action's version.
pub fn ci_checks_in<'s>(path: &str, source: &'s str) -> Vec<&'s str> {
    let command = |line: &'s str| {
        let line = line.trim().trim_start_matches("- ");
        let command = line.strip_prefix("run: ").or(line.strip_prefix("uses: ")).or(line.strip_prefix("script: "));
        let is_other_key = line.split(' ').next().is_some_and(|word| word.ends_with(':'));
        command.or((!is_other_key).then_some(line))?.split('@').next()
    };
    source.lines().filter(|_| is_of_ci(path)).filter_map(command).filter(|line| checkers::is_hinted_at(line)).collect()
}

/// A coverage threshold in a file.
pub struct Threshold {
    pub line: usize,
    pub name: &'static str,
    pub value: f64,
}

fn may_set_thresholds(path: &str) -> bool {
    let name = paths::split(path).1.to_lowercase();
    let starts = ["jest.", "vite", ".nycrc", ".c8rc", ".coveragerc", ".simplecov", "pytest.", "makefile"];
    starts.iter().any(|start| name.starts_with(start))
        || name == "package.json"
        || SHARED_CONFIG_FILES.contains(&name.as_str())
        || is_of_ci(path)
}

pub fn thresholds_in(path: &str, source: &str) -> Vec<Threshold> {
    if !may_set_thresholds(path) {
        return Vec::new();
    }
    let mut thresholds = Vec::new();
    for (text, line) in source.lines().map(str::to_lowercase).zip(1..) {
        for name in THRESHOLD_WORDS {
            // `max-lines` is another setting, and `--lines` is this one.
            let starts_word = |(before, _): &(&str, &str)| {
                name.starts_with("fail")
                    || !before.trim_end_matches('-').ends_with(|c: char| c.is_alphanumeric() || c == '_')
            };
            let Some((_, rest)) = text.split_once(name).filter(starts_word) else { continue };
            let number = rest
                .trim_start_matches([' ', '=', ':', '"', '\''])
                .split(|c: char| !c.is_ascii_digit() && c != '.')
                .next();
            thresholds.extend(number.and_then(|number| number.parse().ok()).map(|value| Threshold {
                line,
                name,
                value,
            }));
        }
    }
    thresholds
}
