//! Whether a push or a pull request ships, and whose work it ships.

use std::collections::BTreeSet;

use super::{Workspace, session_changes};
use crate::base::{Result, glob, paths};
use crate::gate::shipping::Shipment;
use crate::project::file_kind;
use crate::project::repo::Repo;
use crate::project::{git, layout, push};
use crate::record::choices::{self, CHOICES, Choices};
use crate::shell::{Effect, PullRequest, Push, Scope};

/// What the command has done by the time that it ships.
pub struct Before<'a> {
    pub session: &'a str,
    /// Where the step runs, which may be a submodule.
    pub repo: Option<&'a Repo>,
    /// The one that is checked out by then, or `?`.
    pub branch: Option<&'a str>,
    /// What its commits took from the work tree, if it made any.
    pub committed: Option<&'a [Scope]>,
    pub has_written: bool,
    pub has_pushed: bool,
}

/// `None` if `effect` ships nothing.
pub fn of(workspace: &Workspace, effect: &Effect, before: &Before) -> Result<Option<Shipment>> {
    match effect {
        Effect::Push(push) => before.repo.map_or(Ok(None), |repo| of_push(workspace, repo, push, before)),
        Effect::PullRequest(request) => of_request(workspace, request, before).map(Some),
        Effect::RemoteEdit(branch) => {
            let is_untold = branch.as_ref().is_some_and(|branch| branch.contains('?'));
            let is_shared = |branch: &String| shared_branches(workspace, before.repo).contains(branch);
            let other_source = Some("what is written straight to the remote".to_owned());
            let ships = is_untold || branch.as_ref().is_none_or(is_shared);
            Ok(ships.then(|| Shipment { is_untold, other_source, ..Shipment::default() }))
        }
        _ => Ok(None),
    }
}

fn shared_branches(workspace: &Workspace, repo: Option<&Repo>) -> Vec<String> {
    workspace.config.base_branch.iter().cloned().chain(repo.into_iter().flat_map(Repo::shared_branches)).collect()
}

fn of_push(workspace: &Workspace, repo: &Repo, push: &Push, before: &Before) -> Result<Option<Shipment>> {
    let shared = shared_branches(workspace, Some(repo));
    let mut proposed: Choices = workspace.store.read(CHOICES)?;
    proposed.retain(|_, choice| choice.has_open_request());
    let mut shipments = Vec::new();
    for update in push::updates(repo, push, before.branch) {
        let pattern = update.target.replace(['*', '?'], "**");
        let exists =
            |name: &&String| !update.target.contains('*') || repo.commit(&format!("refs/heads/{name}")).is_some();
        let guarded = shared.iter().chain(proposed.keys().filter(|_| !update.source.is_empty()));
        let Some(target) = guarded.filter(|name| glob::matches(&pattern, name)).find(exists) else { continue };
        let source = if update.source.contains('*') { target } else { &update.source };
        let is_checked_out = matches!(source.as_str(), "HEAD" | "@")
            || Some(source.as_str()) == before.branch
            || (!source.is_empty() && repo.commit(source) == repo.commit("HEAD"));
        let name = if source.is_empty() { "the deletion of the base branch" } else { source };
        let shipment = Shipment {
            is_untold: update.target.contains('?'),
            other_source: (!is_checked_out).then(|| name.to_owned()),
            target: shared.contains(target).then(|| target.clone()),
            ..Shipment::default()
        };
        let shipped = repo.commit(&format!("refs/remotes/{}/{target}", update.remote));
        let shipped = shipped.as_deref().or(workspace.shipped_point()).filter(|_| !shipment.is_untold);
        shipments.push(with_content(workspace, shipment, shipped, before)?);
    }
    Ok(shipments.into_iter().min_by_key(|own| (own.lacks_source, own.is_untold, own.other_source.is_none())))
}

pub fn is_own(workspace: &Workspace, request: &PullRequest, branch: Option<&str>) -> bool {
    request.named.as_ref().is_none_or(|name| {
        request_number(name).is_some_and(|number| workspace.choice.pull_requests.contains(&number))
            || name.rsplit(':').next() == branch
    })
}

fn of_request(workspace: &Workspace, request: &PullRequest, before: &Before) -> Result<Shipment> {
    let shipment = Shipment { is_draft: request.is_draft, target: request.base.clone(), ..Shipment::default() };
    match request.named.clone().filter(|_| !is_own(workspace, request, before.branch)) {
        Some(name) if request.creates => return Ok(Shipment { other_source: Some(name), ..shipment }),
        Some(name) => return Ok(Shipment { foreign_request: Some(name), ..shipment }),
        None => {}
    }
    // Readying and merging take the remote's branch as it is, and so does a named head.
    let takes_remote = !request.creates || request.named.is_some();
    let unpushed = || {
        let (repo, branch) = before.repo.zip(before.branch).filter(|_| takes_remote && !before.has_pushed)?;
        let remote = repo.settings().get(&format!("branch.{branch}.remote")).unwrap_or("origin");
        git::between(&workspace.project.root, &format!("refs/remotes/{remote}/{branch}"), "HEAD").ok()
    };
    let is_unpushed = unpushed().is_some_and(|files| files.iter().any(|path| workspace.is_content(path)));
    let to_base = request.base.as_ref().and_then(|base| before.repo?.fork_point(base));
    with_content(
        workspace,
        Shipment { is_unpushed, ..shipment },
        to_base.as_deref().or(workspace.shipped_point()),
        before,
    )
}

/// Adds how the commits that ship differ from the commit `shipped`, and from the work tree.
fn with_content(
    workspace: &Workspace,
    mut shipment: Shipment,
    shipped: Option<&str>,
    before: &Before,
) -> Result<Shipment> {
    let (root, own_top) = (&workspace.project.root, workspace.project.repo.as_ref().map(|repo| &repo.top));
    if before.repo.is_none_or(|repo| Some(&repo.top) != own_top) {
        return Ok(shipment);
    }
    let source = shipment.other_source.as_deref().unwrap_or("HEAD");
    let mut files = shipped.and_then(|shipped| git::between(root, shipped, source).ok());
    if shipment.other_source.is_none() {
        let (taken, left) = split_uncommitted(workspace, before.committed)?;
        files.iter_mut().for_each(|files| files.extend(taken.iter().cloned()));
        let left: Vec<String> =
            left.into_iter().filter(|path| workspace.is_content(path) && !layout::is_by_product(path)).collect();
        let written = if left.is_empty() {
            Default::default()
        } else {
            session_changes::written_by_sessions(workspace, before.session)?
        };
        (shipment.uncommitted, shipment.left_behind) = left.into_iter().partition(|path| written.contains(path));
        // A stray file is no work, and with nothing to ship nothing is left behind.
        let (new, ships) = (&workspace.uncommitted()?.new, files.as_ref().is_some_and(|files| !files.is_empty()));
        shipment.left_behind.retain(|path| ships && (file_kind::is_code(path) || !new.contains(path)));
    }
    let differs = |files: &Vec<String>| !files.is_empty() || (before.has_written && before.committed.is_some());
    shipment.lacks_source =
        files.filter(differs).is_some_and(|files| !files.iter().any(|path| workspace.is_content(path)));
    Ok(shipment)
}

/// Of what no commit holds now: what the command's own commits take, and what they leave.
fn split_uncommitted(workspace: &Workspace, committed: Option<&[Scope]>) -> Result<(Vec<String>, Vec<String>)> {
    let (root, all) = (&workspace.project.root, workspace.uncommitted()?);
    let files = all.modified.iter().chain(&all.new).cloned();
    let Some(scopes) = committed else { return Ok((Vec::new(), files.collect())) };
    let unstaged = BTreeSet::from_iter(git::modified(root, None, &[])?);
    let takes = taken_by(root, scopes);
    Ok(files.partition(|path| {
        let is_tracked = !all.new.contains(path);
        takes(path, is_tracked) || (is_tracked && !unstaged.contains(path))
    }))
}

/// Whether `scopes` stage a file, which is named from `root` and may be tracked.
pub(super) fn taken_by(root: &std::path::Path, scopes: &[Scope]) -> impl Fn(&str, bool) -> bool {
    let named = scopes.iter().flat_map(|scope| &scope.paths).map(|path| paths::resolve(path));
    let named: Vec<String> =
        named.map(|path| if root.starts_with(&path) { String::new() } else { paths::relative(root, &path) }).collect();
    let all_tracked = scopes.iter().any(|scope| scope.tracked);
    // A command may name thousands of files, so only its wildcards are tried one by one.
    let folded: BTreeSet<String> = named.iter().map(|path| path.to_ascii_lowercase()).collect();
    let wildcards: Vec<String> = named.iter().filter(|path| path.contains(['*', '?', '[', '\\'])).cloned().collect();
    let named = BTreeSet::from_iter(named);
    move |file, is_tracked| {
        if (is_tracked && all_tracked) || named.contains("") {
            return true;
        }
        let name = paths::split(file).1;
        let lower = file.to_ascii_lowercase();
        named.contains(name)
            || folded.contains(&lower)
            || lower.match_indices('/').any(|(end, _)| folded.contains(&lower[..end]))
            || wildcards.iter().any(|path| glob::matches(&path.replace('*', "**"), file) || glob::matches(path, name))
    }
}

pub fn differs_from_base(workspace: &Workspace) -> bool {
    workspace.changed_on_branch().is_none_or(|files| !files.is_empty())
}

/// Notes whether this branch is now up for merging, and its pull request's number if `output` has the address.
pub fn note_request(workspace: &Workspace, is_proposed: bool, output: &str) -> Result<()> {
    let addresses = output.split([' ', '\n', '"', '\\']).filter(|word| word.starts_with("http"));
    let number = addresses.filter_map(request_number).next_back();
    choices::change(&workspace.store, &workspace.project, |choice| {
        choice.pull_requests.extend(number.filter(|number| !choice.pull_requests.contains(number)));
        choice.is_proposed = Some(is_proposed);
    })
}

/// The number in `12`, `#12` or a pull request's address.
fn request_number(name: &str) -> Option<u64> {
    let in_address = ["/pull/", "/merge_requests/"]
        .iter()
        .find_map(|marker| name.split_once(marker)?.1.split(['/', '#', '?']).next());
    in_address.unwrap_or(name).trim_start_matches(['#', '!']).parse().ok()
}
