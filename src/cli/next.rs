//! `phasegate next`

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, escape};
use crate::dispatch::board::Place;
use crate::record::tasks::{Ledger, blocked_note};
use crate::workflow::Workspace;
use crate::workflow::orchestration::outlook::{Outlook, Row};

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
            "next": outlook.step(),
        }));
    } else {
        let behind = outlook.ids(|place| place == Place::WaitsForDependency).join(", ");
        let behind = (!behind.is_empty()).then(|| format!("waiting  {}\n", escape::clipped(&behind, 200)));
        let lines: String = outlook.rows.iter().filter_map(|row| line(row, &outlook.ledger)).chain(behind).collect();
        let (done, total) = (outlook.ids(|place| place == Place::Done).len(), outlook.rows.len());
        output::line(&format!("{lines}{done} of {total} tasks done\nNext: {}", outlook.step()));
    }
    Ok(Exit::open_if(outlook.is_sound))
}

fn line(row: &Row, ledger: &Ledger) -> Option<String> {
    let entry = ledger.tasks.get(&row.id);
    let (place, remark) = match row.place {
        Place::Ready => {
            ("ready", entry.filter(|entry| entry.failures > 0).map(|entry| format!("retry {}", entry.failures)))
        }
        Place::Running => ("running", None),
        Place::Built => ("built", Some("needs its validator".to_owned())),
        Place::Blocked => ("blocked", Some(blocked_note(entry).to_owned())),
        Place::WaitsForFile(_) => ("waiting", row.behind.as_ref().map(|other| format!("shares a file with {other}"))),
        Place::WaitsForDependency | Place::Done => return None,
    };
    let title = escape::short(&row.title, 70);
    Some(format!("{place:8} {}  {title}{}\n", row.id, remark.map(|remark| format!(" ({remark})")).unwrap_or_default()))
}
