//! `phasegate activate`

use std::path::Path;

use serde_json::json;

use super::{Exit, Json, output};
use crate::base::{Result, abridged, escape};
use crate::project::feature;
use crate::project::spec_list::{Spec, SpecList};
use crate::workflow::{Workspace, active_feature, gate_status, phases};

#[derive(clap::Args)]
pub struct Args {
    /// A spec's id or number, a feature's name or folder, or any plan file [default: list them, in waves]
    feature: Option<String>,
    #[command(flatten)]
    format: Json,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let workspace = Workspace::without_feature(super::project(cwd)?)?;
    let Some(name) = &args.feature else { return list(&workspace, args.format) };
    let chosen = feature::named(&workspace.project, cwd, name)?;
    phases::activate(&workspace, &chosen, false)?;
    let workspace = workspace.reopened()?;
    if let Some(other) = workspace.feature.as_ref().filter(|active| active.path != chosen.path) {
        output::warning(&format!("{} names {}, and that comes first", other.chosen_by, other.id));
    }
    let next = gate_status::next_step(&workspace, &gate_status::all(&workspace)?)?;
    if args.format.json {
        output::json(json!({"feature": {"id": chosen.id, "dir": chosen.dir(), "format": chosen.format}, "next": next}));
    } else {
        output::line(&format!("{} is active on this branch ({}).\nNext: {next}", chosen.id, chosen.path));
    }
    Ok(Exit::Done)
}

fn list(workspace: &Workspace, format: Json) -> Result<Exit> {
    let list = SpecList::load(&workspace.project)?;
    let waves = list.waves();
    let mut features = feature::all(&workspace.project);
    features.retain(|feature| list.entry_of(feature).is_none());
    let (open, finished): (Vec<_>, Vec<_>) =
        features.iter().zip(active_feature::progress(workspace, &features)).partition(|(_, left)| left.is_some());
    waves.faults.iter().for_each(|fault| output::warning(&fault.to_string()));
    if format.json {
        let is_live = |own: &feature::Feature| !own.is_retired(&workspace.project, &workspace.config);
        let ids = |wave: &Vec<&Spec>| wave.iter().map(|spec| spec.id.clone()).collect::<Vec<_>>();
        let ready: Vec<&String> =
            waves.waves.first().into_iter().flatten().filter(|spec| spec.is_unstarted()).map(|spec| &spec.id).collect();
        output::json(json!({
            "waves": waves.waves.iter().map(ids).collect::<Vec<_>>(),
            "ready": ready,
            "features": open.iter().chain(&finished).filter(|(own, _)| is_live(own)).map(|(own, _)| &own.path).collect::<Vec<_>>(),
            "finished": finished.iter().map(|(own, _)| &own.path).collect::<Vec<_>>(),
        }));
        return Ok(Exit::Done);
    }
    for (at, wave) in waves.waves.iter().enumerate() {
        output::line(&format!("Wave {}", at + 1));
        for spec in wave {
            let state = match at {
                _ if !spec.is_unstarted() => "in progress".to_owned(),
                0 => "ready".to_owned(),
                _ => format!("after {}", spec.depends_on.join(", ")),
            };
            output::line(&format!("  {}", escape::one_line(&format!("{} {} ({state})", spec.id, spec.title))));
        }
    }
    let width = open.iter().map(|(own, _)| own.path.chars().count()).max().unwrap_or_default();
    for (own, left) in &open {
        output::line(&format!("{:width$}  {}", own.path, left.as_deref().unwrap_or_default()));
    }
    if !finished.is_empty() {
        let latest: Vec<String> = finished.iter().rev().map(|(own, _)| own.id.clone()).collect();
        output::line(&format!("{} finished: {}", finished.len(), abridged(&latest, 3).collect::<Vec<_>>().join(", ")));
    }
    let is_empty = open.is_empty() && waves.waves.is_empty();
    super::done(if is_empty {
        "There is no unfinished plan in the usual places.\nNext: /phasegate:spec, /phasegate:sprint, or `phasegate \
         activate PATH` for a plan elsewhere"
    } else {
        "Next: `phasegate activate FEATURE`"
    })
}
