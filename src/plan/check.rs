//! Runs every rule over a plan and settles how severe each finding is.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::graph::Graph;
use super::model::{Plan, Repair, Task};
use super::rules::{self, Rule, RuleInput};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Note,
    Warning,
    #[default]
    Error,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

#[derive(Debug, Clone)]
pub struct CheckOptions {
    pub strict: bool,
    /// The most tokens that one task may ask its agent to read.
    pub context_budget: usize,
    /// Severities by rule, which outrank `strict`. `None` turns a rule off.
    pub rules: BTreeMap<String, Option<Severity>>,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self { strict: false, context_budget: 80_000, rules: BTreeMap::new() }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Finding {
    pub rule: &'static str,
    pub severity: Severity,
    pub file: String,
    pub line: usize,
    pub tasks: Vec<String>,
    pub message: String,
    pub impact: String,
    pub fix: String,
    /// The words on the line to underline.
    #[serde(skip)]
    pub(super) mark: Option<String>,
    #[serde(skip)]
    pub(super) repair: Option<Repair>,
}

impl Finding {
    pub(super) fn at(file: &str, line: usize, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line, message: message.into(), fix: fix.into(), ..Self::default() }
    }

    pub(super) fn on(task: &Task, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self {
            tasks: vec![task.id.clone()],
            mark: Some(task.id.clone()),
            ..Self::at(&task.file, task.line, message, fix)
        }
    }

    pub(super) fn pointing_at(self, line: usize, mark: &str) -> Self {
        Self { line, mark: Some(mark.to_owned()), ..self }
    }

    pub(super) fn about(self, tasks: Vec<&str>) -> Self {
        Self { tasks: tasks.into_iter().map(str::to_owned).collect(), ..self }
    }

    /// Caps the severity, for a less serious case of the rule.
    pub(super) fn at_most(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub fn is_fixable(&self) -> bool {
        self.repair.is_some()
    }
}

#[derive(Debug, Clone, Default)]
pub struct Report {
    /// The most severe first, then in the order of the plan.
    pub findings: Vec<Finding>,
    pub graph: Graph,
    pub(super) context_budget: usize,
}

impl Report {
    pub fn passed(&self) -> bool {
        self.errors().next().is_none()
    }

    pub fn errors(&self) -> impl Iterator<Item = &Finding> {
        self.with(Severity::Error)
    }

    pub fn with(&self, severity: Severity) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(move |finding| finding.severity == severity)
    }
}

pub fn check(plan: &Plan, options: &CheckOptions) -> Report {
    let graph = Graph::of(plan);
    let input = RuleInput { plan, graph: &graph, options };
    // For a plan with nothing in it, only the rules that say so are run.
    let ends_early = rules::ALL.iter().any(|rule| rule.ends_check && !(rule.check)(&input).is_empty());
    let mut findings = Vec::new();
    for rule in rules::ALL {
        if rule.ends_check == ends_early {
            findings.extend(run(rule, &input));
        }
    }
    findings.sort_by(|a, b| b.severity.cmp(&a.severity).then(a.file.cmp(&b.file)).then(a.line.cmp(&b.line)));
    Report { findings, graph, context_budget: options.context_budget }
}

fn run(rule: &Rule, input: &RuleInput) -> Vec<Finding> {
    let imposed = match input.options.rules.get(rule.name) {
        Some(None) => return Vec::new(),
        Some(chosen) => *chosen,
        None if rule.strict && input.options.strict => Some(Severity::Error),
        None => None,
    };
    let mut findings = (rule.check)(input);
    for finding in &mut findings {
        finding.rule = rule.name;
        finding.severity = imposed.unwrap_or(finding.severity.min(rule.severity));
        if finding.impact.is_empty() {
            rule.impact.clone_into(&mut finding.impact);
        }
    }
    findings
}
