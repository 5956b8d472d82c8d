//! The prompts of the reviewer and the plan checker. The hook writes them, so the builder can't soften the question.

use std::path::Path;

use crate::base::page::Section;
use crate::base::{abridged, escape};
use crate::project::spec::{Lens, Visual};
use crate::record::test_changes::TestChange;

const MAX_LISTED_FILES: usize = 300;

pub struct ReviewFacts<'a> {
    pub root: &'a Path,
    /// The base branch, and the commit at which this work left it.
    pub base: (Option<String>, Option<String>),
    /// A shallow clone lacks that commit.
    pub is_cut_off: bool,
    pub changed: Vec<String>,
    pub since_review: Vec<String>,
    /// What to hold the work against, each with its path.
    pub documents: Vec<(&'static str, String)>,
    /// The state of the tests gate, and why.
    pub tests: String,
    pub test_details: Vec<String>,
    /// What else is known of the work.
    pub attention: Vec<Section>,
    pub changed_tests: Vec<TestChange>,
    pub checklists: Vec<(Lens, String)>,
    pub visuals: Vec<Visual>,
    pub earlier_findings: Vec<String>,
}

/// A section of a prompt; nothing when `items` is empty.
pub fn listed(heading: &str, items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let lines: String = items.into_iter().map(|item| format!("- {}\n", escape::one_line(item.as_ref()))).collect();
    if lines.is_empty() { lines } else { format!("\n{heading}\n\n{lines}") }
}

/// The line of a prompt that says where to work.
pub fn root_line(root: &Path) -> String {
    format!("Project root: {}\n", escape::one_line_path(&root.to_string_lossy()))
}

impl std::fmt::Display for Visual {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Visual::File(path) => write!(out, "file: {path}"),
            Visual::MissingFile(path) => write!(out, "missing file: {path}"),
            Visual::Url(address) => write!(out, "URL: {address}"),
            Visual::Text(text) => write!(out, "text: {text}"),
        }
    }
}

pub fn review(facts: &ReviewFacts) -> String {
    let lenses: Vec<Lens> = facts.checklists.iter().map(|(lens, _)| *lens).collect();
    let lenses = Lens::list(&lenses);
    let mut brief = String::from("Review this change. phasegate wrote this brief; the builder had no say in it.\n\n");
    brief += &root_line(facts.root);
    brief += &format!("Lens: {lenses}\n");
    brief += &what_changed(facts);
    brief += &listed("## Hold it against", facts.documents.iter().map(|(name, path)| format!("{name}: {path}")));
    brief += &format!("\n## Test evidence\n\n{}\n", escape::one_line(&facts.tests));
    for detail in &facts.test_details {
        brief += &format!("- {}\n", escape::one_line(detail));
    }
    for section in &facts.attention {
        brief += &format!("\n## {}\n\n{}", section.title, section.markdown());
    }
    if !facts.changed_tests.is_empty() {
        brief += "\n## The changed tests, old and new\n";
        brief.extend(facts.changed_tests.iter().take(MAX_LISTED_FILES).map(changed_test));
    }
    brief += &listed("## Visual references", facts.visuals.iter().map(Visual::to_string));
    brief += &listed("## Findings of the last failed review", &facts.earlier_findings);
    for (lens, checklist) in &facts.checklists {
        brief += &format!("\n## Checklist: {}\n\n{checklist}\n", lens.name());
    }
    brief += &format!("\nEnd with your YAML report: `status`, `lens: [{lenses}]` and `findings`.\n");
    escape::printable(&brief)
}

fn what_changed(facts: &ReviewFacts) -> String {
    let mut text = match &facts.base {
        (branch, Some(commit)) => {
            let branch = escape::one_line_path(branch.as_deref().unwrap_or("HEAD"));
            format!("Base: {branch}, at {commit}. `git diff {commit}` shows the change; read new files whole.\n")
        }
        (_, None) => "Base: none, so every file is new.\n".to_owned(),
    };
    if facts.is_cut_off {
        text += "This clone is shallow and lacks the fork point, so the list below misses what is committed. Find that \
                 from the plan and the latest commits, and say so in your report.\n";
    }
    text += &listed("## Changed files", abridged(&facts.changed, MAX_LISTED_FILES));
    if facts.changed.is_empty() && !facts.is_cut_off {
        text += "\nNo source differs from the base. Find the work from the plan and the latest commits.\n";
    }
    text + &listed("## Changed since the last review", abridged(&facts.since_review, MAX_LISTED_FILES))
}

fn changed_test(change: &TestChange) -> String {
    let sentence = escape::one_line(&change.sentence());
    if change.diff.is_empty() {
        return format!("\n- {sentence}\n");
    }
    // The fence must be longer than any run of backticks inside it.
    let longest_run = change.diff.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("\n- {sentence}:\n\n{fence}diff\n{}\n{fence}\n", change.diff)
}

pub fn plan_check(root: &Path, documents: &[(&'static str, String)], findings: &[String]) -> String {
    format!(
        "Judge this plan. phasegate wrote this brief.\n\n{}{}{}\nEnd with your YAML report: `status` \
         and `findings`.\n",
        root_line(root),
        listed("## Read", documents.iter().map(|(name, path)| format!("{name}: {path}"))),
        listed("## What the mechanical check found or left for you to judge", findings),
    )
}
