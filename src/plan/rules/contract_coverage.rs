use std::collections::{HashMap, HashSet};

use super::{Dimension, Rule, RuleInput};
use crate::base::escape::clipped;
use crate::plan::check::{Finding, Severity};
use crate::plan::ids;
use crate::plan::model::{Plan, Task};
use crate::plan::scan::words;
use crate::plan::spec::contract::{self, ContractLine};
use crate::plan::spec::{Component, components};

pub const RULE: Rule = Rule {
    name: "contract-coverage",
    dimension: Dimension::Completeness,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "A contract line is in no task's Success Criteria",
    impact: "Nothing would check that this part of the interface is built.",
    explanation: "Contract lines are the items, table rows and code lines under a component's \"Interface Contract\" \
                  heading. One is covered when some task's Success Criteria cite its label (`IC-2`), its identifier \
                  (`POST /login`, `find_user`) or its text. A label that several components use counts only in a task \
                  of that component, or one that reads its file. A line with neither label nor identifier that \
                  nothing quotes is a warning, for a reader to judge.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    if plan.components.iter().all(|component| component.contract.is_empty()) {
        return Vec::new();
    }
    let criteria = Criteria::of(plan);
    let unreadable: HashSet<String> = plan.unreadable.iter().map(|id| components::key(components::in_id(id))).collect();
    let mut files_with_label = HashMap::<&str, HashSet<&str>>::new();
    for line in plan.components.iter().flat_map(|component| &component.contract) {
        if let Some(label) = &line.label {
            files_with_label.entry(label).or_default().insert(&line.file);
        }
    }
    let mut findings = Vec::new();
    for component in
        plan.components.iter().filter(|component| !component.keys.iter().any(|key| unreadable.contains(key)))
    {
        for line in &component.contract {
            let by_label = line.label.as_deref().is_some_and(|label| {
                let is_unique = files_with_label[label].len() == 1;
                criteria
                    .citing(&ids::key(label))
                    .iter()
                    .any(|&task| is_unique || is_about(&plan.tasks[task], component, line))
            });
            let by_identifier =
                line.identifier.as_deref().is_some_and(|name| !criteria.citing(&identifier_key(name)).is_empty());
            if !by_label && !by_identifier && !criteria.quote(line) {
                findings.push(finding(component, line));
            }
        }
    }
    findings
}

fn finding(component: &Component, line: &ContractLine) -> Finding {
    let message = format!("no task's Success Criteria cover \"{}\" of {}", clipped(&line.text, 100), component.name);
    match line.label.as_ref().or(line.identifier.as_ref()) {
        Some(name) => {
            let fix = format!("Cite {name} in the Success Criteria of the task that builds it.");
            Finding::at(&line.file, line.line, message, fix).pointing_at(line.line, name)
        }
        None => {
            let fix = "If a criterion covers it in other words, give the line a label such as IC-1 and cite that.";
            Finding::at(&line.file, line.line, message, fix).at_most(Severity::Warning)
        }
    }
}

fn is_about(task: &Task, component: &Component, line: &ContractLine) -> bool {
    let name = task.component.as_deref().unwrap_or_else(|| components::in_id(&task.id));
    component.keys.contains(&components::key(name)) || task.context.iter().any(|context| context.path == line.file)
}

/// In a route, `{id}`, `:id` and `<id>` are the same parameter.
fn identifier_key(identifier: &str) -> String {
    let mut segments = Vec::new();
    for segment in identifier.trim_end_matches('/').split('/') {
        let is_parameter = segment.starts_with(['{', ':', '<', '[']);
        segments.push(if is_parameter { "*" } else { segment });
    }
    ids::key(&segments.join("/"))
}

fn plain(text: &str) -> String {
    format!(" {} ", contract::terms(text).collect::<Vec<_>>().join(" ").to_ascii_lowercase())
}

/// All Success Criteria, indexed by their terms.
struct Criteria<'a> {
    plan: &'a Plan,
    tasks_by_term: HashMap<String, Vec<usize>>,
}

impl<'a> Criteria<'a> {
    fn of(plan: &'a Plan) -> Self {
        let mut tasks_by_term = HashMap::<String, Vec<usize>>::new();
        for (position, task) in plan.tasks.iter().enumerate() {
            for criterion in &task.criteria {
                for term in contract::terms(criterion)
                    .map(ids::key)
                    .chain(contract::routes(criterion).map(|route| identifier_key(&route)))
                {
                    let tasks = tasks_by_term.entry(term).or_default();
                    if tasks.last() != Some(&position) {
                        tasks.push(position);
                    }
                }
            }
        }
        Self { plan, tasks_by_term }
    }

    fn citing(&self, key: &str) -> &[usize] {
        self.tasks_by_term.get(key).map_or(&[], Vec::as_slice)
    }

    /// Only the tasks that use the line's rarest word can quote it.
    fn quote(&self, line: &ContractLine) -> bool {
        let text =
            line.label.as_ref().and_then(|label| line.text.split_once(label)).map_or(&*line.text, |(_, rest)| rest);
        let candidates = contract::terms(text).map(|term| self.citing(&ids::key(term))).min_by_key(|tasks| tasks.len());
        let wanted = plain(text);
        let quotes =
            |&task: &usize| self.plan.tasks[task].criteria.iter().any(|criterion| plain(criterion).contains(&wanted));
        !words::first(text).is_empty() && candidates.is_some_and(|tasks| tasks.iter().any(quotes))
    }
}
