use super::{Dimension, Rule, RuleInput};
use crate::plan::check::{Finding, Severity};
use crate::plan::model::{Format, Task, TaskKind};
use crate::plan::scan::words;

pub const RULE: Rule = Rule {
    name: "missing-verify",
    dimension: Dimension::Testability,
    severity: Severity::Note,
    strict: true,
    ends_check: false,
    summary: "No runnable or concrete check",
    impact: "Nobody can tell whether the task is done.",
    explanation: "A task is verified by its own `Verify:`, `Expected:` or Success Criteria, by a command in its text, \
                  or by the `Independent Test` or `Checkpoint` of its phase. A task that writes tests or runs a check \
                  verifies itself. Documentation and configuration need no check: a task is one of these when it is \
                  tagged `[docs]` or `[config]`, has that `type`, or writes only such files.",
    check,
};

fn check(RuleInput { plan, .. }: &RuleInput) -> Vec<Finding> {
    let is_task_file = plan.format == Format::Taskfolder;
    let fix = if is_task_file {
        "List under `## Success Criteria` what must be true, or which command must pass."
    } else {
        "Add a `Verify:` line with a command and its result, or give the phase an `Independent Test`."
    };
    let is_verified = |task: &Task| {
        !task.criteria.is_empty() || task.kind == TaskKind::DocsOrConfig || (!is_task_file && verifies_itself(task))
    };
    let unverified = plan.work().filter(|(_, task)| !is_verified(task));
    unverified.map(|(_, task)| Finding::on(task, format!("{} has no check", task.display_name()), fix)).collect()
}

fn verifies_itself(task: &Task) -> bool {
    const CHECKING: [&str; 9] = ["test", "tests", "verify", "assert", "asserts", "confirm", "测试", "テスト", "e2e"];
    let is_checking = |word: &str| words::is_one_of(word, &CHECKING);
    task.runs_check || task.kind == TaskKind::Inspection || words::split(&task.title).any(is_checking)
}
