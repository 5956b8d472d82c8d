//! Lets the agent run phasegate without a prompt, and shows the gates in the status line.

use super::{Workspace, verification};
use crate::base::{Result, abridged};
use crate::project::permissions::Permissions;
use crate::record::client_settings::{self, LOCAL, RULE, SHARED, STATUS_LINE};
use crate::verify::suite::{self, Suite};

pub const HINT: &str =
    "`phasegate setup`, or /phasegate:setup in a session, spares you the permission prompts for phasegate.";
const LISTED_SUITES: usize = 20;

pub fn is_done(workspace: &Workspace) -> bool {
    Permissions::load(&workspace.project.root).allow("phasegate verify")
}

/// Why `setup` would not end the prompts.
pub fn obstacle(workspace: &Workspace) -> Option<String> {
    let permissions = Permissions::load(&workspace.project.root);
    let restricted = permissions
        .restrict("phasegate verify")
        .then_some("an `ask` or `deny` rule in your settings covers phasegate, and wins");
    permissions.fault.map(|fault| fault.to_string()).or(restricted.map(str::to_owned))
}

/// Returns what was changed, and what that allows.
pub fn apply(workspace: &Workspace, is_shared: bool) -> Result<String> {
    let (name, detected) = (if is_shared { SHARED } else { LOCAL }, verification::detected(workspace)?);
    let has_line = Permissions::load(&workspace.project.root).has_status_line();
    let adds_line = !has_line && is_on_users_path();
    let rule = match client_settings::add(&workspace.project, name, adds_line)? {
        true => format!("Added the allow rule `{RULE}` to {name}."),
        false => format!("{name} has the allow rule `{RULE}` already."),
    };
    let line = match (has_line, adds_line) {
        (true, _) => "Your status line stays as it is.".to_owned(),
        (_, true) => format!("Added the status line `{STATUS_LINE}`."),
        _ => "Added no status line, since your own shell can't find `phasegate`.".to_owned(),
    };
    let command = |own: &Suite| suite::one_line([(own.dir.as_str(), own.command.as_str())]);
    let build = verification::build_command(workspace).ok().flatten();
    let commands: Vec<String> = detected.suites.iter().filter_map(command).chain(build).collect();
    let allowed = match abridged(&commands, LISTED_SUITES).map(|own| format!("\n  {own}")).collect::<String>() {
        none if none.is_empty() => {
            "No suite is detected yet. The agent can run any later one without a prompt.".to_owned()
        }
        listed => format!("Through `phasegate verify`, the agent can now run these without a prompt:{listed}"),
    };
    let but = obstacle(workspace).map(|own| format!("\nBut first mend this: {own}.")).unwrap_or_default();
    Ok(format!("{rule}\n{line}\n{allowed}\nYou are still asked before it waives or accepts anything.{but}"))
}

/// In an agent's shell the plugin's own folder is on PATH too.
fn is_on_users_path() -> bool {
    let is_plugins = |program: &std::path::Path| {
        program
            .ancestors()
            .take(4)
            .skip(2)
            .any(|folder| folder.join(".claude-plugin").is_dir() && program.starts_with(folder.join("bin")))
    };
    which::which_all("phasegate").is_ok_and(|mut found| found.any(|program| !is_plugins(&program)))
}
