//! `.design-state.yaml`: the user's list of specs, and the waves in which they can be built.

use std::collections::HashMap;
use std::path::Path;

use super::Project;
use super::feature::{Feature, number_of, same_number};
use crate::base::yaml::{self, Yaml};
use crate::base::{Error, Result};

pub const FILE: &str = ".design-state.yaml";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    NotStarted,
    InProgress,
    Completed,
}

#[derive(Debug, Clone)]
pub struct Spec {
    pub id: String,
    pub title: String,
    pub dir: Option<String>,
    pub progress: Progress,
    pub depends_on: Vec<String>,
    pub line: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct SpecList {
    pub specs: Vec<Spec>,
}

#[derive(Debug, Default)]
pub struct Waves<'a> {
    /// The specs that are not completed, by how many layers of such specs they wait for.
    pub waves: Vec<Vec<&'a Spec>>,
    pub faults: Vec<Error>,
}

impl Spec {
    /// Of the first wave, these can be started.
    pub fn is_unstarted(&self) -> bool {
        self.progress == Progress::NotStarted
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
        let spec = |(id, fields): (&str, &Yaml)| {
            let status = if fields.text().is_some() { fields } else { fields.get("status") };
            let progress = match () {
                () if ["completed", "complete", "done"].iter().any(|word| status.is(word)) => Progress::Completed,
                () if status.is("in_progress") => Progress::InProgress,
                () => Progress::NotStarted,
            };
            let named = ["depends_on", "dependencies"].iter().flat_map(|key| fields.get(key).texts());
            let listed_apart = tree.get("dependencies").get(id).texts();
            Spec {
                id: id.to_owned(),
                title: fields.get("title").text().unwrap_or_default().to_owned(),
                dir: fields.get("specs_dir").text().map(|dir| dir.trim_end_matches('/').to_owned()),
                progress,
                depends_on: named
                    .chain(listed_apart)
                    .filter(|id| !id.eq_ignore_ascii_case("none"))
                    .map(str::to_owned)
                    .collect(),
                line: lines.get(id).copied(),
            }
        };
        Ok(Self { specs: entries.into_iter().map(spec).collect() })
    }

    pub fn find(&self, name: &str) -> Option<&Spec> {
        self.specs
            .iter()
            .find(|spec| spec.id.eq_ignore_ascii_case(name))
            .or_else(|| self.specs.iter().find(|spec| same_number(&spec.id, name)))
    }

    pub fn entry_of(&self, feature: &Feature) -> Option<&Spec> {
        let by_folder = self
            .specs
            .iter()
            .find(|spec| spec.dir.as_deref().map(|dir| dir.trim_start_matches("./")) == Some(&feature.path));
        by_folder.or_else(|| self.find(&feature.id).filter(|spec| spec.dir.is_none()))
    }

    pub fn waves(&self) -> Waves<'_> {
        let key = |id: &str| {
            number_of(id).map_or_else(|| id.to_lowercase(), |number| number.trim_start_matches('0').to_owned())
        };
        let mut settled: HashMap<String, bool> =
            self.specs.iter().map(|spec| (key(&spec.id), spec.progress == Progress::Completed)).collect();
        let mut left: Vec<&Spec> = self.specs.iter().filter(|spec| spec.progress != Progress::Completed).collect();
        let mut result = Waves::default();
        loop {
            let wave: Vec<&Spec> = left
                .extract_if(.., |spec| spec.depends_on.iter().all(|id| settled.get(&key(id)) == Some(&true)))
                .collect();
            if wave.is_empty() {
                break;
            }
            settled.extend(wave.iter().map(|spec| (key(&spec.id), true)));
            result.waves.push(wave);
        }
        let fault = |spec: &Spec, cause: String| Error { line: spec.line, ..Error::in_file(Path::new(FILE), cause) };
        for spec in &left {
            let unknown = spec.depends_on.iter().filter(|id| !settled.contains_key(&key(id)));
            result.faults.extend(
                unknown.map(|id| fault(spec, format!("{} depends on {id}, which is not in the list", spec.id))),
            );
        }
        // Each spec that is left waits on another or on an unknown one, so a walk ends in a cycle or there.
        let mut unvisited: HashMap<String, &Spec> = left.iter().map(|spec| (key(&spec.id), *spec)).collect();
        for start in &left {
            let (mut trail, mut next): (Vec<&Spec>, _) = (Vec::new(), Some(key(&start.id)));
            while let Some(spec) = next.as_ref().and_then(|key| unvisited.remove(key)) {
                trail.push(spec);
                next = spec.depends_on.iter().map(|id| key(id)).find(|key| settled.get(key) == Some(&false));
            }
            if let Some(at) = trail.iter().position(|spec| Some(key(&spec.id)) == next) {
                let ids: Vec<&str> = trail[at..].iter().chain([&trail[at]]).map(|spec| spec.id.as_str()).collect();
                result.faults.push(fault(trail[at], format!("the specs form a cycle: {}", ids.join(" -> "))));
            }
        }
        result
    }
}

/// An item of the list form: `- {id: SPEC-012, ...}` or `- SPEC-012: {...}`.
pub fn list_entry(item: &Yaml) -> Option<(&str, &Yaml)> {
    let named = ["id", "spec", "spec_id"].iter().find_map(|key| item.get(key).text()).map(|id| (id, item));
    named.or_else(|| item.entries().first().map(|(id, fields)| (id.as_str(), fields)))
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
