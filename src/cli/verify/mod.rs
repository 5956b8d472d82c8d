//! `phasegate verify`

mod build;
mod detect;
mod suites;

use std::io::IsTerminal;
use std::path::Path;

use super::{Exit, Json, output};
use crate::base::Result;
use crate::gate::checks::Depth;
use crate::record::evidence::Outcome;
use crate::workflow::verification::Scope;

#[derive(clap::Args)]
pub struct Args {
    /// Leave out what is slow, such as the build. That is enough to end a turn, but not to ship
    #[arg(long, conflicts_with_all = ["detect", "build"])]
    quick: bool,
    /// Run every suite and check, due or not
    #[arg(long, conflicts_with_all = ["detect", "build"])]
    all: bool,
    /// Only name the suites and checks
    #[arg(long)]
    detect: bool,
    /// Run the build check instead of the tests
    #[arg(long)]
    build: bool,
    #[command(flatten)]
    format: Json,
}

/// Who reads the output.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Reader {
    /// At a terminal, watching the runner's output as it comes.
    Person,
    /// An agent or a script, which gets only the part that matters.
    Program,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.detect {
        return detect::run(cwd, args.build, args.format);
    }
    let workspace = super::open(cwd)?;
    let is_watched = std::io::stderr().is_terminal() && workspace.client.session_of_this_shell().is_none();
    let reader = if is_watched { Reader::Person } else { Reader::Program };
    if args.build {
        build::run(&workspace, reader, args.format)
    } else {
        let scope = if args.all { Scope::All } else { Scope::Due };
        let depth = if args.quick { Depth::Quick } else { Depth::Full };
        suites::run(&workspace, scope, depth, reader, args.format)
    }
}

fn exit_for(outcome: Outcome) -> Exit {
    match outcome {
        Outcome::Pass | Outcome::NoTests => Exit::Done,
        Outcome::Fail | Outcome::Timeout => Exit::Shut,
        Outcome::SetupError => Exit::CouldNotRun,
    }
}

fn print_failure(excerpt: &str, log: Option<&String>, reader: Reader) {
    if reader == Reader::Program && !excerpt.is_empty() {
        output::line(&format!("\n{excerpt}\n "));
    }
    if let Some(log) = log {
        output::line(&format!("Full output: {log}"));
    }
}
