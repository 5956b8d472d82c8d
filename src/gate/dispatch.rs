//! The rules for sending an implementor or a validator to a task.

use super::{GateStatus, NextStep, Refusal, Verdict};
use crate::base::escape;
use crate::dispatch::board::{Board, TaskState};
use crate::plan::{Graph, Plan};
use crate::record::tasks::{TaskRecord, Worker, blocked_note};

/// The first that objects decides.
const RULES: [fn(&Dispatch) -> Verdict; 4] =
    [the_plan_passes_its_check, the_task_is_free, its_dependencies_are_done, its_files_are_free];

const NAMED_DEPENDENCIES: usize = 5;

/// An agent that is about to be sent to the task `id`.
pub struct Dispatch<'a> {
    pub id: &'a str,
    pub worker: Worker,
    pub session: &'a str,
    pub state: TaskState,
    pub entry: Option<&'a TaskRecord>,
    /// `None` for a sprint document.
    pub task: Option<PlannedTask<'a>>,
}

pub struct PlannedTask<'a> {
    pub plan: &'a Plan,
    /// The task's index in the plan.
    pub at: usize,
    pub graph: Graph,
    pub board: Board,
    /// The `plan_check` gate.
    pub check: GateStatus,
}

pub fn judge(dispatch: &Dispatch) -> Verdict {
    RULES.iter().find_map(|rule| rule(dispatch))
}

fn the_plan_passes_its_check(dispatch: &Dispatch) -> Verdict {
    let check = &dispatch.task.as_ref()?.check;
    if check.is_open() {
        return None;
    }
    Some(Refusal::explaining("No task is dispatched while ", check))
}

fn the_task_is_free(dispatch: &Dispatch) -> Verdict {
    let id = dispatch.id;
    let reopen = format!("task reopen {}", escape::shell_word(id));
    match dispatch.state {
        TaskState::Blocked => Some(Refusal::deny(
            format!("{id} is blocked: {}.", blocked_note(dispatch.entry)),
            NextStep::from("take it to the user, and then ").command(reopen),
        )),
        TaskState::Done if dispatch.worker == Worker::Implementor => Some(Refusal::deny(
            format!("{id} is complete."),
            NextStep::default().command("next").text(", or ").command(reopen).text(" to build it again"),
        )),
        TaskState::Running if has_started_agent_of_this_session(dispatch) => Some(Refusal::deny(
            format!("An agent is still at work on {id}."),
            NextStep::from("wait for its report, or if it is gone, ").command(reopen),
        )),
        _ => None,
    }
}

fn has_started_agent_of_this_session(dispatch: &Dispatch) -> bool {
    let assignment = dispatch.entry.and_then(|entry| entry.agent.as_ref());
    assignment.is_some_and(|assignment| assignment.agent_id.is_some() && assignment.session == dispatch.session)
}

fn its_dependencies_are_done(dispatch: &Dispatch) -> Verdict {
    let task = dispatch.task.as_ref()?;
    let is_done: Vec<bool> = task.board.states.iter().map(|state| *state == TaskState::Done).collect();
    if task.graph.unblocked(&is_done)[task.at] {
        return None;
    }
    let unfinished = task.graph.prerequisites(task.at).into_iter().filter(|index| !is_done[*index]);
    let ids: Vec<&str> = unfinished.take(NAMED_DEPENDENCIES).map(|index| task.plan.tasks[index].id.as_str()).collect();
    let awaited = if ids.is_empty() { "an earlier task".to_owned() } else { ids.join(", ") };
    let cause = format!("{} waits for {awaited}, which must be finished first.", dispatch.id);
    Some(Refusal::deny(cause, NextStep::default().command("next").text(" lists what is ready")))
}

fn its_files_are_free(dispatch: &Dispatch) -> Verdict {
    if dispatch.worker != Worker::Implementor {
        return None;
    }
    let task = dispatch.task.as_ref()?;
    let files = &task.plan.tasks[task.at].files;
    for (index, other) in task.plan.tasks.iter().enumerate() {
        let is_under_way = matches!(task.board.states[index], TaskState::Running | TaskState::Built);
        if index == task.at || !is_under_way {
            continue;
        }
        if let Some(file) = other.files.iter().find(|file| files.contains(file)) {
            let cause = format!("{} writes {file}, as does {}, which is under way.", dispatch.id, other.id);
            return Some(Refusal::deny(cause, "wait until that is validated"));
        }
    }
    None
}
