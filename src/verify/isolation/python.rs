//! An editable install leads every Python to the user's code. The copy goes first on the path, and what is loaded is watched.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::{Error, Result, escape, paths};
use crate::verify::rerun::Stage;

pub fn isolate(stage: &mut Stage) -> Result<()> {
    stage.needs_unchanged(|name| {
        ["pyproject.toml", "setup.py", "setup.cfg", "uv.lock", "poetry.lock"].contains(&name)
            || name.starts_with("Pipfile")
            || (name.starts_with("requirements") && name.ends_with(".txt"))
    })?;
    let (own, copy) = (stage.own_root().to_owned(), stage.copy);
    for environment in stage.folders().iter().flat_map(|folder| [".venv", "venv"].map(|name| folder.join(name))) {
        if own.join(&environment).is_dir() {
            copy.add_link(&environment, &own.join(&environment))?;
        }
    }
    fs_err::write(copy.tools.join("sitecustomize.py"), include_str!("sitecustomize.py"))?;
    let inherited = std::env::var_os("PYTHONPATH").unwrap_or_default();
    let moved = |path: PathBuf| path.strip_prefix(&own).map_or(path.clone(), |rest| copy.root.join(rest));
    let inherited = std::env::split_paths(&inherited).filter(|path| path != Path::new("")).map(moved);
    let suite = stage.asked.suite;
    let packages = [&suite.dir]
        .into_iter()
        .chain(&suite.needs)
        .flat_map(|dir| ["", "src"].map(|own| copy.root.join(dir).join(own)));
    let path =
        std::env::join_paths([copy.tools.clone()].into_iter().chain(inherited).chain(packages)).map_err(Error::new)?;
    // Without the second, uv points the user's environment at the copy.
    stage.env.extend([("PYTHONPATH", path), ("UV_NO_SYNC", "1".into())]);
    stage.env.extend([("PHASEGATE_CHECKOUT", own.into()), ("PYTHONDONTWRITEBYTECODE", "1".into())]);
    Ok(())
}

/// `command` so that it keeps our path, and uses the environment that is there instead of making one.
pub fn contained(command: &str, stage: &mut Stage) -> Result<String> {
    let command = command.replace("PYTHONPATH=", "PYTHONPATH=$PYTHONPATH:");
    let Some((before, after)) = command.split_once("poetry run ") else { return Ok(command) };
    let asked = Command::new("poetry")
        .args(["env", "info", "--executable"])
        .current_dir(stage.own_root().join(&stage.asked.suite.dir))
        .output()?;
    let python = PathBuf::from(String::from_utf8_lossy(&asked.stdout).trim());
    let programs =
        python.parent().filter(|_| python.is_file()).ok_or_else(|| Error::new("Poetry names no environment"))?;
    let path = std::env::join_paths([programs.to_owned()].into_iter().chain(stage.search_path()));
    stage.env.push(("PATH", path.map_err(Error::new)?));
    Ok(format!("{before}{after}"))
}

pub fn only_failing_pytests(command: &str, stage: &mut Stage) -> Result<String> {
    fs_err::write(stage.copy.tools.join("phasegate_only.py"), include_str!("phasegate_only.py"))?;
    fs_err::write(stage.copy.tools.join("asked"), stage.ids().collect::<Vec<_>>().join("\n"))?;
    Ok(format!("{} -p phasegate_only --maxfail=0", contained(command, stage)?))
}

pub fn prove(stage: &Stage) -> Result<()> {
    let notes = std::fs::read_to_string(stage.copy.tools.join("loaded"));
    let notes = notes.map_err(|_| Error::new("it could not be shown that the copy ran its own code"))?;
    // What git ignores, such as a generated module, may be this work's too.
    notes.lines().find(|line| !line.is_empty()).map_or(Ok(()), |path| {
        Err(Error::new(format!(
            "the copy loaded {} from this checkout",
            escape::short(&paths::relative("".as_ref(), path.as_ref()), 120)
        )))
    })
}
