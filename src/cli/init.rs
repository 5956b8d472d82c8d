//! `phasegate init`

use std::path::Path;

use super::Exit;
use crate::base::Result;
use crate::project::{CONFIG_FILE, Project};
use crate::record::file;
use crate::workflow::{gate_status, setup, verification};

const TEMPLATE: &str = include_str!("../../plugin/templates/phasegate.yaml");

pub fn run(cwd: &Path) -> Result<Exit> {
    if Project::at(cwd).has_config {
        return super::done(&format!("{CONFIG_FILE} is here already, and is unchanged."));
    }
    file::replace(cwd, CONFIG_FILE.as_ref(), TEMPLATE.as_bytes())?;
    super::output::line(&format!("Wrote {CONFIG_FILE}: the gates now hold in {}.", cwd.display()));
    let outlook = super::open(cwd).and_then(|workspace| {
        let tests = verification::detected(&workspace)?.command().map_or_else(
            || "no command detected; name one as `verify.command`".to_owned(),
            |command| format!("`{command}`"),
        );
        Ok(format!(
            "Tests: {tests}\n{}\nNext: {}",
            setup::HINT,
            gate_status::next_step(&workspace, &gate_status::all(&workspace)?)?
        ))
    });
    outlook.map_or_else(|fault| super::output::warning(&fault.to_string()), |outlook| super::output::line(&outlook));
    Ok(Exit::Done)
}
