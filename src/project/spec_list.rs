//! `.design-state.yaml`: the user's list of specs, and the waves in which they can be built.

use std::collections::HashMap;
use std::path::Path;

use super::Project;
use super::feature::Feature;
use super::spec_number::{number_of, same_number};
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result};

pub const FILE: &str = ".design-state.yaml";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpecProgress {
    NotStarted,
    InProgress,
    Completed,
}

#[derive(Debug, Clone)]
pub struct ListedSpec {
    pub id: String,
    pub title: String,
    pub dir: Option<String>,
    pub progress: SpecProgress,
    pub depends_on: Vec<String>,
    pub line: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct SpecList {
    pub specs: Vec<ListedSpec>,
}

#[derive(Debug, Default)]
pub struct Waves<'a> {
    /// The specs that are not completed, by how many layers of such specs they wait for.
    pub waves: Vec<Vec<&'a ListedSpec>>,
    pub faults: Vec<Error>,
}

/// By [`comparison_key`]: whether each listed spec is completed or has a place in a wave.
type Scheduled = HashMap<String, bool>;

impl SpecProgress {
    fn parse(status: &Yaml) -> Self {
        if ["completed", "complete", "done"].iter().any(|word| status.is(word)) {
            Self::Completed
        } else if status.is("in_progress") {
            Self::InProgress
        } else {
            Self::NotStarted
        }
    }
}

impl ListedSpec {
    /// `fields` is a map or only a status. `listed_apart` is the spec's entry in the file's top-level `dependencies`.
    fn parse(id: &str, fields: &Yaml, listed_apart: &Yaml, line: Option<usize>) -> Self {
        let status = if fields.text().is_some() { fields } else { fields.get("status") };
        let lists = [fields.get("depends_on"), fields.get("dependencies"), listed_apart];
        let dependencies = lists.into_iter().flat_map(Yaml::texts).filter(|id| !id.eq_ignore_ascii_case("none"));
        Self {
            id: id.to_owned(),
            title: fields.get("title").text().unwrap_or_default().to_owned(),
            dir: fields.get("specs_dir").text().map(|dir| dir.trim_end_matches('/').to_owned()),
            progress: SpecProgress::parse(status),
            depends_on: dependencies.map(str::to_owned).collect(),
            line,
        }
    }

    /// An error at the spec's line in the list.
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error { line: self.line, ..Error::in_file(Path::new(FILE), cause) }
    }

    fn dependency_keys(&self) -> impl Iterator<Item = String> {
        self.depends_on.iter().map(|id| comparison_key(id))
    }

    /// Of the first wave, these can be started.
    pub fn is_unstarted(&self) -> bool {
        self.progress == SpecProgress::NotStarted
    }
}

impl SpecList {
    pub fn load(project: &Project) -> Result<Self> {
        let Some(source) = project.read(FILE)? else { return Ok(Self::default()) };
        let tree = yaml::parse(&source, Path::new(FILE), 1)?;
        let entries: Vec<(&str, &Yaml)> = match tree.get("specs_status") {
            Yaml::List(items) => items.iter().filter_map(list_entry).collect(),
            map => map.entries().iter().map(|(id, fields)| (id.as_str(), fields)).collect(),
        };
        let lines = defining_lines(&source);
        let mut specs = Vec::new();
        for (id, fields) in entries {
            specs.push(ListedSpec::parse(id, fields, tree.get("dependencies").get(id), lines.get(id).copied()));
        }
        Ok(Self { specs })
    }

    pub fn find(&self, name: &str) -> Option<&ListedSpec> {
        self.specs
            .iter()
            .find(|spec| spec.id.eq_ignore_ascii_case(name))
            .or_else(|| self.specs.iter().find(|spec| same_number(&spec.id, name)))
    }

    pub fn entry_of(&self, feature: &Feature) -> Option<&ListedSpec> {
        let by_folder = self
            .specs
            .iter()
            .find(|spec| spec.dir.as_deref().map(|dir| dir.trim_start_matches("./")) == Some(&feature.path));
        by_folder.or_else(|| self.find(&feature.id).filter(|spec| spec.dir.is_none()))
    }

    pub fn waves(&self) -> Waves<'_> {
        let mut scheduled = Scheduled::new();
        let mut waiting = Vec::new();
        for spec in &self.specs {
            let is_completed = spec.progress == SpecProgress::Completed;
            scheduled.insert(comparison_key(&spec.id), is_completed);
            if !is_completed {
                waiting.push(spec);
            }
        }
        let mut waves = Vec::new();
        loop {
            let is_ready =
                |spec: &mut &ListedSpec| spec.dependency_keys().all(|key| scheduled.get(&key) == Some(&true));
            let wave: Vec<&ListedSpec> = waiting.extract_if(.., is_ready).collect();
            if wave.is_empty() {
                break;
            }
            for spec in &wave {
                scheduled.insert(comparison_key(&spec.id), true);
            }
            waves.push(wave);
        }
        let mut faults = unknown_dependencies(&waiting, &scheduled);
        faults.extend(cycles(&waiting, &scheduled));
        Waves { waves, faults }
    }
}

/// The same for every spelling of one id, such as `SPEC-012` and `12`.
fn comparison_key(id: &str) -> String {
    match number_of(id) {
        Some(number) => number.trim_start_matches('0').to_owned(),
        None => id.to_lowercase(),
    }
}

fn unknown_dependencies(waiting: &[&ListedSpec], scheduled: &Scheduled) -> Vec<Error> {
    let mut errors = Vec::new();
    for spec in waiting {
        for id in &spec.depends_on {
            if !scheduled.contains_key(&comparison_key(id)) {
                errors.push(spec.error(format!("{} depends on {id}, which is not in the list", spec.id)));
            }
        }
    }
    errors
}

/// Each of `waiting` waits for another or for an unknown spec, so following dependencies ends in a cycle or there.
fn cycles(waiting: &[&ListedSpec], scheduled: &Scheduled) -> Vec<Error> {
    let mut errors = Vec::new();
    let mut unvisited: HashMap<String, &ListedSpec> =
        waiting.iter().map(|spec| (comparison_key(&spec.id), *spec)).collect();
    for start in waiting {
        let mut trail: Vec<&ListedSpec> = Vec::new();
        let mut next = Some(comparison_key(&start.id));
        while let Some(spec) = next.as_ref().and_then(|key| unvisited.remove(key)) {
            trail.push(spec);
            next = spec.dependency_keys().find(|key| scheduled.get(key) == Some(&false));
        }
        if let Some(cycle_start) = trail.iter().position(|spec| Some(comparison_key(&spec.id)) == next) {
            let first = trail[cycle_start];
            let ids: Vec<&str> = trail[cycle_start..].iter().map(|spec| spec.id.as_str()).collect();
            errors.push(first.error(format!("the specs form a cycle: {} -> {}", ids.join(" -> "), first.id)));
        }
    }
    errors
}

/// An item of the list form: `- {id: SPEC-012, ...}` or `- SPEC-012: {...}`.
pub fn list_entry(item: &Yaml) -> Option<(&str, &Yaml)> {
    if let Some(id) = ["id", "spec", "spec_id"].iter().find_map(|key| item.get(key).text()) {
        return Some((id, item));
    }
    let (id, fields) = item.entries().first()?;
    Some((id, fields))
}

/// The first line that starts with each key or gives it as an `id`.
fn defining_lines(source: &str) -> HashMap<&str, usize> {
    let mut lines = HashMap::new();
    for (index, line) in source.lines().enumerate() {
        let Some((key, value)) = line.trim_start_matches([' ', '-', '{']).split_once(':') else { continue };
        let id = if key == "id" { value.split([',', '}', '#']).next().unwrap_or_default() } else { key };
        lines.entry(id.trim().trim_matches(['"', '\''])).or_insert(index + 1);
    }
    lines
}
