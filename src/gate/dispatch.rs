//! The rules for sending an implementor or a validator to a task.

use super::{GateStatus, Refusal, Verdict};
use crate::base::escape;
use crate::dispatch::board::{Board, Place};
use crate::plan::{Graph, Plan};
use crate::record::tasks::{Entry, Worker, blocked_note};

/// The first that objects decides.
const RULES: [fn(&Dispatch) -> Verdict; 4] =
    [the_plan_is_sound, the_task_is_free, its_dependencies_are_done, its_files_are_free];

pub struct Dispatch<'a> {
    pub id: &'a str,
    pub worker: Worker,
    pub session: &'a str,
    pub place: Place,
    pub entry: Option<&'a Entry>,
    /// `None` for a sprint document.
    pub task: Option<PlannedTask<'a>>,
}

pub struct PlannedTask<'a> {
    pub plan: &'a Plan,
    pub at: usize,
    pub graph: Graph,
    pub board: Board,
    pub check: GateStatus,
}

pub fn judge(dispatch: &Dispatch) -> Verdict {
    RULES.iter().find_map(|rule| rule(dispatch))
}

fn the_plan_is_sound(dispatch: &Dispatch) -> Verdict {
    let check = &dispatch.task.as_ref()?.check;
    (!check.is_open()).then(|| Refusal::explaining("No task is dispatched while ", check))
}

fn the_task_is_free(Dispatch { id, worker, session, place, entry, .. }: &Dispatch) -> Verdict {
    let is_at_work =
        |entry: &Entry| entry.agent.as_ref().is_some_and(|by| by.agent_id.is_some() && by.session == *session);
    let reopen = format!("`phasegate task reopen {}`", escape::shell_word(id));
    let (cause, next) = match place {
        Place::Blocked => {
            (format!("{id} is blocked: {}.", blocked_note(*entry)), format!("take it to the user, and then {reopen}"))
        }
        Place::Done if *worker == Worker::Implementor => {
            (format!("{id} is complete."), format!("`phasegate next`, or {reopen} to build it again"))
        }
        Place::Running if entry.is_some_and(is_at_work) => {
            (format!("An agent is still at work on {id}."), format!("wait for its report, or if it is gone, {reopen}"))
        }
        _ => return None,
    };
    Some(Refusal::deny(cause, next))
}

fn its_dependencies_are_done(Dispatch { id, task, .. }: &Dispatch) -> Verdict {
    let PlannedTask { plan, at, graph, board, .. } = task.as_ref()?;
    let done: Vec<bool> = board.places.iter().map(|place| *place == Place::Done).collect();
    let unfinished = graph.prerequisites(*at).into_iter().filter(|before| !done[*before]).take(5);
    let names = unfinished.map(|before| plan.tasks[before].id.as_str()).collect::<Vec<_>>().join(", ");
    let names = if names.is_empty() { "an earlier task" } else { &names };
    let cause = format!("{id} waits for {names}, which must be finished first.");
    (!graph.unblocked(&done)[*at]).then(|| Refusal::deny(cause, "`phasegate next` lists what is ready"))
}

fn its_files_are_free(Dispatch { id, task, worker, .. }: &Dispatch) -> Verdict {
    let PlannedTask { plan, at, board, .. } = task.as_ref().filter(|_| *worker == Worker::Implementor)?;
    let under_way = |other: &usize| other != at && matches!(board.places[*other], Place::Running | Place::Built);
    let mut others = (0..plan.tasks.len()).filter(under_way).map(|other| &plan.tasks[other]);
    let (other, file) = others
        .find_map(|other| Some((&other.id, other.files.iter().find(|file| plan.tasks[*at].files.contains(file))?)))?;
    Some(Refusal::deny(
        format!("{id} writes {file}, as does {other}, which is under way."),
        "wait until that is validated",
    ))
}
