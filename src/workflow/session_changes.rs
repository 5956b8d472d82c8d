//! Whether, and where, a session changed the content.

use std::collections::BTreeSet;

use super::changes::Classifier;
use super::ignored_sources;
use super::workspace::{Workspace, is_ignored};
use crate::base::Result;
use crate::base::stamp::Stamp;
use crate::project::file_kind::FileKind;
use crate::project::git;
use crate::record::activity::{self, Activity, ActivityEvent, WRITTEN, WrittenFiles};
use crate::record::session;

/// The work that changed while one of the session's scripts ran. The files' own times say so, which keeps a user's
/// or another session's edits out of it, and the fingerprint off the path of a command.
fn changed_by_scripts(workspace: &Workspace, activity: &Activity) -> Result<Vec<String>> {
    if activity.scripts.is_empty() {
        return Ok(Vec::new());
    }
    let content = workspace.content()?;
    let written = content.snapshot.entries(content.with_markdown).filter(|entry| activity.script_ran_at(entry.stamp));
    let mut changed: Vec<String> = written.map(|entry| entry.path.to_owned()).collect();
    for path in earlier_paths(workspace)? {
        if content.snapshot.get(&path).is_none() && was_removed_by_script(workspace, activity, &path) {
            changed.push(path);
        }
    }
    // Installing what the manifests ask for may update a lockfile. That is no edit of the session's.
    let classifier = Classifier::new(workspace)?;
    changed.retain(|path| classifier.is_work(path) && FileKind::of(path) != FileKind::Lockfile);
    changed.sort();
    Ok(changed)
}

/// The files of the snapshot before this one. For the first in a checkout, those that git tracks.
fn earlier_paths(workspace: &Workspace) -> Result<Vec<String>> {
    let content = workspace.content()?;
    Ok(match &content.earlier {
        Some(earlier) if earlier.is_empty() && workspace.project.repo.is_some() => {
            git::tracked(&workspace.project.root).unwrap_or_default()
        }
        Some(earlier) => earlier.entries(content.with_markdown).map(|entry| entry.path.to_owned()).collect(),
        None => Vec::new(),
    })
}

/// A removal shows in the time of the nearest folder that is left.
fn was_removed_by_script(workspace: &Workspace, activity: &Activity, path: &str) -> bool {
    let path = workspace.project.root.join(path);
    let nearest_folder = || path.ancestors().map(Stamp::of_path).find(|folder| folder.id != 0);
    path.symlink_metadata().is_err() && nearest_folder().is_some_and(|folder| activity.script_ran_at(folder))
}

/// What scripts changed that needed a plan, and whose content really differs from what was last seen.
pub fn changed_past_plan_gate(workspace: &Workspace, activity: &Activity) -> Result<Vec<String>> {
    let mut changed = changed_by_scripts(workspace, activity)?;
    let content = workspace.content()?;
    let earlier = content.earlier.as_ref().unwrap_or(&content.snapshot);
    let differing = content.snapshot.changes_since(earlier, content.with_markdown);
    let is_different =
        |path: &str| earlier.is_empty() || differing.binary_search_by_key(&path, |(path, _)| path).is_ok();
    changed.retain(|path| is_different(path) && !workspace.needs_no_plan(path));
    Ok(changed)
}

/// Whether `session` has changed the content since it last [started afresh](start_afresh).
pub fn was_changed_by(workspace: &Workspace, session: &str, activity: &Activity) -> Result<bool> {
    let content = workspace.content()?;
    if session::read(&workspace.store, session)?.settled_fingerprint.as_deref() == Some(content.fingerprint()) {
        return Ok(false);
    }
    let project = &workspace.project;
    let is_source =
        |path: &String| content.snapshot.get(path).is_some() || !is_ignored(project, &project.root.join(path), true);
    if activity.damaged || activity.written.iter().any(is_source) {
        return Ok(true);
    }
    let changed = changed_by_scripts(workspace, activity)?;
    if changed.is_empty() {
        return Ok(false);
    }
    let written_by_others = activity::written_by_anyone(&workspace.store);
    let Some(path) = changed.into_iter().find(|path| !written_by_others.contains(path)) else { return Ok(false) };
    // A deleted file shows only against the snapshot before this one, so it is noted for the next Stop.
    activity::note(&workspace.store, session, &ActivityEvent::Wrote(path))?;
    Ok(true)
}

fn changed_by_tools_or_scripts(workspace: &Workspace, activity: &Activity) -> Result<BTreeSet<String>> {
    Ok(activity.written.iter().cloned().chain(changed_by_scripts(workspace, activity)?).collect())
}

/// The files that are as some session left them. The scripts of `session`, if one is given, count too.
pub fn written_by_sessions(workspace: &Workspace, session: Option<&str>) -> Result<BTreeSet<String>> {
    let store = &workspace.store;
    let mut written = activity::written_by_anyone(store);
    if let Some(session) = session {
        written.extend(changed_by_scripts(workspace, &activity::read(store, session))?);
    }
    let snapshot = &workspace.content()?.snapshot;
    for (path, hash) in store.read::<WrittenFiles>(WRITTEN)? {
        if hash == snapshot.hash_of(&path) {
            written.insert(path);
        }
    }
    Ok(written)
}

/// A script ran beside a pull or a switch. Only what it left uncommitted is the session's.
pub fn end_mixed_script(workspace: &Workspace, session: &str) -> Result<()> {
    let uncommitted = workspace.uncommitted()?;
    for path in changed_by_scripts(workspace, &activity::read(&workspace.store, session))? {
        if uncommitted.modified.contains(&path) || uncommitted.new.contains(&path) {
            activity::note(&workspace.store, session, &ActivityEvent::Wrote(path))?;
        }
    }
    activity::note(&workspace.store, session, &ActivityEvent::ScriptVoid)
}

/// From here on, only new changes hold the session's turn. What it wrote is remembered for shipping.
pub fn start_afresh(workspace: &Workspace, session: &str) -> Result<()> {
    let store = &workspace.store;
    let content = workspace.content()?;
    let changed = changed_by_tools_or_scripts(workspace, &activity::read(store, session))?;
    ignored_sources::remember(workspace, &changed)?;
    if !changed.is_empty() {
        store.update(WRITTEN, |written: &mut WrittenFiles| {
            written.retain(|path, hash| *hash == content.snapshot.hash_of(path));
            for path in changed {
                let hash = content.snapshot.hash_of(&path);
                written.insert(path, hash);
            }
        })?;
    }
    let fingerprint = content.fingerprint().to_owned();
    session::update(store, session, |session| session.settled_fingerprint = Some(fingerprint))?;
    activity::clear(store, session)
}
