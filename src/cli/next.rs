//! `phasegate next`

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, clock, escape};
use crate::dispatch::board::{Board, Place};
use crate::plan::Graph;
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::tasks::{Ledger, blocked_note};
use crate::workflow::orchestration::target;
use crate::workflow::{Workspace, standings};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let feature = workspace.require_feature()?;
    let (ledger, check) = (workspace.ledger(feature)?, standings::of(workspace, Gate::PlanCheck)?);
    let (mut rows, is_sound) = if feature.is_sprint() {
        (sprint_row(workspace, feature, &ledger)?, true)
    } else {
        (task_rows(workspace, feature, &ledger)?, check.is_open())
    };
    rows.iter_mut()
        .filter(|row| row.place == Place::Ready && !is_sound)
        .for_each(|row| row.place = Place::WaitsForDependency);
    let ids = |wanted: fn(Place) -> bool| {
        rows.iter().filter(|row| wanted(row.place)).map(|row| row.id.as_str()).collect::<Vec<_>>()
    };
    let (ready, built, blocked) =
        (ids(|place| place == Place::Ready), ids(|place| place == Place::Built), ids(|place| place == Place::Blocked));
    let running = ids(|place| matches!(place, Place::Running | Place::Built));
    let waiting = ids(|place| matches!(place, Place::WaitsForDependency | Place::WaitsForFile(_)));
    let step = match ledger.build_suspects.as_deref() {
        _ if !is_sound => format!("{}, so no task is ready: {}", check.reason, check.remedy),
        _ if !built.is_empty() => format!("dispatch phasegate:validator for {}", built.join(", ")),
        Some([suspect, ..]) => {
            format!("the build check failed: run `phasegate task reopen {}`", escape::shell_word(suspect))
        }
        Some([]) => "the build check failed and names no task: take it to the user, and once it is mended run \
                     `phasegate verify --build`"
            .to_owned(),
        None if ledger.build_due => "run `phasegate verify --build`".to_owned(),
        None if !ready.is_empty() => format!("dispatch phasegate:implementor for {}", ready.join(", ")),
        None if !running.is_empty() => {
            "wait for the running tasks; `phasegate task reopen ID` frees one that nobody is working on".to_owned()
        }
        None if !blocked.is_empty() || !waiting.is_empty() => "take the blocked tasks to the user".to_owned(),
        None => "every task is complete: run `phasegate verify`, then `phasegate build finish`".to_owned(),
    };
    if format.json {
        output::json(json!({
            "ready": ready, "running": running, "blocked": blocked, "waiting": waiting,
            "to_validate": built, "build_due": ledger.build_due, "next": step,
        }));
    } else {
        let behind = ids(|place| place == Place::WaitsForDependency).join(", ");
        let behind = (!behind.is_empty()).then(|| format!("waiting  {}\n", escape::clipped(&behind, 200)));
        let lines: String = rows.iter().filter_map(|row| row.line(&ledger)).chain(behind).collect();
        output::line(&format!(
            "{lines}{} of {} tasks done\nNext: {step}",
            ids(|place| place == Place::Done).len(),
            rows.len()
        ));
    }
    Ok(Exit::open_if(is_sound))
}

struct Row {
    id: String,
    title: String,
    place: Place,
    /// The task that writes the file for which this one waits.
    behind: Option<String>,
}

fn task_rows(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<Vec<Row>> {
    let plan = target::tasks_plan(workspace, feature)?;
    let board = Board::of(&plan, &Graph::of(&plan), ledger, clock::now());
    let row = |at: &usize| {
        let (task, place) = (&plan.tasks[*at], board.places[*at]);
        let behind = if let Place::WaitsForFile(other) = place { Some(plan.tasks[other].id.clone()) } else { None };
        Row { id: task.id.clone(), title: task.title.clone(), place, behind }
    };
    Ok(board.order.iter().map(row).collect())
}

fn sprint_row(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<Vec<Row>> {
    let target = target::named(workspace, &feature.path)?;
    Ok(vec![Row { place: target.place(ledger), id: target.id, title: feature.id.clone(), behind: None }])
}

impl Row {
    fn line(&self, ledger: &Ledger) -> Option<String> {
        let entry = ledger.tasks.get(&self.id);
        let (place, remark) = match self.place {
            Place::Ready => {
                ("ready", entry.filter(|entry| entry.failures > 0).map(|entry| format!("retry {}", entry.failures)))
            }
            Place::Running => ("running", None),
            Place::Built => ("built", Some("needs its validator".to_owned())),
            Place::Blocked => ("blocked", Some(blocked_note(entry).to_owned())),
            Place::WaitsForFile(_) => {
                ("waiting", self.behind.as_ref().map(|other| format!("shares a file with {other}")))
            }
            Place::WaitsForDependency | Place::Done => return None,
        };
        let title = escape::short(&self.title, 70);
        Some(format!(
            "{place:8} {}  {title}{}\n",
            self.id,
            remark.map(|remark| format!(" ({remark})")).unwrap_or_default()
        ))
    }
}
