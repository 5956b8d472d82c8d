//! `.claude-checkpoint.md`: where the work stands, for the session that comes after `/clear`.

use std::path::Path;

use serde::Serialize;

use crate::base::{Error, Result, clock, escape, markdown, yaml};
use crate::plan;
use crate::project::Project;
use crate::project::layout::CHECKPOINT;

const OUTCOMES: &str = "Key Outcomes";
const CONTEXT: &str = "Context for Next Phase";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Plan,
    Build,
    Review,
    Finalize,
}

impl Phase {
    pub const ALL: [Phase; 4] = [Phase::Plan, Phase::Build, Phase::Review, Phase::Finalize];

    pub fn name(self) -> &'static str {
        match self {
            Phase::Plan => "2-plan",
            Phase::Build => "3-build",
            Phase::Review => "4-review",
            Phase::Finalize => "5-finalize",
        }
    }

    /// The name without its number.
    pub fn word(self) -> &'static str {
        self.name().trim_start_matches(|c: char| !c.is_alphabetic())
    }

    /// Takes `3-build` or `build`.
    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|phase| text.eq_ignore_ascii_case(phase.name()) || text.eq_ignore_ascii_case(phase.word()))
    }
}

/// Other tools write this file too, so what is read from it stays text.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Checkpoint {
    pub completed_phase: String,
    pub next_phase: Option<String>,
    pub next_command: Option<String>,
    pub branch: Option<String>,
    pub outcomes: String,
    pub context: String,
}

/// The fields that are written for other tools and never read back.
pub struct CheckpointStatus {
    pub active_spec: Option<String>,
    pub review_status: &'static str,
    pub plan_status: &'static str,
    pub step_progress: Option<String>,
    pub clear_reason: Option<&'static str>,
}

pub fn read(project: &Project) -> Result<Option<Checkpoint>> {
    let file = Path::new(CHECKPOINT);
    let Some(source) = project.read(file)? else { return Ok(None) };
    let source = super::prettier::unfenced(&source);
    let frontmatter = yaml::frontmatter(&source)
        .ok_or_else(|| Error::at_line(file, 1, "has no frontmatter between two `---` lines"))?;
    let tree = frontmatter.parse(file)?;
    let text = |key: &str| tree.get(key).text().filter(|text| !text.is_empty()).map(str::to_owned);
    let section = |heading: &str| markdown::from_body(plan::section(frontmatter.body, heading).unwrap_or_default());
    Ok(Some(Checkpoint {
        completed_phase: text("completed_phase")
            .ok_or_else(|| Error::at_line(file, frontmatter.line, "has no `completed_phase`"))?,
        next_phase: text("next_phase"),
        next_command: text("next_command"),
        branch: text("branch"),
        outcomes: section(OUTCOMES),
        context: section(CONTEXT),
    }))
}

pub fn write(project: &Project, checkpoint: &Checkpoint, status: &CheckpointStatus) -> Result<()> {
    let scalar = |text: Option<&str>| text.map_or_else(|| "null".to_owned(), escape::yaml_scalar);
    let fields = [
        ("completed_phase", checkpoint.completed_phase.clone()),
        ("completed_at", scalar(Some(&clock::iso(clock::now())))),
        ("next_phase", checkpoint.next_phase.clone().unwrap_or_else(|| "null".to_owned())),
        ("next_command", scalar(checkpoint.next_command.as_deref())),
        ("branch", scalar(checkpoint.branch.as_deref())),
        ("active_spec", scalar(status.active_spec.as_deref())),
        ("review_status", status.review_status.to_owned()),
        ("plan_status", status.plan_status.to_owned()),
        ("step_progress", scalar(status.step_progress.as_deref())),
        ("clear_recommended", status.clear_reason.is_some().to_string()),
        ("clear_reason", scalar(status.clear_reason)),
    ];
    let outcomes = markdown::body(&checkpoint.outcomes);
    let context = markdown::body(&checkpoint.context);
    let body = format!("# Phase Checkpoint\n\n## {OUTCOMES}\n\n{outcomes}\n\n## {CONTEXT}\n\n{context}");
    super::write_checkout_record(project, CHECKPOINT, &super::with_frontmatter(&fields, &body))
}
