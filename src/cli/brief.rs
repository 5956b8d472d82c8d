//! `phasegate brief`

use clap::ValueEnum;
use serde_json::json;

use super::{Exit, Json, output};
use crate::base::Result;
use crate::record::tasks::Worker;
use crate::workflow::Workspace;
use crate::workflow::orchestration::{brief, target};

#[derive(clap::Args)]
pub struct Args {
    /// A task's id, or the path of a sprint document
    task: String,
    /// The agent to brief
    #[arg(long = "for", value_enum, default_value_t, value_name = "AGENT")]
    reader: Reader,
    #[command(flatten)]
    format: Json,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Reader {
    #[default]
    Implementor,
    Validator,
}

pub fn run(workspace: &Workspace, args: &Args) -> Result<Exit> {
    let worker = match args.reader {
        Reader::Implementor => Worker::Implementor,
        Reader::Validator => Worker::Validator,
    };
    let target = target::named(workspace, &args.task)?;
    let brief = brief::for_task(workspace, &target, worker)?;
    if args.format.json {
        output::json(json!({"task": target.id, "for": worker, "brief": brief}))
    } else {
        output::line(&brief)
    }
    Ok(Exit::Done)
}
