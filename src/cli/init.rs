//! `phasegate init`

use std::path::Path;

use super::{Exit, output};
use crate::base::Result;
use crate::project::{CONFIG_FILE, Project};
use crate::record::file;
use crate::workflow::{gate_status, next_step, setup, verification};

const TEMPLATE: &str = include_str!("../../plugin/templates/phasegate.yaml");

pub fn run(cwd: &Path) -> Result<Exit> {
    if Project::at(cwd).has_config {
        return super::done(&format!("{CONFIG_FILE} is here already, and is unchanged."));
    }
    file::replace(cwd, CONFIG_FILE.as_ref(), TEMPLATE.as_bytes())?;
    output::line(&format!("Wrote {CONFIG_FILE}: the gates now hold in {}.", cwd.display()));
    // The project has opted in by now, so a fault in it is only a warning.
    match first_steps(cwd) {
        Ok(text) => output::line(&text),
        Err(fault) => output::warning(&fault.to_string()),
    }
    Ok(Exit::Done)
}

fn first_steps(cwd: &Path) -> Result<String> {
    let workspace = super::open(cwd)?;
    let client = workspace.client;
    let tests = match verification::detected(&workspace)?.command() {
        Some(command) => format!("`{command}`"),
        None => "no command detected; name one as `verify.command`".to_owned(),
    };
    let next_step = next_step::of(&workspace, &gate_status::all(&workspace)?)?;
    Ok(format!("Tests: {tests}\n{}\n{}", setup::hint(client), next_step.sentence(client, None)))
}
