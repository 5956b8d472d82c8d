//! Lets the agent run phasegate without a prompt, and shows the gates in the status line.

use std::path::Path;

use super::{Workspace, verification};
use crate::base::{Result, abridged};
use crate::client::Client;
use crate::project::permissions::Permissions;
use crate::record::client_settings::{self, LOCAL, RULE, SHARED, STATUS_LINE};
use crate::verify::detect::Detected;
use crate::verify::suite::{self, Suite};

const LISTED_SUITES: usize = 20;

/// Tells the user about `setup`.
pub fn hint(client: Client) -> String {
    let skill = client.skill("setup");
    format!("`phasegate setup`, or {skill} in a session, spares you the permission prompts for phasegate.")
}

pub fn is_done(workspace: &Workspace) -> bool {
    Permissions::load(&workspace.project.root).allows("phasegate verify")
}

/// Why `setup` would not end the prompts.
pub fn obstacle(workspace: &Workspace) -> Option<String> {
    let permissions = Permissions::load(&workspace.project.root);
    if let Some(fault) = &permissions.fault {
        return Some(fault.to_string());
    }
    if permissions.restricts("phasegate verify") {
        return Some("an `ask` or `deny` rule in your settings covers phasegate, and wins".to_owned());
    }
    None
}

/// Returns what was changed, and what that allows.
pub fn apply(workspace: &Workspace, is_shared: bool) -> Result<String> {
    let settings_file = if is_shared { SHARED } else { LOCAL };
    let detected = verification::detected(workspace)?;
    let has_status_line = Permissions::load(&workspace.project.root).has_status_line();
    let adds_status_line = !has_status_line && is_on_users_path(workspace.client);
    let is_rule_new = client_settings::add(&workspace.project, settings_file, adds_status_line)?;

    let mut lines = Vec::new();
    lines.push(if is_rule_new {
        format!("Added the allow rule `{RULE}` to {settings_file}.")
    } else {
        format!("{settings_file} has the allow rule `{RULE}` already.")
    });
    lines.push(if has_status_line {
        "Your status line stays as it is.".to_owned()
    } else if adds_status_line {
        format!("Added the status line `{STATUS_LINE}`.")
    } else {
        "Added no status line, since your own shell can't find `phasegate`.".to_owned()
    });
    lines.push(describe_allowed_commands(workspace, &detected));
    lines.push("You are still asked before it waives or accepts anything.".to_owned());
    if let Some(obstacle) = obstacle(workspace) {
        lines.push(format!("But first fix this: {obstacle}."));
    }
    Ok(lines.join("\n"))
}

fn describe_allowed_commands(workspace: &Workspace, detected: &Detected) -> String {
    let command_of = |suite: &Suite| suite::one_line([(suite.dir.as_str(), suite.command.as_str())]);
    let jobs = detected.suites.iter().chain(detected.checks.iter().map(|check| &check.job));
    let mut commands: Vec<String> = jobs.filter_map(command_of).collect();
    if let Ok(Some(build_command)) = verification::build_command(workspace)
        && !commands.contains(&build_command)
    {
        commands.push(build_command);
    }
    if commands.is_empty() {
        return "No suite is detected yet. The agent can run any later one without a prompt.".to_owned();
    }
    let listed: String = abridged(&commands, LISTED_SUITES).map(|command| format!("\n  {command}")).collect();
    format!("Through `phasegate verify`, the agent can now run these without a prompt:{listed}")
}

/// In an agent's shell the plugin's folder is on PATH too, which the user's shell lacks.
fn is_on_users_path(client: Client) -> bool {
    let Ok(mut programs) = which::which_all("phasegate") else { return false };
    programs.any(|program| !is_in_a_plugin(client, &program))
}

/// Whether `program` is in a plugin's `bin`, or in a folder directly inside that.
fn is_in_a_plugin(client: Client, program: &Path) -> bool {
    let mut plugin_folders = program.ancestors().skip(2).take(2);
    plugin_folders
        .any(|folder| folder.join(client.manifest_folder_name()).is_dir() && program.starts_with(folder.join("bin")))
}
