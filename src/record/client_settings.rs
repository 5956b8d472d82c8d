//! The two entries that `setup` adds to Claude Code's settings. The rest of the file stays as its owner wrote it.

use std::path::Path;

use jsonc_parser::cst::CstRootNode;
use jsonc_parser::{ParseOptions, json};

use super::file;
use crate::base::{Error, Result};
use crate::project::Project;

pub const LOCAL: &str = ".claude/settings.local.json";
pub const SHARED: &str = ".claude/settings.json";
pub const RULE: &str = "Bash(phasegate *)";
pub const STATUS_LINE: &str = "phasegate status --line";
const PRETTIER_WIDTH: usize = 80;

/// Adds the allow rule, and with `status_line` that too. Returns whether the rule is new.
pub fn add(project: &Project, name: &str, status_line: bool) -> Result<bool> {
    let (path, mut is_new) = (Path::new(name), false);
    file::edit(&project.root, path, |source| {
        let source = if source.trim().is_empty() { "{}\n" } else { source };
        let fault = |cause: &str| Error::in_file(path, format!("{cause}, so it is left as it is"));
        // The client reads strict JSON, and would ignore the whole of anything else.
        let old: serde_json::Value =
            serde_json::from_str(source).map_err(|error| fault(&format!("is not valid JSON ({error})")))?;
        let root = CstRootNode::parse(source, &ParseOptions::default()).map_err(|error| fault(&error.to_string()))?;
        let settings = root.object_value().ok_or_else(|| fault("holds no JSON object"))?;
        let is_there = |rule: &&str| {
            crate::base::json::texts(&old["permissions"]["allow"]).any(|own| own.replace(":*", " *") == *rule)
        };
        for rule in
            [RULE].into_iter().chain(cfg!(windows).then_some("PowerShell(phasegate *)")).filter(|rule| !is_there(rule))
        {
            let rules =
                settings.object_value_or_create("permissions").and_then(|own| own.array_value_or_create("allow"));
            let rules = rules.ok_or_else(|| fault("has a `permissions.allow` that is no list"))?;
            rules.append(json!(rule));
            if root.to_string().lines().any(|line| line.contains(rule) && line.chars().count() > PRETTIER_WIDTH) {
                rules.ensure_multiline();
            }
            is_new = true;
        }
        if status_line {
            settings.append("statusLine", json!({"type": "command", "command": STATUS_LINE}));
        }
        Ok(root.to_string())
    })?;
    if name == LOCAL {
        super::keep_from_git(project, name)?;
    }
    Ok(is_new)
}
