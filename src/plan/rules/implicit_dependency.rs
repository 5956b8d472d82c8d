use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{DependencyWording, Format, Task};

pub const RULE: Rule = Rule {
    name: "implicit-dependency",
    dimension: Dimension::Completeness,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "Dependencies are not given as ids or \"None\"",
    impact: "The order of the work has to be guessed.",
    explanation: "Where the order of the list settles what comes first, a task need say nothing. It must give ids, or \
                  \"None\", when it says that it depends on something, when it is a task file, and when most of the \
                  plan's tasks have a `Dependencies:` line.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let has_line = |task: &Task| task.prose.contains("\n dependencies ") || task.prose.contains("\n depends on ");
    let most_state_dependencies =
        plan.work().filter(|(_, task)| has_line(task) && task.text.starts_with('#')).count() * 2 > plan.work().count();
    let finding = |(position, task): (usize, &Task)| {
        let problem = match task.dependency_wording {
            DependencyWording::Vague => "depends on something, but names no task",
            DependencyWording::Unstated
                if plan.format == Format::Taskfolder || (most_state_dependencies && position > 0) =>
            {
                "does not say what it depends on"
            }
            _ => return None,
        };
        let fix = if plan.format == Format::Taskfolder {
            "List the ids in `depends_on`, or write `[]`."
        } else {
            "Give the ids, or write \"None\"."
        };
        Some(
            Finding::on(task, format!("{} {problem}", task.display_name()), fix)
                .pointing_at(task.depends_line, &task.id),
        )
    };
    plan.work().filter_map(finding).collect()
}
