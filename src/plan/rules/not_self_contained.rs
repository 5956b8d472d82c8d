use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::Task;
use crate::plan::scan::words;

pub const RULE: Rule = Rule {
    name: "not-self-contained",
    dimension: Dimension::Clarity,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "A task leans on the text around it",
    impact: "An agent that is given only this task can't tell what is meant.",
    explanation: "\"Same as above\", \"see the previous task\" and \"similar to Task 3\" point at text that the \
                  task's agent is not given.",
    check,
};

const POINTERS: [&str; 20] = [
    "same as above",
    "same as before",
    "same as previous",
    "same as the previous",
    "same as task",
    "as above",
    "see above",
    "see previous",
    "see the previous",
    "like above",
    "like before",
    "like the previous task",
    "similar to above",
    "similar to the above",
    "similar to the previous",
    "similar to task",
    "as described above",
    "as mentioned above",
    "do the same for",
    "ditto",
];

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let finding = |(_, task): (usize, &Task)| {
        let (phrase, below) = words::find_phrase(&task.prose, &POINTERS)?;
        let finding = Finding::on(
            task,
            format!("{} says \"{phrase}\"", task.display_name()),
            "Repeat what it needs to know in the task itself.",
        );
        Some(finding.pointing_at(task.prose_line + below, phrase))
    };
    plan.work().filter_map(finding).collect()
}
