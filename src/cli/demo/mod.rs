//! `phasegate demo`: the agent's moves are scripted; the decisions and the test runs are real.

mod moves;
mod runner;
mod story;

use std::path::{Path, PathBuf};
use std::process::Command;

use super::install::{self, BUNDLE};
use super::{Exit, output};
use crate::base::{Error, Result, paths};
use crate::client::Client;
use crate::project::git;
use crate::record::file;
use moves::Demo;

const CART: &str = "src/cart.py";
const TESTS: &str = "tests/test_cart.py";
const CONFIGURATION: &str = "gates: {plan_check: block}\nverify: {command: phasegate demo --test, compare: false}\n";
/// Set in the process that has the demo's environment.
const RESTARTED_VARIABLE: &str = "PHASEGATE_DEMO";

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, hide = true)]
    test: bool,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.test {
        return runner::run(cwd);
    }
    let client = Client::default();
    if std::env::var_os(RESTARTED_VARIABLE).is_none() {
        return restart_in_demo_environment(client);
    }
    let folder = tempfile::Builder::new().prefix("phasegate-demo-").tempdir()?;
    let root = &paths::resolve(folder.path());
    unpack_example(root)?;
    let mut demo = Demo::new(client, root);
    // The gates work without git too, so a machine that lacks it still gets the demo.
    let has_git = git::bytes(root, &["init", "-q", "-b", "main"]).is_ok() && demo.commit("Add the cart").is_ok();
    if has_git {
        git::bytes(root, &["checkout", "-q", "-b", "001-discount"])?;
    }
    output::line(
        "An agent adds a discount to a cart. Its moves are scripted; every decision is real. A small built-in runner \
         runs the tests.",
    );
    story::play(&mut demo, has_git)?;
    super::done("\nTo gate your own work: `phasegate install`, then `phasegate init` in your project.")
}

/// The hook's code runs in the demo's own process. It must find the runner, and not the user's session or project.
fn restart_in_demo_environment(client: Client) -> Result<Exit> {
    let program = std::env::current_exe()?;
    let mut folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    if let Some(program_folder) = program.parent() {
        folders.insert(0, program_folder.to_owned());
    }
    let status = Command::new(program)
        .arg("demo")
        .env(RESTARTED_VARIABLE, "1")
        .env("PATH", std::env::join_paths(folders).map_err(Error::new)?)
        .env_remove(client.session_variable())
        .env_remove("SPECIFY_FEATURE_DIRECTORY")
        .status()?;
    Ok(if status.success() { Exit::Done } else { Exit::CouldNotRun })
}

fn unpack_example(root: &Path) -> Result<()> {
    let example =
        BUNDLE.get_dir("demo/project").ok_or_else(|| Error::new("the example project is missing from this build"))?;
    install::unpack(example, example.path(), root, Path::new(""))?;
    file::replace(root, ".phasegate.yaml".as_ref(), CONFIGURATION.as_bytes())?;
    Ok(())
}
