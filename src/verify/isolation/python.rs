//! An editable install leads every Python to the user's code. The copy goes before it on the path, and what is loaded is watched.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::{Error, Result, escape, paths};
use crate::verify::rerun_setup::RerunSetup;
use crate::verify::runner::RerunSteps;

pub const STEPS: RerunSteps = RerunSteps { isolate, adapt: contained, prove, ..RerunSteps::DEFAULT };

fn isolate(setup: &mut RerunSetup) -> Result<()> {
    setup.require_unchanged(|name| {
        ["pyproject.toml", "setup.py", "setup.cfg", "uv.lock", "poetry.lock"].contains(&name)
            || name.starts_with("Pipfile")
            || (name.starts_with("requirements") && name.ends_with(".txt"))
    })?;
    link_environments(setup)?;
    fs_err::write(setup.copy.tools.join("sitecustomize.py"), include_str!("sitecustomize.py"))?;
    let import_path = std::env::join_paths(import_path(setup)).map_err(Error::new)?;
    let checkout = setup.checkout();
    setup.env.extend([
        ("PYTHONPATH", import_path),
        ("PHASEGATE_PACKAGES", std::env::join_paths(package_folders(setup)).map_err(Error::new)?),
        // Otherwise uv points the user's environment at the copy.
        ("UV_NO_SYNC", "1".into()),
        ("PHASEGATE_CHECKOUT", checkout.into()),
        ("PYTHONDONTWRITEBYTECODE", "1".into()),
    ]);
    Ok(())
}

fn link_environments(setup: &RerunSetup) -> Result<()> {
    for folder in setup.folders() {
        for name in [".venv", "venv"] {
            let from_root = folder.join(name);
            let environment = setup.checkout().join(&from_root);
            if environment.is_dir() {
                setup.copy.add_link(&from_root, &environment)?;
            }
        }
    }
    Ok(())
}

/// Our tools, and the user's path moved into the copy.
fn import_path(setup: &RerunSetup) -> Vec<PathBuf> {
    let mut folders = vec![setup.copy.tools.clone()];
    for folder in std::env::split_paths(&std::env::var_os("PYTHONPATH").unwrap_or_default()) {
        if folder != Path::new("") {
            folders.push(setup.in_copy(&folder).unwrap_or(folder));
        }
    }
    folders
}

/// They go after Python's own modules, which a folder such as `tests/email` would otherwise hide.
fn package_folders(setup: &RerunSetup) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    let suite = setup.request.suite;
    let holds_tests = |dir: &&String| ["test", "tests"].contains(&paths::split(dir).1);
    for dir in [&suite.dir].into_iter().chain(suite.needs.iter().filter(|dir| !holds_tests(dir))) {
        let package = setup.copy.root.join(dir);
        folders.extend([package.clone(), package.join("src")]);
    }
    folders
}

/// `command` so that it keeps our path, and uses the environment that is there instead of making one.
fn contained(command: &str, setup: &mut RerunSetup) -> Result<String> {
    let command = command.replace("PYTHONPATH=", "PYTHONPATH=$PYTHONPATH:");
    let Some((before, after)) = command.split_once("poetry run ") else { return Ok(command) };
    let answer = Command::new("poetry")
        .args(["env", "info", "--executable"])
        .current_dir(setup.checkout().join(&setup.request.suite.dir))
        .output()?;
    let python = PathBuf::from(String::from_utf8_lossy(&answer.stdout).trim());
    match python.parent() {
        Some(programs) if python.is_file() => setup.set_search_path(vec![programs.to_owned()])?,
        _ => return Err(Error::new("Poetry names no environment")),
    }
    Ok(format!("{before}{after}"))
}

fn prove(setup: &RerunSetup) -> Result<()> {
    let Ok(loaded) = std::fs::read_to_string(setup.copy.tools.join("loaded")) else {
        return Err(Error::new("it could not be shown that the copy ran its own code"));
    };
    // Any file of the checkout counts: what git ignores, such as a generated module, may be this work's too.
    let Some(path) = loaded.lines().find(|line| !line.is_empty()) else { return Ok(()) };
    let path = paths::relative("".as_ref(), path.as_ref());
    Err(Error::new(format!("the copy loaded {} from this checkout", escape::short(&path, 120))))
}
