//! The pull requests that were opened from this branch.

use super::workspace::Workspace;
use crate::base::Result;
use crate::record::branch_state;
use crate::shell::PullRequest;

/// Whether `request` is that of `branch`. A command that names none means the checked-out branch's.
pub fn is_of_branch(workspace: &Workspace, request: &PullRequest, branch: Option<&str>) -> bool {
    let Some(name) = &request.named else { return true };
    let was_opened_here = number_in(name).is_some_and(|number| workspace.branch_state.pull_requests.contains(&number));
    // `owner:branch` names a fork's.
    was_opened_here || name.rsplit(':').next() == branch
}

/// Notes whether this branch is now up for merging, and its pull request's number if `output` has the address.
pub fn note(workspace: &Workspace, is_proposed: bool, output: &str) -> Result<()> {
    let addresses = output.split([' ', '\n', '"', '\\']).filter(|word| word.starts_with("http"));
    let number = addresses.filter_map(number_in).next_back();
    branch_state::change(&workspace.store, &workspace.project, |choice| {
        if let Some(number) = number
            && !choice.pull_requests.contains(&number)
        {
            choice.pull_requests.push(number);
        }
        choice.is_proposed = Some(is_proposed);
    })
}

/// The number in `12`, `#12` or a pull request's address.
fn number_in(name: &str) -> Option<u64> {
    let after = |marker: &&str| name.split_once(marker)?.1.split(['/', '#', '?']).next();
    let in_address = ["/pull/", "/merge_requests/"].iter().find_map(after);
    in_address.unwrap_or(name).trim_start_matches(['#', '!']).parse().ok()
}
