//! The plugin, the hook and the `phasegate` on PATH can each be installed apart, and must be of one version.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::base::{json, text};

const OURS: &str = env!("CARGO_PKG_VERSION");

pub fn mismatch() -> Option<String> {
    of_plugin().or_else(of_command)
}

fn of_plugin() -> Option<String> {
    let manifest = PathBuf::from(std::env::var_os("CLAUDE_PLUGIN_ROOT")?).join(".claude-plugin/plugin.json");
    let plugin = json::parse(&text::read(&manifest).ok()??, &manifest).ok()?;
    let theirs = plugin["version"].as_str().filter(|own| plugin["name"] == "phasegate" && *own != OURS)?;
    Some(format!(
        "The plugin is version {theirs}, but its binaries are version {OURS}. Run `phasegate install` to bring them in line."
    ))
}

/// The agent's shell finds that one before the plugin's own, and its runs might be stored where this hook does not look.
fn of_command() -> Option<String> {
    let program = which::which_global("phasegate").ok().filter(|own| own.is_absolute())?;
    // One in the project would be the project's code, which a hook never runs.
    let is_projects = std::env::var_os("CLAUDE_PROJECT_DIR").is_some_and(|root| program.starts_with(root));
    if is_projects || program.parent() == std::env::current_exe().ok()?.parent() {
        return None;
    }
    let printed = Command::new(&program).arg("--version").stdin(Stdio::null()).output().ok()?.stdout;
    let printed = String::from_utf8_lossy(&printed);
    let theirs = printed.trim().strip_prefix("phasegate ").filter(|own| *own != OURS)?;
    Some(format!(
        "{} is version {theirs}, but the hook is version {OURS}, so test runs may not count. Remove that program, or \
         upgrade it and run `phasegate install`.",
        program.display()
    ))
}
