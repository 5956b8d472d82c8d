//! The plugin, the hook and the `phasegate` on PATH can each be installed apart, and must be of one version.

use std::process::{Command, Stdio};

use crate::base::{json, text};
use crate::client::Client;

const HOOK_VERSION: &str = env!("CARGO_PKG_VERSION");

/// A message for the user, if the versions differ.
pub fn mismatch(client: Client) -> Option<String> {
    plugin_mismatch(client).or_else(|| program_mismatch(client))
}

fn plugin_mismatch(client: Client) -> Option<String> {
    let path = client.plugin_folder()?.join(client.manifest_folder_name()).join("plugin.json");
    let source = text::read(&path).ok().flatten()?;
    let manifest = json::parse(&source, &path).ok()?;
    let version = manifest["version"].as_str()?;
    if manifest["name"] != "phasegate" || version == HOOK_VERSION {
        return None;
    }
    Some(format!(
        "The plugin is version {version}, but its binaries are version {HOOK_VERSION}. Run `phasegate install` to \
         make them match."
    ))
}

/// The agent's shell finds the program on PATH before the plugin's, and another version might store its runs where
/// this hook does not look.
fn program_mismatch(client: Client) -> Option<String> {
    let program = which::which_global("phasegate").ok().filter(|path| path.is_absolute())?;
    // One in the project would be the project's code, which a hook never runs.
    let is_in_project = client.project_folder().is_some_and(|root| program.starts_with(root));
    if is_in_project || program.parent() == std::env::current_exe().ok()?.parent() {
        return None;
    }
    let output = Command::new(&program).arg("--version").stdin(Stdio::null()).output().ok()?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let version = printed.trim().strip_prefix("phasegate ")?;
    if version == HOOK_VERSION {
        return None;
    }
    Some(format!(
        "{} is version {version}, but the hook is version {HOOK_VERSION}, so test runs may not count. Remove that \
         program, or upgrade it and run `phasegate install`.",
        program.display()
    ))
}
