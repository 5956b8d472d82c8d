//! The `phasegate` command: one file a subcommand.

mod check;
mod explain;
mod graph;
mod output;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::base::{Error, Result, paths};

/// Holds a coding agent to spec, plan, check, build, verify, review, ship.
#[derive(Parser)]
#[command(name = "phasegate", version)]
pub struct Cli {
    /// Run as if started in DIR
    #[arg(short = 'C', global = true, value_name = "DIR")]
    directory: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Check a plan for faults
    Check(check::Args),
    /// Say what a rule of `check` means, or list the rules
    Explain(explain::Args),
    /// Show the order of a plan's tasks
    Graph(graph::Args),
}

/// How a command that could run ended. An error ends with 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Shut = 1,
}

pub fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(exit) => ExitCode::from(exit as u8),
        Err(error) => {
            output::error(&error);
            ExitCode::from(2)
        }
    }
}

fn run(cli: Cli) -> Result<Exit> {
    let cwd = paths::resolve(&std::path::absolute(cli.directory.unwrap_or_else(|| ".".into()))?);
    if !cwd.is_dir() {
        return Err(Error::in_file(&cwd, "no such folder"));
    }
    match cli.command {
        Command::Check(args) => check::run(&cwd, &args),
        Command::Explain(args) => explain::run(&args),
        Command::Graph(args) => graph::run(&cwd, &args),
    }
}
