//! The client's permission rules, as far as they tell whether a command runs without a prompt.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::base::{Error, Result, json, text};

pub struct Permissions {
    settings: Vec<Value>,
    /// The first file that does not parse. None of its rules count.
    pub fault: Option<Error>,
}

impl Permissions {
    /// From the user's settings and those of the folder that the session began in, else of `root`.
    pub fn load(root: &Path) -> Self {
        let named = |variable: &str| std::env::var_os(variable).map(PathBuf::from);
        let project = named("CLAUDE_PROJECT_DIR").unwrap_or_else(|| root.to_owned()).join(".claude");
        let user = named("CLAUDE_CONFIG_DIR").or_else(|| Some(std::env::home_dir()?.join(".claude")));
        let files = [project.join("settings.local.json"), project.join("settings.json")];
        let files = files.into_iter().chain(user.map(|folder| folder.join("settings.json")));
        let read = |file: PathBuf| {
            let source = text::read(&file).ok()?.filter(|source| !source.trim().is_empty())?;
            Some(json::parse(&source, &file))
        };
        let read: Vec<Result<Value>> = files.filter_map(read).collect();
        Self {
            fault: read.iter().find_map(|own| own.as_ref().err().cloned()),
            settings: read.into_iter().flatten().collect(),
        }
    }

    pub fn allow(&self, command: &str) -> bool {
        self.has("allow", command) && !self.restrict(command)
    }

    pub fn has_status_line(&self) -> bool {
        self.settings.iter().any(|settings| settings.get("statusLine").is_some())
    }

    pub fn restrict(&self, command: &str) -> bool {
        self.has("deny", command) || self.has("ask", command)
    }

    fn has(&self, list: &str, command: &str) -> bool {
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
