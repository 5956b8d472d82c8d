//! Whether, and where, a session changed the content.

use std::collections::BTreeSet;

use super::Workspace;
use crate::base::Result;
use crate::base::stamp::Stamp;
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::record::activity::{self, Activity, WRITTEN, Written};
use crate::record::session;

/// The source files that changed while one of the session's scripts ran. The files' own times say so, which
/// keeps a user's or another session's edits out of it, and the fingerprint off the path of a command.
pub fn changed_by_scripts(workspace: &Workspace, activity: &Activity) -> Result<Vec<String>> {
    if activity.scripts.is_empty() {
        return Ok(Vec::new());
    }
    let (content, root) = (workspace.content()?, &workspace.project.root);
    let mut changed: Vec<String> = content
        .snapshot
        .entries(content.with_markdown)
        .filter(|entry| activity.script_ran_at(entry.stamp))
        .map(|entry| entry.path.to_owned())
        .collect();
    let gone = match &content.earlier {
        Some(earlier) if earlier.is_empty() && workspace.project.repo.is_some() => {
            let tracked = git::tracked(root).unwrap_or_default();
            tracked.into_iter().filter(|path| layout::role(root, &workspace.config, path) == Role::Source).collect()
        }
        Some(earlier) => earlier.entries(content.with_markdown).map(|entry| entry.path.to_owned()).collect(),
        None => Vec::new(),
    };
    let left_during_script = |path: &String| {
        let path = root.join(path);
        path.symlink_metadata().is_err()
            && path
                .ancestors()
                .map(Stamp::of_path)
                .find(|folder| folder.id != 0)
                .is_some_and(|folder| activity.script_ran_at(folder))
    };
    changed.extend(gone.into_iter().filter(|path| content.snapshot.get(path).is_none()).filter(left_during_script));
    let outputs = workspace.evidence()?.run_outputs;
    changed.retain(|path| !layout::is_by_product(path) && !outputs.contains(path));
    changed.sort();
    Ok(changed)
}

/// Of those, the ones that needed a plan and whose content really differs from what was last seen.
pub fn changed_past_plan_gate(workspace: &Workspace, activity: &Activity) -> Result<Vec<String>> {
    let (mut changed, content) = (changed_by_scripts(workspace, activity)?, workspace.content()?);
    let earlier = content.earlier.as_ref().unwrap_or(&content.snapshot);
    let differing = content.snapshot.changes_since(earlier, content.with_markdown);
    let is_different =
        |path: &str| earlier.is_empty() || differing.binary_search_by_key(&path, |(path, _)| path).is_ok();
    changed.retain(|path| is_different(path) && !workspace.needs_no_plan(path));
    Ok(changed)
}

pub fn was_changed_by(workspace: &Workspace, session: &str, activity: &Activity) -> Result<bool> {
    let content = workspace.content()?;
    if session::read(&workspace.store, session)?.settled_fingerprint.as_deref() == Some(content.fingerprint()) {
        return Ok(false);
    }
    let is_source = |path: &String| {
        content.snapshot.get(path).is_some()
            || !super::is_ignored(&workspace.project, &workspace.project.root.join(path), true)
    };
    if activity.damaged || activity.written.iter().any(is_source) {
        return Ok(true);
    }
    let changed = changed_by_scripts(workspace, activity)?;
    let by_others = if changed.is_empty() { Default::default() } else { activity::written_by_anyone(&workspace.store) };
    let Some(own) = changed.into_iter().find(|path| !by_others.contains(path)) else { return Ok(false) };
    // A deleted file shows only against the snapshot before this one, so it is noted for the next Stop.
    activity::note(&workspace.store, session, &activity::Act::Wrote(own)).map(|()| true)
}

fn own_changes(workspace: &Workspace, activity: &Activity) -> Result<BTreeSet<String>> {
    Ok(activity.written.iter().cloned().chain(changed_by_scripts(workspace, activity)?).collect())
}

/// The files that are as some session left them.
pub fn written_by_sessions(workspace: &Workspace, session: &str) -> Result<BTreeSet<String>> {
    let (snapshot, store) = (&workspace.content()?.snapshot, &workspace.store);
    let mut own = own_changes(workspace, &activity::read(store, session))?;
    let settled = store.read::<Written>(WRITTEN)?.into_iter().filter(|(path, hash)| *hash == snapshot.hash_of(path));
    own.extend(settled.map(|(path, _)| path).chain(activity::written_by_anyone(store)));
    Ok(own)
}

/// A script ran beside a pull or a switch. Only what it left uncommitted is the session's.
pub fn end_mixed_script(workspace: &Workspace, session: &str) -> Result<()> {
    let (changed, left) =
        (changed_by_scripts(workspace, &activity::read(&workspace.store, session))?, workspace.uncommitted()?);
    let own = changed.into_iter().filter(|path| left.modified.contains(path) || left.new.contains(path));
    own.map(activity::Act::Wrote)
        .chain([activity::Act::ScriptVoid])
        .try_for_each(|act| activity::note(&workspace.store, session, &act))
}

/// From here on, only new changes are the session's to answer for.
pub fn settle(workspace: &Workspace, session: &str) -> Result<()> {
    let (content, activity) = (workspace.content()?, activity::read(&workspace.store, session));
    let (fingerprint, own) = (content.fingerprint().to_owned(), own_changes(workspace, &activity)?);
    if !own.is_empty() {
        workspace.store.update(WRITTEN, |written: &mut Written| {
            written.retain(|path, hash| *hash == content.snapshot.hash_of(path));
            written.extend(
                own.into_iter().map(|path| (content.snapshot.hash_of(&path), path)).map(|(hash, path)| (path, hash)),
            );
        })?;
    }
    session::update(&workspace.store, session, |session| session.settled_fingerprint = Some(fingerprint))?;
    activity::clear(&workspace.store, session)
}
