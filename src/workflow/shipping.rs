//! Whether a push or a pull request ships, and whose work it ships.

use super::Workspace;
use crate::base::{Result, glob, text};
use crate::gate::shipping::{Shipment, refspec_ends};
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::record::choices;
use crate::shell::{PullRequest, Push};

/// `None` unless the push updates the base branch. `branch` is the one that is checked out by then.
pub fn of_push(workspace: &Workspace, push: &Push, branch: Option<&str>) -> Option<Shipment> {
    let repo = workspace.project.repo.as_ref()?;
    let is_base = |name: &str| repo.is_base(name, workspace.config.base_branch.as_deref());
    let covers_base =
        |pattern: &str| workspace.base_branch().filter(|base| glob::matches(pattern, base) || pattern == "refs/*");
    let source = if push.all_branches || push.refspecs.iter().any(|refspec| refspec.trim_start_matches('+') == ":") {
        workspace.base_branch()?
    } else if push.refspecs.is_empty() {
        branch.filter(|branch| is_base(&repo.push_target(branch)))?.to_owned()
    } else {
        let mut ends = push.refspecs.iter().filter_map(|refspec| refspec_ends(refspec, branch));
        ends.find_map(|(target, source)| {
            if target.contains('*') { covers_base(target) } else { is_base(target).then(|| source.to_owned()) }
        })?
    };
    let is_checked_out = matches!(source.as_str(), "HEAD" | "@")
        || Some(source.as_str()) == branch
        || (!source.is_empty() && repo.commit(&source) == repo.commit("HEAD"));
    let name = if source.is_empty() { "the deletion of the base branch".to_owned() } else { source };
    Some(Shipment { other_source: (!is_checked_out).then_some(name), ..Shipment::default() })
}

pub fn of_request(workspace: &Workspace, request: &PullRequest, branch: Option<&str>) -> Shipment {
    let is_own = |name: &&String| {
        let own_number = request_number(name).is_some_and(|number| workspace.choice.pull_requests.contains(&number));
        own_number || name.rsplit(':').next() == branch
    };
    match request.named.as_ref().filter(|name| !is_own(name)).cloned() {
        other_source if request.creates => Shipment { other_source, ..Shipment::default() },
        foreign_request => Shipment { foreign_request, ..Shipment::default() },
    }
}

pub fn differs_from_base(workspace: &Workspace) -> bool {
    workspace.changed_on_branch().is_none_or(|files| !files.is_empty())
}

/// The source whose changes no commit holds, if there are commits of source to be shipped without them.
pub fn uncommitted_work(workspace: &Workspace) -> Vec<String> {
    let root = &workspace.project.root;
    let is_source =
        |path: &String| layout::role(root, &workspace.config, path) == Role::Source && !layout::is_by_product(path);
    let find = || {
        let committed =
            git::names(root, &["diff-tree", "-r", "-z", "--name-only", "--relative", workspace.fork_point()?, "HEAD"])
                .ok()?;
        let mut files = committed.iter().any(is_source).then(|| git::changed(root, "HEAD"))?.ok()?;
        files.retain(is_source);
        let text_of = |bytes: Vec<u8>| text::decode(bytes).map(|text| text.content).ok();
        let differs = |(path, old): &(String, Option<Vec<u8>>)| match old {
            Some(old) => {
                !root.join(path).is_symlink() && text_of(old.clone()) != workspace.project.read(path).ok().flatten()
            }
            None => layout::is_code(path),
        };
        let old = git::contents(root, "HEAD", &files).ok()?;
        Some(files.into_iter().zip(old).filter(differs).map(|(path, _)| path).collect())
    };
    find().unwrap_or_default()
}

/// Learns this branch's pull request from the address that creating it printed.
pub fn note_pull_request(workspace: &Workspace, output: &str) -> Result<()> {
    let addresses = output.split([' ', '\n', '"', '\\']).filter(|word| word.starts_with("http"));
    let Some(number) = addresses
        .filter_map(request_number)
        .next_back()
        .filter(|number| !workspace.choice.pull_requests.contains(number))
    else {
        return Ok(());
    };
    choices::change(&workspace.store, &workspace.project, |choice| choice.pull_requests.push(number))
}

/// The number in `12`, `#12` or a pull request's address.
fn request_number(name: &str) -> Option<u64> {
    let in_address = ["/pull/", "/merge_requests/"]
        .iter()
        .find_map(|marker| name.split_once(marker)?.1.split(['/', '#', '?']).next());
    in_address.unwrap_or(name).trim_start_matches(['#', '!']).parse().ok()
}
