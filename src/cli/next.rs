//! `phasegate next`

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, clock, escape};
use crate::dispatch::board::{Board, Place};
use crate::plan::{Graph, Plan};
use crate::project::config::Gate;
use crate::record::tasks::Ledger;
use crate::workflow::Workspace;
use crate::workflow::jobs::blocked_note;

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let feature = workspace.require_feature()?;
    let (plan, ledger, check) =
        (workspace.tasks_plan(feature)?, workspace.ledger(feature)?, workspace.standing(Gate::PlanCheck)?);
    let mut board = Board::of(&plan, &Graph::of(&plan), &ledger, clock::now());
    if !check.is_open() {
        board
            .places
            .iter_mut()
            .filter(|place| **place == Place::Ready)
            .for_each(|place| *place = Place::WaitsForDependency);
    }
    let at = |place: Place| board.ids(&plan, |own| own == place);
    let waiting = board.ids(&plan, |place| matches!(place, Place::WaitsForDependency | Place::WaitsForFile(_)));
    let step = match () {
        () if !check.is_open() => format!("{}, so no task is ready: {}", check.reason, check.remedy),
        () if !at(Place::Built).is_empty() => {
            format!("dispatch phasegate:validator for {}", at(Place::Built).join(", "))
        }
        () if ledger.build_due => "run `phasegate verify --build`".to_owned(),
        () if !at(Place::Ready).is_empty() => {
            format!("dispatch phasegate:implementor for {}", at(Place::Ready).join(", "))
        }
        () if !at(Place::Running).is_empty() => {
            "wait for the running tasks; `phasegate task reopen ID` frees one that nobody is working on".to_owned()
        }
        () if !at(Place::Blocked).is_empty() || !waiting.is_empty() => "take the blocked tasks to the user".to_owned(),
        () => "every task is complete: run `phasegate verify`, then `phasegate build finish`".to_owned(),
    };
    if format.json {
        output::json(json!({
            "ready": at(Place::Ready), "running": board.ids(&plan, |place| matches!(place, Place::Running | Place::Built)),
            "blocked": at(Place::Blocked), "waiting": waiting, "to_validate": at(Place::Built), "build_due": ledger.build_due, "next": step,
        }));
    } else {
        output::line(&format!("{}Next: {step}", listing(&plan, &board, &ledger)));
    }
    Ok(Exit::open_if(check.is_open()))
}

fn listing(plan: &Plan, board: &Board, ledger: &Ledger) -> String {
    let line = |at: &usize| {
        let (task, entry) = (&plan.tasks[*at], ledger.tasks.get(&plan.tasks[*at].id));
        let (place, remark) = match board.places[*at] {
            Place::Ready => {
                ("ready", entry.filter(|entry| entry.failures > 0).map(|entry| format!("retry {}", entry.failures)))
            }
            Place::Running => ("running", None),
            Place::Built => ("built", Some("needs its validator".to_owned())),
            Place::Blocked => ("blocked", Some(blocked_note(entry).to_owned())),
            Place::WaitsForFile(other) => ("waiting", Some(format!("shares a file with {}", plan.tasks[other].id))),
            Place::WaitsForDependency | Place::Done => return None,
        };
        let title = escape::clipped(&escape::one_line(&task.title), 70);
        Some(format!(
            "{place:8} {}  {title}{}\n",
            task.id,
            remark.map(|remark| format!(" ({remark})")).unwrap_or_default()
        ))
    };
    let behind = board.ids(plan, |place| place == Place::WaitsForDependency).join(", ");
    let behind = (!behind.is_empty()).then(|| format!("waiting  {}\n", escape::clipped(&behind, 200)));
    let done = format!("{} of {} tasks done\n", board.ids(plan, |place| place == Place::Done).len(), plan.tasks.len());
    board.order.iter().filter_map(line).chain(behind).chain([done]).collect()
}
