//! `phasegate graph`

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::subject::Subject;
use super::{Exit, check, output};
use crate::base::{Error, Result, counted};
use crate::plan::{self, Substance, render};

#[derive(clap::Args)]
pub struct Args {
    /// A plan file, a feature or task folder, or a project with design/ [default: the active plan]
    path: Option<PathBuf>,
    /// How to draw the graph
    #[arg(long, value_enum, default_value_t)]
    format: Drawing,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
enum Drawing {
    #[default]
    Text,
    Mermaid,
    Dot,
    Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let subject = Subject::of(cwd, args.path.as_deref())?;
    let plan = subject.load()?;
    if plan.substance != Substance::Real || plan.tasks.is_empty() {
        return Err(Error::in_file(Path::new(&plan.file), "has no tasks to draw; `phasegate check` says why"));
    }
    let report = plan::check(&plan, &subject.options);
    let draw = match if args.json { Drawing::Json } else { args.format } {
        Drawing::Text => render::waves,
        Drawing::Mermaid => render::mermaid,
        Drawing::Dot => render::dot,
        Drawing::Json => render::graph_json,
    };
    check::print_verbatim(&draw(&plan, &report.graph));
    if let Some(first) = report.errors().next() {
        let errors = counted(report.errors().count(), "error");
        output::warning(&format!("the plan has {errors}, which `phasegate check` lists. The first: {}", first.message));
    }
    Ok(Exit::Done)
}
