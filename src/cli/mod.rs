//! The `phasegate` command: one file a subcommand.

mod activate;
mod brief;
mod build;
mod check;
mod checkpoint;
mod demo;
mod doctor;
mod evidence;
mod explain;
mod finalize;
mod gate;
mod graph;
mod init;
mod install;
mod journal;
mod log;
mod next;
mod output;
mod register;
mod setup;
mod skip;
mod status;
mod subject;
mod task;
mod verify;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::base::{Error, Result, paths};
use crate::client::Client;
use crate::project::Project;
use crate::verify::confine::helper;
use crate::workflow::{Workspace, active_feature};

/// Holds a coding agent to spec, plan, check, build, verify, review, ship.
#[derive(Parser)]
#[command(name = "phasegate", version)]
#[command(after_help = "Exit status: 0 done, or the gate is open; 1 the gate is shut, or the plan or the tests fail; \
                        2 could not run.")]
pub struct Cli {
    /// Run as if started in DIR
    #[arg(short = 'C', global = true, value_name = "DIR")]
    directory: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the feature, the gates, the progress and the next step
    Status(status::Args),
    /// Exit 0 if a gate is open, else 1 with the reason, whatever its mode
    Gate(gate::Args),
    /// Run the tests and record the result
    Verify(verify::Args),
    /// Print what is known of the work, as a page for you or a pull request
    Evidence(Json),
    /// Check a plan for faults
    Check(check::Args),
    /// Say what a rule of `check` means, or list the rules
    Explain(explain::Args),
    /// Show the order of a plan's tasks
    Graph(graph::Args),
    /// Choose the feature to work on, or list those there are
    Activate(activate::Args),
    /// Start or finish the build phase
    #[command(subcommand)]
    Build(build::Command),
    /// Mark the feature completed, once shipping is open
    Finalize(Json),
    /// Write .claude-checkpoint.md, for the session after /clear
    Checkpoint(checkpoint::Args),
    /// List the tasks that are ready, running, blocked and waiting
    Next(Json),
    /// Print the prompt that an agent gets for a task
    Brief(brief::Args),
    /// Set a task's status by hand
    #[command(subcommand)]
    Task(task::Command),
    /// Waive a gate on this branch for 24 hours (the user only)
    Skip(skip::Args),
    /// Confirm a gate that is unconfirmed, or the failures of a test run (the user only)
    Accept(skip::AcceptArgs),
    /// Add a decision to the journal, or read it
    Journal(journal::Args),
    /// Show the refusals, waivers, runs and verdicts
    Log(log::Args),
    /// Opt a project in
    Init,
    /// Let the agent run phasegate without prompts, and add the status line (the user only)
    Setup(setup::Args),
    /// Add the project to your list, for `status --all` and `journal --all`
    Register,
    /// Write the plugin folder and register it with Claude Code
    Install(install::Args),
    /// Remove the plugin and the list of projects; each project's own records stay
    Uninstall,
    /// Check the installation and the project, with a fix for each fault
    Doctor(Json),
    /// Take an example project through every gate, in a temporary folder
    Demo(demo::Args),
    /// Print shell completions
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
    /// Internal: confine this process, and run a command in the scratch copy
    #[command(hide = true)]
    Confined { control: PathBuf },
    /// Internal: try to get out of the confinement
    #[command(hide = true)]
    Canary { port: u16, scratch: PathBuf },
}

#[derive(clap::Args, Clone, Copy)]
pub struct Json {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// How a command that could run ended. An error ends with 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Shut = 1,
    CouldNotRun = 2,
}

impl Exit {
    fn open_if(is_open: bool) -> Self {
        if is_open { Exit::Done } else { Exit::Shut }
    }
}

pub fn main() -> ExitCode {
    let exit = run(Cli::parse()).unwrap_or_else(|error| {
        output::error(&error);
        Exit::CouldNotRun
    });
    ExitCode::from(exit as u8)
}

fn run(cli: Cli) -> Result<Exit> {
    let cwd = &working_folder(cli.directory.as_deref())?;
    let client = Client::default();
    match cli.command {
        Command::Status(args) => status::run(cwd, &args),
        Command::Gate(args) => gate::run(&open(cwd)?, &args),
        Command::Verify(args) => verify::run(cwd, &args),
        Command::Evidence(json) => evidence::run(&open(cwd)?, json),
        Command::Check(args) => check::run(cwd, &args),
        Command::Explain(args) => explain::run(&args),
        Command::Graph(args) => graph::run(cwd, &args),
        Command::Activate(args) => activate::run(cwd, &args),
        Command::Build(command) => build::run(&open(cwd)?, command),
        Command::Finalize(json) => finalize::run(&open(cwd)?, json),
        Command::Checkpoint(args) => checkpoint::run(&open(cwd)?, args),
        Command::Next(json) => next::run(&open(cwd)?, json),
        Command::Brief(args) => brief::run(&open(cwd)?, &args),
        Command::Task(command) => task::run(&open(cwd)?, command),
        Command::Skip(args) => skip::run(&open(cwd)?, &args),
        Command::Accept(args) => skip::accept(&open(cwd)?, &args),
        Command::Journal(args) => journal::run(cwd, &args),
        Command::Log(args) => log::run(&project(cwd)?, &args),
        Command::Init => init::run(cwd),
        Command::Setup(args) => setup::run(&open(cwd)?, &args),
        Command::Register => register::run(&project(cwd)?),
        Command::Install(args) => install::run(client, cwd, &args),
        Command::Uninstall => install::uninstall(client),
        Command::Doctor(json) => doctor::run(client, cwd, json),
        Command::Demo(args) => demo::run(cwd, &args),
        Command::Confined { control } => std::process::exit(helper::run(&control)?),
        Command::Canary { port, scratch } => helper::try_to_escape(port, &scratch).map(|()| Exit::Done),
        Command::Completions { shell } => print_completions(shell),
    }
}

/// `directory` is the value of `-C`.
fn working_folder(directory: Option<&Path>) -> Result<PathBuf> {
    let given = directory.map_or_else(|| ".".into(), paths::from_shell);
    let folder = paths::resolve(&std::path::absolute(given)?);
    if !folder.is_dir() {
        return Err(Error::in_file(&folder, "no such folder"));
    }
    Ok(folder)
}

fn print_completions(shell: clap_complete::Shell) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "phasegate", &mut script);
    done(&String::from_utf8_lossy(&script))
}

/// The project around `cwd`, with any damaged state set aside.
fn project(cwd: &Path) -> Result<Project> {
    let project = Project::find(cwd)
        .ok_or_else(|| Error::in_file(cwd, "no project here has opted in; `phasegate init` opts one in"))?;
    for fault in Workspace::heal(&project) {
        output::warning(&fault.to_string());
    }
    active_feature::expire_cache(&project);
    Ok(project)
}

fn open(cwd: &Path) -> Result<Workspace> {
    Workspace::open(project(cwd)?)
}

/// Prints the outcome of a command that changed something.
fn done(outcome: &str) -> Result<Exit> {
    output::line(outcome);
    Ok(Exit::Done)
}
