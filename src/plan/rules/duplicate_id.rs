use std::collections::BTreeMap;

use super::{Dimension, Rule, RuleInput, short_list};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, TaskRole};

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
    let mut repeats = BTreeMap::<usize, Vec<usize>>::new();
    for (position, task) in plan.tasks.iter().enumerate() {
        let is_compound = task.id.contains('/') && plan.format != Format::Taskfolder;
        if let Some(first) =
            plan.find(&task.id).filter(|&first| first != position && task.role != TaskRole::Repeat && !is_compound)
        {
            repeats.entry(first).or_default().push(position);
        }
    }
    let finding = |(first, repeats): (usize, Vec<usize>)| {
        let (first, second) = (&plan.tasks[first], &plan.tasks[repeats[0]]);
        let all = || std::iter::once(first).chain(repeats.iter().map(|&task| &plan.tasks[task]));
        let in_one_file = all().all(|task| task.file == first.file);
        let places: Vec<String> =
            all().map(|task| if in_one_file { task.line.to_string() } else { task.file.clone() }).collect();
        let places = format!("{}{}", if in_one_file { "lines " } else { "" }, short_list(&places));
        if in_one_file && all().all(|task| task.title == first.title) {
            let message = format!("{} is listed {} times: {places}", first.id, repeats.len() + 1);
            return Finding::on(second, message, "Keep one of them.").at_most(Severity::Warning);
        }
        Finding::on(
            second,
            format!("{} tasks have the id {}: {places}", repeats.len() + 1, first.id),
            "Give each task an id of its own.",
        )
    };
    repeats.into_iter().map(finding).collect()
}
