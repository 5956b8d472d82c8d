//! The `claude` on PATH, for registering the plugin.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::base::{Error, Result};

pub const MARKETPLACE: &str = "phasegate";
pub const PLUGIN: &str = "phasegate@phasegate";

pub struct Client(PathBuf);

impl Client {
    pub fn find() -> Option<Self> {
        which::which("claude").ok().map(Self)
    }

    pub fn ask(&self, args: &[&str]) -> Result<String> {
        self.run_in(".".as_ref(), args)
    }

    /// Runs in an empty folder. In a project the client would also change the settings that the team has committed.
    pub fn change(&self, args: &[&str]) -> Result<()> {
        self.run_in(tempfile::tempdir()?.path(), args).map(drop)
    }

    fn run_in(&self, folder: &Path, args: &[&str]) -> Result<String> {
        let failed = |cause: String| Error::new(format!("`claude {}` failed: {}", args.join(" "), cause.trim()));
        let output = Command::new(&self.0)
            .args(args)
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| failed(error.to_string()))?;
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        if output.status.success() { Ok(stdout) } else { Err(failed(stderr + &stdout)) }
    }

    /// What the client lists for our plugin, if it is installed.
    pub fn plugin(&self) -> Result<Option<Value>> {
        let listed: Value = serde_json::from_str(&self.ask(&["plugin", "list", "--json"])?).unwrap_or_default();
        let is_ours = |plugin: &&Value| plugin["id"].as_str().is_some_and(|id| id.starts_with("phasegate@"));
        Ok(listed.as_array().into_iter().flatten().find(is_ours).cloned())
    }

    /// Takes the plugin and its marketplace out. Either may not be there.
    pub fn unregister(&self) {
        let _ = self.change(&["plugin", "uninstall", PLUGIN]);
        let _ = self.change(&["plugin", "marketplace", "remove", MARKETPLACE]);
    }
}

/// Where the client keeps its copies of our plugin. It leaves them there after an uninstall.
pub fn cache_folder() -> Option<PathBuf> {
    let home = std::env::var_os("CLAUDE_CONFIG_DIR")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".claude")))?;
    Some(home.join("plugins/cache").join(MARKETPLACE))
}
