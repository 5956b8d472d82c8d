use std::collections::BTreeMap;

use super::{Dimension, Rule, RuleInput, short_list};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, Task, TaskRole};

pub const RULE: Rule = Rule {
    name: "duplicate-id",
    dimension: Dimension::Dependencies,
    severity: Severity::Error,
    strict: false,
    ends_check: false,
    summary: "Two different tasks have one id",
    impact: "Dependencies and progress reach only the first of them.",
    explanation: "Ids are compared without letter case and leading zeros. A status summary that lists a task again is \
                  no clash, nor is a compound id such as `3.1/3.2`. The same task written twice, word for word, is a \
                  warning.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let mut by_first = BTreeMap::<usize, Vec<&Task>>::new();
    for (position, task) in plan.tasks.iter().enumerate() {
        let is_compound = task.id.contains('/') && plan.format != Format::Taskfolder;
        if task.role == TaskRole::Repeat || is_compound {
            continue;
        }
        if let Some(first) = plan.find(&task.id)
            && first != position
        {
            by_first.entry(first).or_insert_with(|| vec![&plan.tasks[first]]).push(task);
        }
    }
    by_first.values().map(|tasks| finding(tasks)).collect()
}

/// `tasks` are two or more with one id.
fn finding(tasks: &[&Task]) -> Finding {
    let first = tasks[0];
    let second = tasks[1];
    let in_one_file = tasks.iter().all(|task| task.file == first.file);
    let places = if in_one_file {
        let lines: Vec<String> = tasks.iter().map(|task| task.line.to_string()).collect();
        format!("lines {}", short_list(&lines))
    } else {
        let files: Vec<&String> = tasks.iter().map(|task| &task.file).collect();
        short_list(&files)
    };
    if in_one_file && tasks.iter().all(|task| task.title == first.title) {
        let message = format!("{} is listed {} times: {places}", first.display_name(), tasks.len());
        return Finding::on(second, message, "Keep one of them.").at_most(Severity::Warning);
    }
    let message = format!("{} tasks have the id {}: {places}", tasks.len(), first.id);
    Finding::on(second, message, "Give each task an id of its own.")
}
