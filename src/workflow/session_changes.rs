//! Whether, and where, a session changed the content.

use super::Workspace;
use crate::base::Result;
use crate::base::stamp::Stamp;
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::record::activity::{self, Activity};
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
        .map(|entry| entry.path.clone())
        .collect();
    let gone = match &content.earlier {
        Some(earlier) if earlier.is_empty() && workspace.project.repo.is_some() => {
            let tracked = git::tracked(root).unwrap_or_default();
            tracked.into_iter().filter(|path| layout::role(root, &workspace.config, path) == Role::Source).collect()
        }
        Some(earlier) => earlier.entries(content.with_markdown).map(|entry| entry.path.clone()).collect(),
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
    changed.retain(|path| is_different(path) && !workspace.config.exempt.matches(path));
    Ok(changed)
}

pub fn was_changed_by(workspace: &Workspace, session: &str, activity: &Activity) -> Result<bool> {
    let content = workspace.content()?;
    if session::read(&workspace.store, session)?.settled_fingerprint.as_deref() == Some(content.fingerprint()) {
        return Ok(false);
    }
    let is_source = |path: &String| {
        content.snapshot.get(path).is_some() || !workspace.project.ignores(&workspace.project.root.join(path), true)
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

/// From here on, only new changes are the session's to answer for.
pub fn settle(workspace: &Workspace, session: &str) -> Result<()> {
    let fingerprint = workspace.content()?.fingerprint().to_owned();
    session::update(&workspace.store, session, |session| session.settled_fingerprint = Some(fingerprint))?;
    activity::clear(&workspace.store, session)
}
