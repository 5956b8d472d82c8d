//! `phasegate activate`

use std::path::Path;

use serde_json::{Value, json};

use super::{Exit, Json, output};
use crate::base::{Result, abridged, escape};
use crate::gate::NextStep;
use crate::project::feature::{self, Feature};
use crate::project::spec_list::{ListedSpec, SpecList};
use crate::workflow::{Workspace, active_feature, gate_status, next_step, phases};

#[derive(clap::Args)]
pub struct Args {
    /// A spec's id or number, a feature's name or folder, or any plan file [default: list them, in waves]
    feature: Option<String>,
    #[command(flatten)]
    format: Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let workspace = Workspace::without_feature(super::project(cwd)?)?;
    match &args.feature {
        Some(name) => activate(&workspace, &feature::named(&workspace.project, cwd, name)?, args.format),
        None => list(&workspace, args.format),
    }
}

fn activate(workspace: &Workspace, chosen: &Feature, format: Json) -> Result<Exit> {
    phases::activate(workspace, chosen, false)?;
    let workspace = workspace.reopened()?;
    if let Some(other) = workspace.feature.as_ref().filter(|active| active.path != chosen.path) {
        output::warning(&format!("{} names {}, and that comes first", other.chosen_by, other.id));
    }
    let next_step = next_step::of(&workspace, &gate_status::all(&workspace)?)?;
    if format.json {
        output::json(json!({
            "feature": {"id": chosen.id, "dir": chosen.dir(), "format": chosen.format},
            "next": next_step.words(workspace.client, None),
        }));
    } else {
        output::line(&format!("{} is active on this branch ({}).", chosen.id, chosen.path));
        output::line(&next_step.sentence(workspace.client, None));
    }
    Ok(Exit::Done)
}

/// The features that the spec list does not name.
#[derive(Default)]
struct UnlistedFeatures {
    /// Each with its progress in words.
    open: Vec<(Feature, String)>,
    finished: Vec<Feature>,
}

impl UnlistedFeatures {
    fn find(workspace: &Workspace, spec_list: &SpecList) -> Self {
        let mut features = feature::all(&workspace.project);
        features.retain(|feature| spec_list.entry_of(feature).is_none());
        let progress = active_feature::progress(workspace, &features);
        let mut unlisted = Self::default();
        for (feature, progress) in features.into_iter().zip(progress) {
            match progress {
                Some(progress) => unlisted.open.push((feature, progress)),
                None => unlisted.finished.push(feature),
            }
        }
        unlisted
    }

    fn print(&self) {
        let width = self.open.iter().map(|(feature, _)| feature.path.chars().count()).max().unwrap_or_default();
        for (feature, progress) in &self.open {
            output::line(&format!("{:width$}  {progress}", feature.path));
        }
        if !self.finished.is_empty() {
            let latest_first: Vec<String> = self.finished.iter().rev().map(|feature| feature.id.clone()).collect();
            let shown: Vec<String> = abridged(&latest_first, 3).collect();
            output::line(&format!("{} finished: {}", self.finished.len(), shown.join(", ")));
        }
    }
}

fn list(workspace: &Workspace, format: Json) -> Result<Exit> {
    let spec_list = SpecList::load(&workspace.project)?;
    let waves = spec_list.waves();
    let unlisted = UnlistedFeatures::find(workspace, &spec_list);
    for fault in &waves.faults {
        output::warning(&fault.to_string());
    }
    if format.json {
        output::json(list_as_json(workspace, &waves.waves, &unlisted));
        return Ok(Exit::Done);
    }
    print_waves(&waves.waves);
    unlisted.print();
    let next_step = if unlisted.open.is_empty() && waves.waves.is_empty() {
        output::line("There is no unfinished plan in the usual places.");
        NextStep::default()
            .skill("spec")
            .text(", ")
            .skill("sprint")
            .text(", or ")
            .command("activate PATH")
            .text(" for a plan elsewhere")
    } else {
        NextStep::default().command("activate FEATURE")
    };
    super::done(&next_step.sentence(workspace.client, None))
}

fn list_as_json(workspace: &Workspace, waves: &[Vec<&ListedSpec>], unlisted: &UnlistedFeatures) -> Value {
    let wave_ids: Vec<Vec<&String>> = waves.iter().map(|wave| wave.iter().map(|spec| &spec.id).collect()).collect();
    let first_wave = waves.first().map(Vec::as_slice).unwrap_or_default();
    let ready: Vec<&String> = first_wave.iter().filter(|spec| spec.is_unstarted()).map(|spec| &spec.id).collect();
    let open = unlisted.open.iter().map(|(feature, _)| feature);
    let not_retired: Vec<&String> = open
        .chain(&unlisted.finished)
        .filter(|feature| !feature.is_retired(&workspace.project, &workspace.config))
        .map(|feature| &feature.path)
        .collect();
    let finished: Vec<&String> = unlisted.finished.iter().map(|feature| &feature.path).collect();
    json!({"waves": wave_ids, "ready": ready, "features": not_retired, "finished": finished})
}

fn print_waves(waves: &[Vec<&ListedSpec>]) {
    for (index, wave) in waves.iter().enumerate() {
        output::line(&format!("Wave {}", index + 1));
        for spec in wave {
            let state = if !spec.is_unstarted() {
                "in progress".to_owned()
            } else if index == 0 {
                "ready".to_owned()
            } else {
                format!("after {}", spec.depends_on.join(", "))
            };
            let line = escape::one_line(&format!("{} {} ({state})", spec.id, spec.title));
            output::line(&format!("  {line}"));
        }
    }
}
