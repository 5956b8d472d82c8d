//! What a feature's spec says about the kind of work: deliverable types, UI scope and visual references.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Project;
use super::feature::Feature;
use crate::base::{Error, hash, nearest, paths, yaml};
use crate::plan::{self, Format};

/// A point of view for a review, each with its checklist. All but `Ui` are deliverable types too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Lens {
    Code,
    Document,
    Presentation,
    Research,
    ProjectPlan,
    Ui,
}

impl Lens {
    pub const ALL: [Lens; 6] =
        [Lens::Code, Lens::Document, Lens::Presentation, Lens::Research, Lens::ProjectPlan, Lens::Ui];

    pub fn name(self) -> &'static str {
        ["code", "document", "presentation", "research", "project-plan", "ui"][self as usize]
    }

    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|lens| yaml::same_key(lens.name(), word))
    }

    pub fn list(lenses: &[Lens]) -> String {
        lenses.iter().map(|lens| lens.name()).collect::<Vec<_>>().join(", ")
    }
}

#[derive(Debug, Clone, Default)]
pub struct Spec {
    pub path: Option<String>,
    text: String,
    /// As declared: empty when the spec names none that we know.
    pub declared_types: Vec<Lens>,
    pub has_ui: bool,
    pub faults: Vec<Error>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", content = "value", rename_all = "snake_case")]
pub enum Visual {
    File(String),
    MissingFile(String),
    Url(String),
    Text(String),
}

impl Spec {
    pub fn load(project: &Project, feature: Option<&Feature>) -> Self {
        let Some(path) = feature.and_then(|feature| spec_file(project, feature)) else { return Self::default() };
        let mut spec = Self::default();
        if let Err(fault) = project.read(&path).and_then(|text| spec.read(text.unwrap_or_default(), Path::new(&path))) {
            spec.faults.push(fault);
        }
        Self { path: Some(path), ..spec }
    }

    fn read(&mut self, text: String, file: &Path) -> crate::base::Result<()> {
        self.text = text;
        let Some(matter) = yaml::frontmatter(&self.text) else { return Ok(()) };
        let tree = matter.parse(file)?;
        let unknown = |what: &str, word: &str, known: &[&str]| {
            let hint = nearest(word, known.iter().copied())
                .map_or_else(|| format!("use {}", known.join(", ")), |close| format!("did you mean `{close}`?"));
            Error::at_line(
                file,
                matter.line + yaml::line_of(matter.yaml, word).map_or(0, |line| line - 1),
                format!("unknown {what} `{word}`; {hint}"),
            )
        };
        for word in ["deliverable_types", "deliverable_type"].iter().flat_map(|key| tree.get(key).texts()) {
            match Lens::parse(word).filter(|lens| *lens != Lens::Ui) {
                Some(lens) if self.declared_types.contains(&lens) => {}
                Some(lens) => self.declared_types.push(lens),
                None => self.faults.push(unknown("deliverable type", word, &Lens::ALL.map(Lens::name)[..5])),
            }
        }
        let scope = tree.get("ui_scope");
        self.has_ui = scope.is("frontend") || scope.is("mixed");
        if let Some(word) = scope.text().filter(|_| !self.has_ui && !scope.is("backend")) {
            self.faults.push(unknown("ui_scope", word, &["backend", "frontend", "mixed"]));
        }
        Ok(())
    }

    pub fn types(&self) -> Vec<Lens> {
        if self.declared_types.is_empty() { vec![Lens::Code] } else { self.declared_types.clone() }
    }

    /// The lenses that a review must pass.
    pub fn lenses(&self) -> Vec<Lens> {
        self.types().into_iter().chain(self.has_ui.then_some(Lens::Ui)).collect()
    }

    pub fn delivers_documents(&self) -> bool {
        self.declared_types.iter().any(|lens| *lens != Lens::Code)
    }

    /// Changes with the spec's words, not with its ticks.
    pub fn hash(&self) -> String {
        hash::of_parts(self.text.replace("[x]", "[ ]").replace("[X]", "[ ]").split_whitespace())
    }

    /// Changes with what is required, not with a status line or a note. OpenSpec has that in files beside the proposal.
    pub fn requirements(&self, project: &Project) -> String {
        let beside = self
            .path
            .as_deref()
            .filter(|path| path.ends_with("proposal.md"))
            .map(|path| Path::new(path).with_file_name("specs"));
        let deltas = beside.iter().flat_map(|folder| paths::children_inside(&project.root, folder));
        let deltas: Vec<String> = deltas.filter_map(|folder| project.read(folder.join("spec.md")).ok()?).collect();
        let mut is_in_section = false;
        let required = [&self.text].into_iter().chain(&deltas).flat_map(|text| text.lines()).filter(|line| {
            let lower = line.to_lowercase();
            if line.starts_with("# ") || line.starts_with("## ") {
                is_in_section =
                    ["requirement", "acceptance", "criteria", "scenario"].iter().any(|word| lower.contains(word));
            }
            is_in_section || ["MUST", "SHALL", "FR-", "SC-", "REQ-", "**Given**"].iter().any(|sign| line.contains(sign))
        });
        let words = required.flat_map(str::split_whitespace);
        hash::of_parts(words.filter(|word| !["[", "]", "[x]", "[X]"].contains(word)))
    }

    /// The entries of the Visual Reference section; `None` if there is no such section.
    pub fn visuals(&self, project: &Project) -> Option<Vec<Visual>> {
        let section =
            plan::section(&self.text, "Visual Reference").or_else(|| plan::section(&self.text, "Visual References"))?;
        let folder = Path::new(self.path.as_ref()?).parent()?;
        let file = |name: &str| {
            let found = [folder.join(name), name.into()]
                .iter()
                .filter_map(|path| paths::inside(&project.root, path))
                .find(|path| path.exists());
            found.map_or_else(|| Visual::MissingFile(name.to_owned()), |path| Visual::File(project.relative(&path)))
        };
        let mut visuals = Vec::new();
        for line in section.lines().map(|line| line.trim().trim_start_matches(['-', '*', '+']).trim()) {
            let before = visuals.len();
            visuals.extend(
                references(line)
                    .into_iter()
                    .map(|name| if name.contains("://") { Visual::Url(name) } else { file(&name) }),
            );
            if visuals.len() == before && !line.is_empty() && !line.starts_with(['#', '<']) {
                visuals.push(Visual::Text(line.to_owned()));
            }
        }
        Some(visuals)
    }
}

/// The addresses and picture files that `line` names: as links, in backticks or bare.
fn references(line: &str) -> Vec<String> {
    const PICTURES: [&str; 11] =
        ["png", "jpg", "jpeg", "gif", "svg", "webp", "pdf", "fig", "sketch", "excalidraw", "html"];
    let links = line
        .split("](")
        .skip(1)
        .filter_map(|rest| rest.split([')', '"']).next())
        .map(|link| link.trim().trim_matches(['<', '>']));
    let is_reference = |word: &&str| word.contains("://") || paths::has_extension(word, &PICTURES);
    let mut found: Vec<&str> = links.chain(line.split('`').skip(1).step_by(2).filter(is_reference)).collect();
    if found.is_empty() {
        found = line
            .split_whitespace()
            .map(|word| word.trim_matches(['<', '>', '(', ')', '"', '*']).trim_end_matches([',', '.', ';', ':']))
            .filter(is_reference)
            .collect();
    }
    found
        .into_iter()
        .map(|name| if name.contains("://") { name.to_owned() } else { name.replace("%20", " ") })
        .collect()
}

fn spec_file(project: &Project, feature: &Feature) -> Option<String> {
    let folder = project.root.join(&feature.path);
    let found = match feature.format {
        _ if feature.is_one_file() => Some(folder),
        Format::Taskfolder => paths::child(&folder.join("spec"), "overview.md"),
        Format::Kiro => paths::child(&folder, "requirements.md"),
        Format::Openspec => paths::child(&folder, "proposal.md"),
        _ => paths::child(&folder, "spec.md"),
    };
    found.map(|path| project.relative(&path))
}
