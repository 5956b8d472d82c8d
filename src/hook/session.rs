//! SessionStart and SessionEnd.

use std::path::PathBuf;

use super::answer::Answer;
use super::scene::Scene;
use crate::base::{Result, json, text};
use crate::record::{activity, checkpoint};

pub fn start(scene: &Scene) -> Result<Answer> {
    let Some(site) = scene.site(&scene.cwd) else { return Ok(Answer::default()) };
    let answer = version_mismatch().map(Answer::notice).unwrap_or_default();
    let workspace = match site.workspace() {
        Ok(workspace) => workspace,
        Err(error) => return Ok(answer.and(Answer::to_both(error.to_string()))),
    };
    if workspace.is_idle() && checkpoint::read(&site.project).is_ok_and(|checkpoint| checkpoint.is_none()) {
        return Ok(answer);
    }
    site.store.prune();
    let summary = workspace.summary().map_or_else(|error| Answer::to_both(error.to_string()), Answer::context);
    // After a compaction or a resume, the session still answers for what it did before.
    let is_fresh = activity::read(&site.store, scene.event.session()).is_empty()
        && !workspace.is_idle()
        && scene.event.source.as_deref() != Some("compact");
    let fault = is_fresh.then(|| workspace.settle(scene.event.session()).err()).flatten();
    Ok(answer.and(summary).and(fault.map(|error| Answer::notice(error.to_string())).unwrap_or_default()))
}

pub fn end(scene: &Scene) -> Result<Answer> {
    for site in scene.sites() {
        let Ok(workspace) = site.workspace() else { continue };
        for held in workspace.held_tasks(scene.event.session())? {
            workspace.release(&held, false)?;
        }
    }
    Ok(Answer::default())
}

fn version_mismatch() -> Option<String> {
    let manifest = PathBuf::from(std::env::var_os("CLAUDE_PLUGIN_ROOT")?).join(".claude-plugin/plugin.json");
    let plugin = json::parse(&text::read(&manifest).ok()??, &manifest).ok()?;
    let (theirs, ours) =
        (plugin["version"].as_str().filter(|_| plugin["name"] == "phasegate")?, env!("CARGO_PKG_VERSION"));
    (theirs != ours).then(|| {
        format!(
            "The plugin is version {theirs}, but its binaries are version {ours}. Run `phasegate install` to bring \
             them in line."
        )
    })
}
