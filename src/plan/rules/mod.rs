//! One file a rule, with its explanation, its messages and its check together.

mod component_coverage;
mod context_budget;
mod context_missing;
mod contract_coverage;
mod cycle;
mod duplicate_id;
mod empty_plan;
mod implicit_dependency;
mod malformed_task;
mod missing_path;
mod missing_verify;
mod multiple_goals;
mod no_tasks;
mod not_self_contained;
mod parallel_component;
mod parallel_file;
mod requirement_coverage;
mod setup_order;
mod small_task;
mod unfilled_template;
mod unknown_dependency;
mod vague_outcome;
mod vague_wording;

use super::check::{CheckOptions, Finding, Severity};
use super::graph::Graph;
use super::model::Plan;

pub static ALL: &[&Rule] = &[
    &empty_plan::RULE,
    &unfilled_template::RULE,
    &no_tasks::RULE,
    &malformed_task::RULE,
    &cycle::RULE,
    &unknown_dependency::RULE,
    &duplicate_id::RULE,
    &parallel_file::RULE,
    &parallel_component::RULE,
    &setup_order::RULE,
    &component_coverage::RULE,
    &contract_coverage::RULE,
    &context_missing::RULE,
    &context_budget::RULE,
    &small_task::RULE,
    &requirement_coverage::RULE,
    &missing_path::RULE,
    &multiple_goals::RULE,
    &implicit_dependency::RULE,
    &missing_verify::RULE,
    &vague_outcome::RULE,
    &vague_wording::RULE,
    &not_self_contained::RULE,
];

pub struct Rule {
    pub name: &'static str,
    pub dimension: Dimension,
    /// The default for its worst case.
    pub severity: Severity,
    /// Whether `--strict` makes errors of its findings.
    pub strict: bool,
    /// Whether a finding means that there is nothing else to check.
    pub(super) ends_check: bool,
    /// What it finds, in one line.
    pub summary: &'static str,
    /// What goes wrong if the finding is ignored.
    pub impact: &'static str,
    /// Its exact conditions, for the manual.
    pub explanation: &'static str,
    pub(super) check: fn(&RuleInput) -> Vec<Finding>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Preflight,
    Completeness,
    Testability,
    Dependencies,
    Clarity,
}

impl Dimension {
    pub fn name(self) -> &'static str {
        match self {
            Self::Preflight => "Pre-flight",
            Self::Completeness => "Completeness",
            Self::Testability => "Testability",
            Self::Dependencies => "Dependencies",
            Self::Clarity => "Clarity",
        }
    }
}

/// What a rule looks at.
pub(super) struct RuleInput<'a> {
    pub plan: &'a Plan,
    pub graph: &'a Graph,
    pub options: &'a CheckOptions,
}

pub fn rule_names() -> Vec<&'static str> {
    ALL.iter().map(|rule| rule.name).collect()
}

pub fn find(name: &str) -> Option<&'static Rule> {
    ALL.iter().copied().find(|rule| rule.name == name)
}

/// `a, b and c`; of a long list, the first few and how many more.
pub(super) fn short_list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let mut shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    let more = format!("{} more", names.len().saturating_sub(SHOWN));
    let last = if names.len() > SHOWN { &more } else { shown.pop().unwrap_or_default() };
    if shown.is_empty() { last.to_owned() } else { format!("{} and {last}", shown.join(", ")) }
}
