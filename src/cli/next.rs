//! `phasegate next`

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, escape};
use crate::client::Client;
use crate::dispatch::board::Place;
use crate::record::tasks::{Ledger, blocked_note};
use crate::workflow::Workspace;
use crate::workflow::orchestration::outlook::{Outlook, TaskRow};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let outlook = Outlook::of(workspace)?;
    if format.json {
        output::json(json!({
            "ready": outlook.ids(|place| place == Place::Ready),
            "running": outlook.ids(|place| matches!(place, Place::Running | Place::Built)),
            "blocked": outlook.ids(|place| place == Place::Blocked),
            "waiting": outlook.ids(|place| matches!(place, Place::WaitsForDependency | Place::WaitsForFile(_))),
            "to_validate": outlook.ids(|place| place == Place::Built),
            "build_due": outlook.is_build_due,
            "next": outlook.next_step().words(workspace.client, None),
        }));
    } else {
        print(workspace.client, &outlook);
    }
    Ok(Exit::open_if(outlook.is_sound))
}

fn print(client: Client, outlook: &Outlook) {
    let mut lines: Vec<String> = outlook.rows.iter().filter_map(|row| task_line(row, &outlook.ledger)).collect();
    let waiting = outlook.ids(|place| place == Place::WaitsForDependency);
    if !waiting.is_empty() {
        lines.push(format!("waiting  {}", escape::clipped(&waiting.join(", "), 200)));
    }
    let done = outlook.ids(|place| place == Place::Done).len();
    lines.push(format!("{done} of {} tasks done", outlook.rows.len()));
    lines.push(outlook.next_step().sentence(client, None));
    output::line(&lines.join("\n"));
}

/// `None` for a task that gets no line of its own.
fn task_line(row: &TaskRow, ledger: &Ledger) -> Option<String> {
    let entry = ledger.tasks.get(&row.id);
    let failures = entry.map_or(0, |entry| entry.failures);
    let (status, remark) = match row.place {
        Place::Ready if failures > 0 => ("ready", Some(format!("retry {failures}"))),
        Place::Ready => ("ready", None),
        Place::Running => ("running", None),
        Place::Built => ("built", Some("needs its validator".to_owned())),
        Place::Blocked => ("blocked", Some(blocked_note(entry).to_owned())),
        Place::WaitsForFile(_) => ("waiting", row.waits_for.as_ref().map(|id| format!("shares a file with {id}"))),
        Place::WaitsForDependency | Place::Done => return None,
    };
    let remark = remark.map(|remark| format!(" ({remark})")).unwrap_or_default();
    Some(format!("{status:8} {}  {}{remark}", row.id, escape::short(&row.title, 70)))
}
