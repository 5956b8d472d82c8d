//! Whether a push or a pull request ships, and what it ships.

use std::collections::BTreeSet;

use super::changes::Classifier;
use super::workspace::Workspace;
use super::{pull_request, session_changes, staging};
use crate::base::{Result, glob};
use crate::gate::shipping::{OtherSource, Shipment};
use crate::project::repo::Repo;
use crate::project::{file_kind, git, push};
use crate::record::branch_state::{BRANCH_STATES, BranchStates};
use crate::shell::{Effect, PullRequest, Push, StagedPaths};

/// What a command has done by the time that it ships.
#[derive(Default)]
pub struct EarlierSteps<'a> {
    pub session: Option<&'a str>,
    /// Where the shipping step runs, which may be a submodule.
    pub repo: Option<&'a Repo>,
    /// The branch that is checked out by then, or `?` if that can't be told.
    pub branch: Option<&'a str>,
    /// What its commits took from the work tree, if it made any.
    pub committed: Option<&'a [StagedPaths]>,
    pub has_written: bool,
    pub has_pushed: bool,
}

/// `None` if `effect` ships nothing.
pub fn of(workspace: &Workspace, effect: &Effect, earlier: &EarlierSteps) -> Result<Option<Shipment>> {
    match (effect, earlier.repo) {
        (Effect::Push(push), Some(repo)) => of_push(workspace, repo, push, earlier),
        (Effect::PullRequest(request), _) => of_request(workspace, request, earlier).map(Some),
        (Effect::RemoteEdit(branch), repo) => Ok(of_remote_edit(workspace, repo, branch.as_ref())),
        _ => Ok(None),
    }
}

fn shared_branches(workspace: &Workspace, repo: Option<&Repo>) -> Vec<String> {
    workspace.config.base_branch.iter().cloned().chain(repo.into_iter().flat_map(Repo::shared_branches)).collect()
}

/// With no `branch` named, it goes to the default one.
fn of_remote_edit(workspace: &Workspace, repo: Option<&Repo>, branch: Option<&String>) -> Option<Shipment> {
    let has_unknown_target = branch.is_some_and(|branch| branch.contains('?'));
    let ships = has_unknown_target || branch.is_none_or(|branch| shared_branches(workspace, repo).contains(branch));
    ships.then(|| Shipment { has_unknown_target, other_source: Some(OtherSource::RemoteEdit), ..Shipment::default() })
}

/// Of the branches that `push` moves, the one whose move matters most.
fn of_push(workspace: &Workspace, repo: &Repo, push: &Push, earlier: &EarlierSteps) -> Result<Option<Shipment>> {
    let shared = shared_branches(workspace, Some(repo));
    let mut with_open_request: BranchStates = workspace.store.read(BRANCH_STATES)?;
    with_open_request.retain(|_, choice| choice.has_open_request());
    let mut shipments = Vec::new();
    for update in push::updates(repo, push, earlier.branch) {
        let mut guarded: Vec<&String> = shared.iter().collect();
        // Deleting the branch of a pull request ships nothing.
        if !update.source.is_empty() {
            guarded.extend(with_open_request.keys());
        }
        let pattern = update.target.replace(['*', '?'], "**");
        let is_moved = |name: &&String| {
            glob::matches(&pattern, name)
                && (!update.target.contains('*') || repo.commit(&format!("refs/heads/{name}")).is_some())
        };
        let Some(target) = guarded.into_iter().find(is_moved) else { continue };
        let source = if update.source.contains('*') { target } else { &update.source };
        let mut shipment = Shipment {
            has_unknown_target: update.target.contains('?'),
            other_source: unless_checked_out(repo, source, earlier.branch),
            target: shared.contains(target).then(|| target.clone()),
            ..Shipment::default()
        };
        let on_remote = repo.commit(&format!("refs/remotes/{}/{target}", update.remote));
        let shipped = if shipment.has_unknown_target { None } else { on_remote.as_deref().or(workspace.fork_point()) };
        add_content(workspace, &mut shipment, shipped, earlier)?;
        shipments.push(shipment);
    }
    let mildness =
        |shipment: &Shipment| (shipment.lacks_source, shipment.has_unknown_target, shipment.other_source.is_none());
    Ok(shipments.into_iter().min_by_key(mildness))
}

fn unless_checked_out(repo: &Repo, source: &str, branch: Option<&str>) -> Option<OtherSource> {
    if source.is_empty() {
        return Some(OtherSource::BranchDeletion);
    }
    let is_checked_out =
        matches!(source, "HEAD" | "@") || Some(source) == branch || repo.commit(source) == repo.commit("HEAD");
    (!is_checked_out).then(|| OtherSource::Revision(source.to_owned()))
}

fn of_request(workspace: &Workspace, request: &PullRequest, earlier: &EarlierSteps) -> Result<Shipment> {
    let mut shipment = Shipment { is_draft: request.is_draft, target: request.base.clone(), ..Shipment::default() };
    if let Some(name) = request.named.clone()
        && !pull_request::is_of_branch(workspace, request, earlier.branch)
    {
        if request.creates {
            shipment.other_source = Some(OtherSource::Revision(name));
        } else {
            shipment.foreign_request = Some(name);
        }
        return Ok(shipment);
    }
    // Readying and merging take the remote's branch as it is, and so does a named head.
    let takes_remote_branch = !request.creates || request.named.is_some();
    shipment.is_unpushed = takes_remote_branch && !earlier.has_pushed && has_unpushed_work(workspace, earlier)?;
    let fork_point = request.base.as_ref().and_then(|base| earlier.repo?.fork_point(base));
    add_content(workspace, &mut shipment, fork_point.as_deref().or(workspace.fork_point()), earlier)?;
    Ok(shipment)
}

fn has_unpushed_work(workspace: &Workspace, earlier: &EarlierSteps) -> Result<bool> {
    let Some((repo, branch)) = earlier.repo.zip(earlier.branch) else { return Ok(false) };
    let remote = repo.settings().get(&format!("branch.{branch}.remote")).unwrap_or("origin");
    let unpushed = git::between(&workspace.project.root, &format!("refs/remotes/{remote}/{branch}"), "HEAD");
    let classifier = Classifier::new(workspace)?;
    Ok(unpushed.unwrap_or_default().iter().any(|path| classifier.is_work_once_committed(path)))
}

/// Fills in how the commits that ship differ from the commit `shipped`, and from the work tree.
pub(super) fn add_content(
    workspace: &Workspace,
    shipment: &mut Shipment,
    shipped: Option<&str>,
    earlier: &EarlierSteps,
) -> Result<()> {
    let is_our_repo =
        earlier.repo.zip(workspace.project.repo.as_ref()).is_some_and(|(steps, ours)| steps.top == ours.top);
    let source = match &shipment.other_source {
        None if is_our_repo => "HEAD",
        Some(OtherSource::Revision(name)) if is_our_repo => name,
        _ => return Ok(()),
    };
    let classifier = Classifier::new(workspace)?;
    let mut shipping_files = shipped.and_then(|shipped| git::between(&workspace.project.root, shipped, source).ok());
    if shipment.other_source.is_none() {
        let (committed_by_command, mut left) = split_uncommitted(workspace, earlier.committed)?;
        if let Some(files) = &mut shipping_files {
            files.extend(committed_by_command);
        }
        left.retain(|path| classifier.is_work(path));
        let ships_anything = shipping_files.as_ref().is_some_and(|files| !files.is_empty());
        add_uncommitted(workspace, shipment, left, ships_anything, earlier.session)?;
    }
    if let Some(files) = shipping_files {
        let differs = !files.is_empty() || (earlier.has_written && earlier.committed.is_some());
        shipment.lacks_source = differs && !files.iter().any(|path| classifier.is_work_once_committed(path));
    }
    Ok(())
}

fn add_uncommitted(
    workspace: &Workspace,
    shipment: &mut Shipment,
    uncommitted: Vec<String>,
    ships_anything: bool,
    session: Option<&str>,
) -> Result<()> {
    if uncommitted.is_empty() {
        return Ok(());
    }
    let written = session_changes::written_by_sessions(workspace, session)?;
    let untracked = &workspace.uncommitted()?.new;
    for path in uncommitted {
        // The user's own notes and data often lie around untracked.
        let is_stray = untracked.contains(&path) && !file_kind::is_code(&path);
        if written.contains(&path) {
            shipment.uncommitted_by_agent.push(path);
        } else if ships_anything && !is_stray {
            shipment.uncommitted_by_others.push(path);
        }
    }
    Ok(())
}

/// Of what is uncommitted now: what the command's own commits take, and what they leave.
fn split_uncommitted(workspace: &Workspace, committed: Option<&[StagedPaths]>) -> Result<(Vec<String>, Vec<String>)> {
    let root = &workspace.project.root;
    let uncommitted = workspace.uncommitted()?;
    let paths = uncommitted.paths().cloned();
    let Some(scopes) = committed else { return Ok((Vec::new(), paths.collect())) };
    let unstaged = BTreeSet::from_iter(git::modified(root, None, &[])?);
    let takes = staging::taken_by(root, scopes);
    Ok(paths.partition(|path| {
        let is_tracked = !uncommitted.new.contains(path);
        let is_staged = is_tracked && !unstaged.contains(path);
        is_staged || takes(path, is_tracked)
    }))
}
