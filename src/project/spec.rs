//! What a feature's spec says about the kind of work: deliverable types, UI scope and visual references.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Project;
use super::feature::Feature;
use crate::base::{Error, Result, hash, nearest, paths, yaml};
use crate::plan::{self, Format};

const DELIVERABLE_TYPES: [Lens; 5] =
    [Lens::Code, Lens::Document, Lens::Presentation, Lens::Research, Lens::ProjectPlan];
/// A heading with one of these words starts a section of requirements.
const REQUIREMENT_HEADINGS: [&str; 4] = ["requirement", "acceptance", "criteria", "scenario"];
/// A line with one of these is a requirement wherever it stands.
const REQUIREMENT_MARKERS: [&str; 6] = ["MUST", "SHALL", "FR-", "SC-", "REQ-", "**Given**"];
/// What is left of a checkbox when its line is split into words.
const CHECKBOX_WORDS: [&str; 4] = ["[", "]", "[x]", "[X]"];
const PICTURE_EXTENSIONS: [&str; 11] =
    ["png", "jpg", "jpeg", "gif", "svg", "webp", "pdf", "fig", "sketch", "excalidraw", "html"];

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
        match self {
            Lens::Code => "code",
            Lens::Document => "document",
            Lens::Presentation => "presentation",
            Lens::Research => "research",
            Lens::ProjectPlan => "project-plan",
            Lens::Ui => "ui",
        }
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
        if let Err(fault) = spec.read(project, Path::new(&path)) {
            spec.faults.push(fault);
        }
        Self { path: Some(path), ..spec }
    }

    fn read(&mut self, project: &Project, file: &Path) -> Result<()> {
        self.text = project.read(file)?.unwrap_or_default();
        let Some(frontmatter) = yaml::frontmatter(&self.text) else { return Ok(()) };
        let tree = frontmatter.parse(file)?;
        for word in ["deliverable_types", "deliverable_type"].iter().flat_map(|key| tree.get(key).texts()) {
            match Lens::parse(word) {
                None | Some(Lens::Ui) => {
                    let known = DELIVERABLE_TYPES.map(Lens::name);
                    self.faults.push(unknown_value(file, &frontmatter, "deliverable type", word, &known));
                }
                Some(lens) if self.declared_types.contains(&lens) => {}
                Some(lens) => self.declared_types.push(lens),
            }
        }
        let scope = tree.get("ui_scope");
        self.has_ui = scope.is("frontend") || scope.is("mixed");
        let is_known_scope = self.has_ui || scope.is("backend");
        if !is_known_scope && let Some(word) = scope.text() {
            self.faults.push(unknown_value(file, &frontmatter, "ui_scope", word, &["backend", "frontend", "mixed"]));
        }
        Ok(())
    }

    pub fn types(&self) -> Vec<Lens> {
        if self.declared_types.is_empty() { vec![Lens::Code] } else { self.declared_types.clone() }
    }

    /// The lenses that a review must pass.
    pub fn lenses(&self) -> Vec<Lens> {
        let mut lenses = self.types();
        if self.has_ui {
            lenses.push(Lens::Ui);
        }
        lenses
    }

    pub fn delivers_documents(&self) -> bool {
        self.declared_types.iter().any(|lens| *lens != Lens::Code)
    }

    /// Changes with the spec's words, not with its ticks.
    pub fn hash(&self) -> String {
        hash::of_parts(self.text.replace("[x]", "[ ]").replace("[X]", "[ ]").split_whitespace())
    }

    /// A hash that changes with what is required, not with a status line or a note.
    pub fn requirements(&self, project: &Project) -> String {
        let deltas = self.openspec_deltas(project);
        let mut words = Vec::new();
        let mut is_in_section = false;
        for line in self.text.lines().chain(deltas.iter().flat_map(|delta| delta.lines())) {
            if line.starts_with("# ") || line.starts_with("## ") {
                let heading = line.to_lowercase();
                is_in_section = REQUIREMENT_HEADINGS.iter().any(|word| heading.contains(word));
            }
            if is_in_section || REQUIREMENT_MARKERS.iter().any(|marker| line.contains(marker)) {
                words.extend(line.split_whitespace().filter(|word| !CHECKBOX_WORDS.contains(word)));
            }
        }
        hash::of_parts(words)
    }

    /// OpenSpec keeps a change's requirements in files beside its proposal.
    fn openspec_deltas(&self, project: &Project) -> Vec<String> {
        let Some(proposal) = self.path.as_deref().filter(|path| path.ends_with("proposal.md")) else {
            return Vec::new();
        };
        let folders = paths::children_inside(&project.root, &Path::new(proposal).with_file_name("specs"));
        folders.iter().filter_map(|folder| project.read(folder.join("spec.md")).ok()?).collect()
    }

    /// The entries of the Visual Reference section; `None` if there is no such section.
    pub fn visuals(&self, project: &Project) -> Option<Vec<Visual>> {
        let section =
            plan::section(&self.text, "Visual Reference").or_else(|| plan::section(&self.text, "Visual References"))?;
        let folder = Path::new(self.path.as_ref()?).parent()?;
        let mut visuals = Vec::new();
        for line in section.lines() {
            let line = line.trim().trim_start_matches(['-', '*', '+']).trim();
            let references = references(line);
            if references.is_empty() && !line.is_empty() && !line.starts_with(['#', '<']) {
                visuals.push(Visual::Text(line.to_owned()));
            }
            visuals.extend(references.into_iter().map(|reference| resolve_visual(project, folder, reference)));
        }
        Some(visuals)
    }
}

/// The addresses and picture files that `line` names: as links, in backticks or bare.
fn references(line: &str) -> Vec<&str> {
    let is_reference = |word: &&str| word.contains("://") || paths::has_extension(word, &PICTURE_EXTENSIONS);
    let mut found = Vec::new();
    for after_label in line.split("](").skip(1) {
        let target = after_label.split([')', '"']).next().unwrap_or_default();
        found.push(target.trim().trim_matches(['<', '>']));
    }
    let code_spans = line.split('`').skip(1).step_by(2);
    found.extend(code_spans.filter(is_reference));
    if !found.is_empty() {
        return found;
    }
    line.split_whitespace()
        .map(|word| word.trim_matches(['<', '>', '(', ')', '"', '*']).trim_end_matches([',', '.', ';', ':']))
        .filter(is_reference)
        .collect()
}

/// A file is looked for in the spec's `folder` first, and then from the project's root.
fn resolve_visual(project: &Project, folder: &Path, reference: &str) -> Visual {
    if reference.contains("://") {
        return Visual::Url(reference.to_owned());
    }
    let name = reference.replace("%20", " ");
    for candidate in [&folder.join(&name), Path::new(&name)] {
        if let Some(path) = paths::inside(&project.root, candidate)
            && path.exists()
        {
            return Visual::File(project.relative(&path));
        }
    }
    Visual::MissingFile(name)
}

fn unknown_value(file: &Path, frontmatter: &yaml::Frontmatter, what: &str, word: &str, known: &[&str]) -> Error {
    let hint = match nearest(word, known.iter().copied()) {
        Some(close) => format!("did you mean `{close}`?"),
        None => format!("use {}", known.join(", ")),
    };
    let line = frontmatter.line + yaml::line_of(frontmatter.yaml, word).map_or(0, |line| line - 1);
    Error::at_line(file, line, format!("unknown {what} `{word}`; {hint}"))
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
