//! The two entries that `setup` adds to the client's settings. The rest of the file stays as its owner wrote it.

use std::path::Path;

use jsonc_parser::cst::CstRootNode;
use jsonc_parser::{ParseOptions, json};

use super::file;
use crate::base::{Error, Result};
use crate::client::Client;
use crate::project::Project;

pub const LOCAL: &str = Client::ClaudeCode.local_settings_path();
pub const SHARED: &str = Client::ClaudeCode.shared_settings_path();
pub const RULE: &str = "Bash(phasegate *)";
pub const STATUS_LINE: &str = "phasegate status --line";
const RULES: &[&str] = if cfg!(windows) { &[RULE, "PowerShell(phasegate *)"] } else { &[RULE] };
const PRETTIER_WIDTH: usize = 80;

/// Adds the allow rule, and with `status_line` that too. Returns whether the rule is new.
pub fn add(project: &Project, name: &str, status_line: bool) -> Result<bool> {
    let path = Path::new(name);
    let mut is_new = false;
    file::edit(&project.root, path, |source| {
        let source = if source.trim().is_empty() { "{}\n" } else { source };
        let missing = missing_rules(source, path)?;
        is_new = !missing.is_empty();
        with_entries(source, path, &missing, status_line)
    })?;
    if name == LOCAL {
        super::keep_from_git(project, name)?;
    }
    Ok(is_new)
}

fn missing_rules(source: &str, path: &Path) -> Result<Vec<&'static str>> {
    // The client reads strict JSON, and would ignore the whole of anything else.
    let settings: serde_json::Value =
        serde_json::from_str(source).map_err(|error| not_edited(path, &format!("is not valid JSON ({error})")))?;
    let allowed: Vec<String> =
        crate::base::json::texts(&settings["permissions"]["allow"]).map(|rule| rule.replace(":*", " *")).collect();
    Ok(RULES.iter().copied().filter(|rule| !allowed.iter().any(|existing| existing == rule)).collect())
}

fn with_entries(source: &str, path: &Path, rules: &[&str], status_line: bool) -> Result<String> {
    let root =
        CstRootNode::parse(source, &ParseOptions::default()).map_err(|error| not_edited(path, &error.to_string()))?;
    let settings = root.object_value().ok_or_else(|| not_edited(path, "holds no JSON object"))?;
    for &rule in rules {
        let allowed = settings
            .object_value_or_create("permissions")
            .and_then(|permissions| permissions.array_value_or_create("allow"))
            .ok_or_else(|| not_edited(path, "has a `permissions.allow` that is no list"))?;
        allowed.append(json!(rule));
        if root.to_string().lines().any(|line| line.contains(rule) && line.chars().count() > PRETTIER_WIDTH) {
            allowed.ensure_multiline();
        }
    }
    if status_line {
        settings.append("statusLine", json!({"type": "command", "command": STATUS_LINE}));
    }
    Ok(root.to_string())
}

fn not_edited(path: &Path, cause: &str) -> Error {
    Error::in_file(path, format!("{cause}, so it is left as it is"))
}
