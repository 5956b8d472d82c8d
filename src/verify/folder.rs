//! A folder that may hold a suite. Its files are found in any letter case, and each manifest is parsed once.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde_json::Value;

use super::tree::Tree;
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result, glob, json, paths, xml};

pub struct Folder<'a> {
    pub tree: &'a Tree<'a>,
    pub dir: &'a str,
    names: Vec<String>,
    parsed: RefCell<HashMap<String, Result<Rc<Value>>>>,
}

impl<'a> Folder<'a> {
    pub fn of(tree: &'a Tree<'a>, dir: &'a str) -> Self {
        Self { tree, dir, names: tree.names_in(dir), parsed: RefCell::default() }
    }

    /// The entries that `pattern` names: one name, or `*.extension`.
    pub fn named(&self, pattern: &str) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str).filter(move |name| is_named(name, pattern))
    }

    pub fn has(&self, name: &str) -> bool {
        match name.split_once('/') {
            Some((first, _)) => (first.starts_with('.') || self.has(first)) && self.full_path().join(name).exists(),
            None => self.named(name).next().is_some(),
        }
    }

    /// Whether `relative` leads to a file of the project. Unlike [`Self::has`], this does not look at the disk.
    pub fn has_listed(&self, relative: &str) -> bool {
        self.resolve(relative).is_some_and(|path| self.tree.has(&path))
    }

    pub fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.has(name))
    }

    pub fn full_path(&self) -> PathBuf {
        self.tree.project.root.join(self.dir)
    }

    /// This folder and those above it, up to the top of the repository: a workspace keeps its lockfile there.
    pub fn upward(&self) -> Vec<PathBuf> {
        let project = self.tree.project;
        let top = project.repo.as_ref().map_or(&project.root, |repo| &repo.top);
        self.full_path().ancestors().take_while(|folder| folder.starts_with(top)).map(Path::to_owned).collect()
    }

    /// The files in it at any depth, each named from here.
    pub fn files(&self) -> impl Iterator<Item = &'a str> {
        self.tree.under(self.dir).iter().map(|path| self.path_to(path))
    }

    /// The path from here to `path`, which lies in this folder.
    pub fn path_to<'p>(&self, path: &'p str) -> &'p str {
        paths::strip_dir(path, self.dir).unwrap_or(path)
    }

    /// Where `relative` leads from here, if that is in the project.
    pub fn resolve(&self, relative: &str) -> Option<String> {
        paths::joined(self.dir, relative)
    }

    /// Whether a workspace's `patterns`, which start here, name `inner`. A later `!pattern` takes it out.
    pub fn has_member<'p>(&self, patterns: impl IntoIterator<Item = &'p str>, inner: &Folder) -> bool {
        let mut is_member = false;
        for pattern in patterns {
            let path_pattern = pattern.trim_start_matches('!').trim_start_matches("./").trim_end_matches('/');
            if glob::matches(path_pattern, self.path_to(inner.dir)) {
                is_member = !pattern.starts_with('!');
            }
        }
        is_member
    }

    fn path_of(&self, name: &str) -> Option<String> {
        self.resolve(if name.contains('/') { name } else { self.named(name).next()? })
    }

    pub fn text(&self, name: &str) -> Result<String> {
        let Some(path) = self.path_of(name) else { return Ok(String::new()) };
        self.tree.text(&path)
    }

    /// Whether a line of the file that is no comment holds the lower-case `needle`.
    pub fn mentions(&self, name: &str, needle: &str) -> Result<bool> {
        let holds = |line: &str| line.split('#').next().unwrap_or_default().to_lowercase().contains(needle);
        Ok(self.text(name)?.lines().any(holds))
    }

    pub fn json(&self, name: &str) -> Result<Rc<Value>> {
        self.parse(name, json::parse)
    }

    /// The fault of a JSON file among `names` that is empty. Everywhere else it is read as if it were not there.
    pub fn empty_json(&self, names: &[&str]) -> Option<Error> {
        for name in names.iter().filter(|name| name.ends_with(".json")) {
            // The parsed file is at hand, so this spares reading it again for each runner.
            let has_no_value = self.json(name).is_ok_and(|value| value.is_null());
            if has_no_value
                && let Some(path) = self.path_of(name)
                && self.tree.text(&path).is_ok_and(|text| text.trim().is_empty())
            {
                return Some(Error::at_line(path.as_ref(), 1, "invalid JSON: the file is empty"));
            }
        }
        None
    }

    pub fn toml(&self, name: &str) -> Result<Rc<Value>> {
        self.parse(name, |source, file| {
            toml::from_str(source).map_err(|error| {
                let before = error.span().and_then(|span| source.get(..span.start)).unwrap_or_default();
                Error::at_line(file, before.matches('\n').count() + 1, format!("invalid TOML: {}", error.message()))
            })
        })
    }

    pub fn yaml(&self, name: &str) -> Result<Yaml> {
        let Some(path) = self.path_of(name) else { return Ok(Yaml::Null) };
        yaml::parse(&self.tree.text(&path)?, path.as_ref(), 1)
    }

    /// Of each `element` in the file: its `attribute`, or with none its text.
    pub fn xml(&self, name: &str, element: &str, attribute: Option<&str>) -> Result<Vec<String>> {
        let Some(path) = self.path_of(name) else { return Ok(Vec::new()) };
        xml::values(&self.tree.text(&path)?, path.as_ref(), element, attribute)
    }

    fn parse(&self, name: &str, parse: fn(&str, &Path) -> Result<Value>) -> Result<Rc<Value>> {
        let read = || match (self.path_of(name), self.text(name)?) {
            (Some(path), source) if !source.trim().is_empty() => parse(&source, path.as_ref()).map(Rc::new),
            _ => Ok(Rc::default()),
        };
        self.parsed.borrow_mut().entry(name.to_owned()).or_insert_with(read).clone()
    }
}

/// The paths of the `folders` that `fits`.
pub fn dirs_where(folders: &[&Folder], fits: impl Fn(&Folder) -> bool) -> Vec<String> {
    folders.iter().filter(|folder| fits(folder)).map(|folder| folder.dir.to_owned()).collect()
}

pub fn is_named(name: &str, pattern: &str) -> bool {
    match pattern.strip_prefix("*.") {
        Some(extension) => paths::has_extension(name, &[extension]),
        None => name.eq_ignore_ascii_case(pattern),
    }
}
