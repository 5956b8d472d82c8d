//! The client's program on PATH, for registering our plugin with it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::Client;
use crate::base::{Error, Result};

const MARKETPLACE: &str = "phasegate";
const PLUGIN: &str = "phasegate@phasegate";

pub struct ClientProgram {
    client: Client,
    path: PathBuf,
}

/// Our plugin, as the client lists it.
pub struct InstalledPlugin {
    pub id: String,
    pub version: Option<String>,
    pub is_disabled: bool,
    /// What kept it from loading, as the client's JSON.
    pub load_errors: Option<String>,
}

impl ClientProgram {
    pub fn find(client: Client) -> Option<Self> {
        let path = which::which(client.program_name()).ok()?;
        Some(Self { client, path })
    }

    /// What the program prints as its version, which starts with the number.
    pub fn version(&self) -> Result<String> {
        Ok(self.query(&["--version"])?.trim().to_owned())
    }

    pub fn installed_plugin(&self) -> Result<Option<InstalledPlugin>> {
        let listing = self.query(&["plugin", "list", "--json"])?;
        let plugins: Vec<Value> = serde_json::from_str(&listing).unwrap_or_default();
        Ok(plugins.iter().find_map(as_our_plugin))
    }

    /// Installs the plugin in `folder`, in place of any earlier one.
    pub fn register(&self, folder: &Path) -> Result<()> {
        // The client renews its copy only on a new version, so it is made to start afresh.
        self.unregister();
        self.configure(&["plugin", "marketplace", "add", &folder.to_string_lossy()])?;
        self.configure(&["plugin", "install", PLUGIN])
    }

    /// Takes the plugin and its marketplace out. Either may not be there.
    pub fn unregister(&self) {
        let _ = self.configure(&["plugin", "uninstall", PLUGIN]);
        let _ = self.configure(&["plugin", "marketplace", "remove", MARKETPLACE]);
    }

    fn query(&self, args: &[&str]) -> Result<String> {
        self.run_in(".".as_ref(), args)
    }

    /// Runs in an empty folder. In a project the client would also change the settings that the team has committed.
    fn configure(&self, args: &[&str]) -> Result<()> {
        self.run_in(tempfile::tempdir()?.path(), args)?;
        Ok(())
    }

    fn run_in(&self, folder: &Path, args: &[&str]) -> Result<String> {
        let failed = |cause: String| {
            Error::new(format!("`{} {}` failed: {}", self.client.program_name(), args.join(" "), cause.trim()))
        };
        let output = Command::new(&self.path)
            .args(args)
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| failed(error.to_string()))?;
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        if !output.status.success() {
            return Err(failed(format!("{}{stdout}", String::from_utf8_lossy(&output.stderr))));
        }
        Ok(stdout)
    }
}

/// Ours may have come from any marketplace.
fn as_our_plugin(listed: &Value) -> Option<InstalledPlugin> {
    let id = listed["id"].as_str().filter(|id| id.starts_with("phasegate@"))?;
    let has_errors = listed["errors"].as_array().is_some_and(|errors| !errors.is_empty());
    Some(InstalledPlugin {
        id: id.to_owned(),
        version: listed["version"].as_str().map(str::to_owned),
        is_disabled: listed["enabled"] == false,
        load_errors: has_errors.then(|| listed["errors"].to_string()),
    })
}

/// Where the client keeps its copies of our plugin. It leaves them there after an uninstall.
pub fn cache_folder(client: Client) -> Option<PathBuf> {
    Some(client.user_folder()?.join("plugins/cache").join(MARKETPLACE))
}
