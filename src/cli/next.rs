//! `phasegate next`

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, escape};
use crate::client::Client;
use crate::dispatch::board::TaskState;
use crate::record::tasks::{Ledger, blocked_note};
use crate::workflow::Workspace;
use crate::workflow::orchestration::overview::{TaskOverview, TaskRow};

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let overview = TaskOverview::of(workspace)?;
    if format.json {
        output::json(json!({
            "ready": overview.ids(|state| state == TaskState::Ready),
            "running": overview.ids(|state| matches!(state, TaskState::Running | TaskState::Built)),
            "blocked": overview.ids(|state| state == TaskState::Blocked),
            "waiting": overview.ids(|state| matches!(state, TaskState::WaitsForDependency | TaskState::WaitsForFile(_))),
            "to_validate": overview.ids(|state| state == TaskState::Built),
            "build_due": overview.is_build_due,
            "next": overview.next_step().words(workspace.client, None),
        }));
    } else {
        print(workspace.client, &overview);
    }
    Ok(Exit::open_if(overview.is_plan_ok))
}

fn print(client: Client, overview: &TaskOverview) {
    let mut lines: Vec<String> = overview.rows.iter().filter_map(|row| task_line(row, &overview.ledger)).collect();
    let waiting = overview.ids(|state| state == TaskState::WaitsForDependency);
    if !waiting.is_empty() {
        lines.push(format!("waiting  {}", escape::clipped(&waiting.join(", "), 200)));
    }
    let done = overview.ids(|state| state == TaskState::Done).len();
    lines.push(format!("{done} of {} tasks done", overview.rows.len()));
    lines.push(overview.next_step().sentence(client, None));
    output::line(&lines.join("\n"));
}

/// `None` for a task that gets no line of its own.
fn task_line(row: &TaskRow, ledger: &Ledger) -> Option<String> {
    let entry = ledger.tasks.get(&row.id);
    let failures = entry.map_or(0, |entry| entry.failures);
    let (status, remark) = match row.state {
        TaskState::Ready if failures > 0 => ("ready", Some(format!("retry {failures}"))),
        TaskState::Ready => ("ready", None),
        TaskState::Running => ("running", None),
        TaskState::Built => ("built", Some("needs its validator".to_owned())),
        TaskState::Blocked => ("blocked", Some(blocked_note(entry).to_owned())),
        TaskState::WaitsForFile(_) => ("waiting", row.waits_for.as_ref().map(|id| format!("shares a file with {id}"))),
        TaskState::WaitsForDependency | TaskState::Done => return None,
    };
    let remark = remark.map(|remark| format!(" ({remark})")).unwrap_or_default();
    Some(format!("{status:8} {}  {}{remark}", row.id, escape::short(&row.title, 70)))
}
