//! `phasegate log`

use serde_json::{Value, json};

use super::output::{self, DIM, paint};
use super::{Exit, Json};
use crate::base::{Result, clock, escape};
use crate::project::Project;
use crate::record::log::{self, LogEntry};
use crate::record::store::Store;

#[derive(clap::Args)]
pub struct Args {
    /// How many of the latest entries to show
    #[arg(short = 'n', long, default_value_t = 50, value_name = "COUNT")]
    limit: usize,
    #[command(flatten)]
    format: Json,
}

pub fn run(project: &Project, args: &Args) -> Result<Exit> {
    let entries = log::latest(&Store::of(project), args.limit);
    if args.format.json {
        output::json(json!({"entries": entries.iter().map(to_json).collect::<Vec<_>>()}));
    } else if entries.is_empty() {
        output::line("Nothing has been refused, waived, run or judged here yet.");
    } else {
        output::styled(&entries.iter().map(line).collect::<String>());
    }
    Ok(Exit::Done)
}

fn line(entry: &LogEntry) -> String {
    let time = paint(DIM, &clock::local(entry.at, "%Y-%m-%d %H:%M:%S"));
    let kind = format!("{:?}", entry.kind).to_lowercase();
    let gate = entry.gate.map_or("", |gate| gate.name());
    format!("{time}  {kind:10}  {gate:10}  {}\n", escape::one_line(&entry.text))
}

fn to_json(entry: &LogEntry) -> Value {
    json!({"time": clock::iso(entry.at), "kind": entry.kind, "gate": entry.gate, "text": entry.text})
}
