//! The files at a project's root, found in any letter case.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::base::{Result, json, paths};
use crate::project::Project;

/// The top of the project, with names matched in any letter case.
pub struct Files<'a> {
    pub project: &'a Project,
    entries: Vec<PathBuf>,
}

impl<'a> Files<'a> {
    pub fn of(project: &'a Project) -> Self {
        Self { project, entries: paths::children(&project.root) }
    }

    pub fn name(&self, name: &str) -> Option<&str> {
        self.entries.iter().map(|path| paths::file_name(path)).find(|own| own.eq_ignore_ascii_case(name))
    }

    pub fn has(&self, name: &str) -> bool {
        self.name(name).is_some() || (name.contains('/') && self.project.root.join(name).exists())
    }

    /// Also in the folders above, up to the top of the repository: a workspace keeps its lockfile there.
    pub fn upward(&self) -> impl Iterator<Item = &Path> {
        let top = self.project.repo.as_ref().map_or(&self.project.root, |repo| &repo.top);
        self.project.root.ancestors().take_while(move |folder| folder.starts_with(top))
    }

    pub fn has_dotnet(&self) -> bool {
        self.entries
            .iter()
            .any(|path| paths::has_extension(paths::file_name(path), &["sln", "slnx", "csproj", "fsproj"]))
    }

    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.name(name).map(|name| self.project.read(name)).transpose()?.flatten().unwrap_or_default())
    }

    /// Whether a line of the file that is no comment holds the lower-case `needle`.
    pub fn mentions(&self, name: &str, needle: &str) -> Result<bool> {
        Ok(self
            .text(name)?
            .lines()
            .any(|line| line.split('#').next().unwrap_or_default().to_lowercase().contains(needle)))
    }

    pub fn json(&self, name: &str) -> Result<Value> {
        let source = self.text(name)?;
        if source.trim().is_empty() { Ok(Value::Null) } else { json::parse(&source, Path::new(name)) }
    }
}
