//! A rule of a Makefile or justfile.

use super::script::{mentions, words};

// A Makefile may be generated, or expand without end.
const MAX_RULES: usize = 30;
const MAX_VARIABLES: usize = 200;
const MAX_EXPANDED_BYTES: usize = 1 << 16;

pub struct Recipe {
    /// Its prerequisites and lines, by which a change of it is told.
    pub as_written: String,
    /// Its lines and those of the rules that it calls, with simple variables filled in.
    pub expanded: String,
}

impl Recipe {
    pub fn find(source: &str, target: &str) -> Option<Self> {
        let as_written = rule(source, target)?.join("; ");
        let source = source.replace("\\\n", " ");
        let mut lines = Vec::new();
        add_lines_run_by(&source, target, &mut Vec::new(), &mut lines);
        Some(Self { as_written, expanded: fill_in_variables(lines.join("\n"), &source) })
    }
}

/// The lines of `target` and of the rules that it needs or calls, in the order in which they run.
fn add_lines_run_by<'a>(source: &'a str, target: &'a str, visited: &mut Vec<&'a str>, lines: &mut Vec<&'a str>) {
    if visited.len() >= MAX_RULES || visited.contains(&target) {
        return;
    }
    visited.push(target);
    for line in rule(source, target).unwrap_or_default() {
        let is_call = mentions(line, &["make", "MAKE", "just"]) && !line.contains("-C") && !line.contains("cd ");
        let is_prerequisites = words(line).iter().all(|word| rule(source, word).is_some());
        if is_call || is_prerequisites {
            for called in words(line) {
                add_lines_run_by(source, called, visited, lines);
            }
        } else {
            lines.push(line);
        }
    }
}

fn fill_in_variables(mut text: String, source: &str) -> String {
    for (name, value) in source.lines().filter_map(|line| line.split_once('=')).take(MAX_VARIABLES) {
        let name = name.trim_end_matches([':', '?', ' ', '\t']);
        let value = value.trim().trim_matches('"');
        for reference in [format!("$({name})"), format!("${{{name}}}"), format!("{{{{{name}}}}}")] {
            if text.len() < MAX_EXPANDED_BYTES {
                text = text.replace(&reference, value);
            }
        }
    }
    text
}

/// The prerequisites of the rule for `target`, if it has any, and then its lines.
fn rule<'a>(source: &'a str, target: &str) -> Option<Vec<&'a str>> {
    let mut lines = source.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'));
    let heading = lines.find(|line| starts_rule(line, target))?;
    let (_, after_colon) = heading.split_once(':')?;
    let prerequisites = after_colon.split('#').next().unwrap_or_default();
    let body = lines.take_while(|line| line.starts_with([' ', '\t']));
    Some([prerequisites].into_iter().chain(body).map(str::trim).filter(|line| !line.is_empty()).collect())
}

fn starts_rule(line: &str, target: &str) -> bool {
    if line.starts_with([' ', '\t']) {
        return false;
    }
    let Some((targets, rest)) = line.split_once(':') else { return false };
    let is_assignment = targets.contains('=') || rest.trim_start_matches(':').starts_with('=');
    !is_assignment && targets.split_whitespace().any(|name| name.trim_start_matches('@') == target)
}
