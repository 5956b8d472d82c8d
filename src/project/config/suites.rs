//! Test suites and checks that the configuration names, in place of those that are detected.

use std::path::Path;

use serde_json::{Value, json};

use super::section::Section;
use super::values::{Boolean, ValueType};
use crate::base::yaml::Yaml;
use crate::base::{Error, Result, paths};
use crate::project::CONFIG_FILE;

#[derive(Debug, Clone)]
pub struct ConfiguredSuite {
    pub dir: String,
    pub command: String,
    pub is_slow: bool,
    line: usize,
}

impl ConfiguredSuite {
    pub(super) fn at_root(command: &str) -> Self {
        Self { dir: paths::ROOT.to_owned(), command: command.to_owned(), is_slow: false, line: 1 }
    }

    /// `cause`, after the file and line that give this suite.
    pub fn error_message(&self, cause: &str) -> String {
        Error::at_line(Path::new(CONFIG_FILE), self.line, cause).to_string()
    }
}

/// A list of `{dir, command, slow}`.
pub struct SuiteList;

impl ValueType for SuiteList {
    type Field = Vec<ConfiguredSuite>;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Vec<ConfiguredSuite>>> {
        let items = section.items(key);
        if items.is_empty() {
            return Ok(None);
        }
        if section.text("command")?.is_some() {
            return Err(section.error_at(key, format!("give `command` or `{key}`, not both")));
        }
        let mut suites = Vec::new();
        for item in items {
            suites.push(read_suite(section, key, item)?);
        }
        Ok(Some(suites))
    }

    fn schema(&self) -> Value {
        json!({
            "type": "array",
            "items": {
                "type": "object",
                "additionalProperties": false,
                "required": ["command"],
                "properties": {
                    "dir": {"description": "Its folder, from the project's root.", "type": "string", "default": "."},
                    "command": {"description": "What is run there.", "type": "string"},
                    "slow": {"description": "Leave it out of `verify --quick`.", "type": "boolean", "default": false},
                },
            },
        })
    }
}

/// Such a list, or `false` for an empty one. With `true`, they are detected.
pub struct CheckList;

impl ValueType for CheckList {
    type Field = Vec<ConfiguredSuite>;

    fn read(&self, section: Section<'_>, key: &str) -> Result<Option<Vec<ConfiguredSuite>>> {
        if matches!(section.value(key), Yaml::Null | Yaml::Text(_)) {
            let no_list = |_| section.error_at(key, "must be false, or a list such as `[{command: npm run lint}]`");
            return Ok((Boolean.read(section, key).map_err(no_list)? == Some(false)).then(Vec::new));
        }
        section.items(key).iter().map(|item| read_suite(section, key, item)).collect::<Result<_>>().map(Some)
    }

    fn schema(&self) -> Value {
        json!({"anyOf": [{"type": "boolean"}, SuiteList.schema()]})
    }
}

/// Reads one `item` of the list under `key`.
fn read_suite(section: Section<'_>, key: &str, item: &Yaml) -> Result<ConfiguredSuite> {
    let suite = section.nested(key, item);
    suite.check_keys(&["dir", "command", "slow"])?;
    let Some(command) = suite.text("command")? else {
        return Err(section.error_at(key, format!("each of the {key} needs a `command`")));
    };
    let written_dir = suite.text("dir")?.unwrap_or_default();
    let Some(dir) = paths::joined(paths::ROOT, written_dir) else {
        return Err(suite.error_at(written_dir, format!("`dir` must be inside the project, not `{written_dir}`")));
    };
    Ok(ConfiguredSuite {
        dir,
        command: command.to_owned(),
        is_slow: Boolean.read(suite, "slow")?.unwrap_or(false),
        line: suite.line_of(written_dir),
    })
}
