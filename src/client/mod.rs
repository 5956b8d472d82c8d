//! The coding agent's program that we serve. The names of its commands, variables and files are written only here.

pub mod program;

use std::path::PathBuf;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Client {
    #[default]
    ClaudeCode,
}

impl Client {
    /// As people call it.
    pub fn name(self) -> &'static str {
        "Claude Code"
    }

    /// The name of its program on PATH.
    pub fn program_name(self) -> &'static str {
        "claude"
    }

    /// The oldest version that we support. Before it, auto mode could answer a hook's question by itself.
    pub fn oldest_version(self) -> [u32; 3] {
        [2, 1, 211]
    }

    /// The command that updates the client itself.
    pub fn update_command(self) -> &'static str {
        "claude update"
    }

    /// The command that starts a session with the plugin in a folder, which is its last argument.
    pub fn load_plugin_command(self) -> &'static str {
        "claude --plugin-dir"
    }

    /// The command that removes a plugin, whose id is its last argument.
    pub fn uninstall_plugin_command(self) -> &'static str {
        "claude plugin uninstall"
    }

    /// What the user types to empty the session's context.
    pub fn clear_command(self) -> &'static str {
        "/clear"
    }

    /// What the user types to start one of our skills.
    pub fn skill(self, name: &str) -> String {
        format!("/phasegate:{name}")
    }

    /// The name under which one of our agents is dispatched.
    pub fn agent(self, name: &str) -> String {
        format!("phasegate:{name}")
    }

    /// The command that starts a session in a new worktree. `name` is a shell word.
    pub fn worktree_command(self, name: &str) -> String {
        format!("claude --worktree {name}")
    }

    /// Whether the client made `branch` for a worktree of the user's own session.
    pub fn is_worktree_branch(self, branch: &str) -> bool {
        branch.starts_with("worktree-")
    }

    /// The client's folder in a project, and in the user's home.
    pub fn folder_name(self) -> &'static str {
        ".claude"
    }

    /// The folder of a plugin that holds its manifests.
    pub fn manifest_folder_name(self) -> &'static str {
        ".claude-plugin"
    }

    /// The variable that is set in an agent's shell.
    pub fn session_variable(self) -> &'static str {
        "CLAUDE_CODE_SESSION_ID"
    }

    /// The session in whose shell we run, if any.
    pub fn session_of_this_shell(self) -> Option<String> {
        std::env::var(self.session_variable()).ok().filter(|id| !id.is_empty())
    }

    /// The folder in which the session was started. Only hooks are told.
    pub fn project_folder(self) -> Option<PathBuf> {
        folder_named_by("CLAUDE_PROJECT_DIR")
    }

    /// The variable that names our plugin's folder, also in the command of a hook.
    pub fn plugin_folder_variable(self) -> &'static str {
        "CLAUDE_PLUGIN_ROOT"
    }

    /// Where our plugin is installed. Only hooks are told.
    pub fn plugin_folder(self) -> Option<PathBuf> {
        folder_named_by(self.plugin_folder_variable())
    }

    /// The folder of the user's own settings.
    pub fn user_folder(self) -> Option<PathBuf> {
        folder_named_by("CLAUDE_CONFIG_DIR").or_else(|| Some(std::env::home_dir()?.join(self.folder_name())))
    }

    /// `branch` without the prefix that the client gives the branch of a worktree.
    pub fn without_worktree_prefix(self, branch: &str) -> &str {
        branch.trim_start_matches("worktree-")
    }

    /// The settings that a project's team shares, from the project's root.
    pub const fn shared_settings_path(self) -> &'static str {
        ".claude/settings.json"
    }

    /// One user's settings for a project, from the project's root.
    pub const fn local_settings_path(self) -> &'static str {
        ".claude/settings.local.json"
    }

    /// The name of our skill that the user's `command` starts, if it is one of ours.
    pub fn skill_started_by(self, command: &str) -> Option<&str> {
        command.trim_start_matches('/').strip_prefix("phasegate:")
    }
}

fn folder_named_by(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}
