//! `phasegate log`

use serde_json::json;

use super::output::{self, DIM, paint};
use super::{Exit, Json};
use crate::base::{Result, clock, escape};
use crate::project::Project;
use crate::record::log::{self, Entry};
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
    let line = |entry: &Entry| {
        let (time, kind) =
            (paint(DIM, &clock::local(entry.at, "%Y-%m-%d %H:%M:%S")), format!("{:?}", entry.kind).to_lowercase());
        format!(
            "{time}  {kind:10}  {:10}  {}\n",
            entry.gate.map_or("", |gate| gate.name()),
            escape::one_line(&entry.text)
        )
    };
    if args.format.json {
        let entry = |entry: &Entry| {
            json!({
                "time": clock::iso(entry.at),
                "kind": entry.kind,
                "gate": entry.gate,
                "text": entry.text,
            })
        };
        output::json(json!({"entries": entries.iter().map(entry).collect::<Vec<_>>()}));
    } else if entries.is_empty() {
        output::line("Nothing has been refused, waived, run or judged here yet.");
    } else {
        output::styled(&entries.iter().map(line).collect::<String>());
    }
    Ok(Exit::Done)
}
