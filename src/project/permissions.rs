//! The client's permission rules, as far as they tell whether a command runs without a prompt.

use std::path::Path;

use serde_json::Value;

use crate::base::{Error, json, text};
use crate::client::Client;

pub struct Permissions {
    settings: Vec<Value>,
    /// The first file that does not parse. None of its rules count.
    pub fault: Option<Error>,
}

impl Permissions {
    /// From the user's settings and those of the folder that the session began in, else of `root`.
    pub fn load(root: &Path) -> Self {
        let client = Client::default();
        let project = client.project_folder().unwrap_or_else(|| root.to_owned()).join(client.folder_name());
        let mut files = vec![project.join("settings.local.json"), project.join("settings.json")];
        if let Some(user) = client.user_folder() {
            files.push(user.join("settings.json"));
        }
        let mut permissions = Self { settings: Vec::new(), fault: None };
        for file in files {
            let source = text::read(&file).ok().flatten().unwrap_or_default();
            if source.trim().is_empty() {
                continue;
            }
            match json::parse(&source, &file) {
                Ok(settings) => permissions.settings.push(settings),
                Err(error) => permissions.fault = permissions.fault.or(Some(error)),
            }
        }
        permissions
    }

    pub fn allows(&self, command: &str) -> bool {
        self.has_rule_for("allow", command) && !self.restricts(command)
    }

    pub fn has_status_line(&self) -> bool {
        self.settings.iter().any(|settings| settings.get("statusLine").is_some())
    }

    pub fn restricts(&self, command: &str) -> bool {
        self.has_rule_for("deny", command) || self.has_rule_for("ask", command)
    }

    fn has_rule_for(&self, list: &str, command: &str) -> bool {
        let mut rules = self.settings.iter().flat_map(|settings| json::texts(&settings["permissions"][list]));
        rules.any(|rule| rule == "Bash" || rule.strip_prefix("Bash(").is_some_and(|rest| covers(rest, command)))
    }
}

/// `ls *` and `ls:*` cover a bare `ls` too.
fn covers(rule: &str, command: &str) -> bool {
    let pattern = rule.trim_end_matches(')').replace(":*", " *");
    let fits =
        |text: &str| gix_glob::wildmatch(pattern.as_str().into(), text.into(), gix_glob::wildmatch::Mode::empty());
    fits(command) || fits(&format!("{command} "))
}
