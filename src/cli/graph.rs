//! `phasegate graph`

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::subject::PlanSubject;
use super::{Exit, output};
use crate::base::{Error, Result, counted};
use crate::plan::{self, Substance, render};

#[derive(clap::Args)]
pub struct Args {
    /// A plan file, a feature or task folder, or a project with design/ [default: the active plan]
    path: Option<PathBuf>,
    /// How to draw the graph
    #[arg(long, value_enum, default_value_t)]
    format: GraphFormat,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
enum GraphFormat {
    #[default]
    Text,
    Mermaid,
    Dot,
    Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let subject = PlanSubject::of(cwd, args.path.as_deref())?;
    let plan = subject.load()?;
    if plan.substance != Substance::Real || plan.tasks.is_empty() {
        return Err(Error::in_file(Path::new(&plan.file), "has no tasks to draw; `phasegate check` says why"));
    }
    let report = plan::check(&plan, &subject.options);
    let format = if args.json { GraphFormat::Json } else { args.format };
    let draw = match format {
        GraphFormat::Text => render::waves,
        GraphFormat::Mermaid => render::mermaid,
        GraphFormat::Dot => render::dot,
        GraphFormat::Json => render::graph_json,
    };
    output::verbatim(&draw(&plan, &report.graph));
    if let Some(first) = report.errors().next() {
        let errors = counted(report.errors().count(), "error");
        output::warning(&format!("the plan has {errors}, which `phasegate check` lists. The first: {}", first.message));
    }
    Ok(Exit::Done)
}
