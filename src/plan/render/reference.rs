//! The rules in their own words: for `explain`, and for the page in the docs.

use crate::plan::rules::{self, Rule};

const WIDTH: usize = 100;

pub fn explanation(rule: &Rule) -> String {
    format!("{}: {}\n\n{}", rule.name, rule.summary, body(rule))
}

pub fn rule_index() -> String {
    rules::ALL.iter().map(|rule| format!("{:<21} {:<8} {}\n", rule.name, rule.severity.name(), rule.summary)).collect()
}

pub fn rules_page() -> String {
    let mut page = String::from(
        "# Check rules\n\n<!-- Generated from src/plan/rules. To update: UPDATE_DOCS=1 cargo test --test plans \
         rules_page -->\n\nThe rules of `phasegate check`, as `phasegate explain RULE` prints them. Only errors fail \
         a plan. [Plans](plans.md)\nsays how to run the check and change a severity.\n\n| Rule | Dimension | Default \
         | With `--strict` | Finds |\n|---|---|---|---|---|\n",
    );
    for rule in rules::ALL {
        let Rule { name, summary, .. } = rule;
        let strict = if rule.strict { "error" } else { rule.severity.name() };
        page.push_str(&format!(
            "| [`{name}`](#{name}) | {} | {} | {strict} | {summary} |\n",
            rule.dimension.name(),
            rule.severity.name()
        ));
    }
    page.extend(rules::ALL.iter().map(|rule| format!("\n## {}\n\n{}.\n\n{}", rule.name, rule.summary, body(rule))));
    page
}

fn body(rule: &Rule) -> String {
    let strict = if rule.strict { "; error with `--strict`" } else { "" };
    let facts = format!("Dimension: {}. Default: {}{strict}.", rule.dimension.name(), rule.severity.name());
    format!("{}\n\n{}\n\n{facts}\n", wrapped(rule.explanation), wrapped(&format!("Impact: {}", rule.impact)))
}

fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
