//! What was chosen on each branch: the active feature and the waivers. Small, since every edit reads it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::base::{Result, clock};
use crate::project::Project;
use crate::project::config::Gate;
use crate::project::feature::{self, Activation};
use crate::project::repo::is_commit_id;

pub const BRANCH_STATES: &str = "choices.state";
/// For each branch with choices, the branches that existed when it last got one.
const BRANCHES: &str = "branches.state";
const WAIVER_SECONDS: i64 = clock::DAY;
const MAX_BRANCH_HOPS: usize = 5;

/// By branch.
pub type BranchStates = BTreeMap<String, BranchState>;
type KnownBranches = BTreeMap<String, Vec<String>>;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct BranchState {
    pub activation: Activation,
    pub waivers: BTreeMap<Gate, Waiver>,
    /// The numbers of the pull requests that were opened from this branch.
    pub pull_requests: Vec<u64>,
    /// Whether its pull request is open and no draft. Format 1 did not say.
    pub is_proposed: Option<bool>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Waiver {
    pub at: i64,
    /// The user's own words.
    pub note: Option<String>,
    /// Set when the tests had failed this many times in a row.
    pub after_failures: Option<usize>,
}

impl Waiver {
    pub fn reason(&self) -> String {
        match self.after_failures {
            Some(count) => format!("user override after {count} failures"),
            None => "user override".to_owned(),
        }
    }
}

impl BranchState {
    pub fn has_open_request(&self) -> bool {
        self.is_proposed.unwrap_or(!self.pull_requests.is_empty())
    }

    pub fn waiver(&self, gate: Gate) -> Option<&Waiver> {
        self.waivers.get(&gate).filter(|waiver| clock::now() - waiver.at < WAIVER_SECONDS)
    }

    fn has_something_to_inherit(&self) -> bool {
        self.activation != Activation::default() || Gate::ALL.iter().any(|gate| self.waiver(*gate).is_some())
    }
}

/// The choices of the current branch, which a newly created branch takes over from the one that it was made on.
pub fn current(store: &Store, project: &Project) -> Result<BranchState> {
    let mut all: BranchStates = store.read(BRANCH_STATES)?;
    if let Some(state) = all.remove(project.branch_or_head()) {
        return Ok(state);
    }
    if let Some(repo) = &project.repo
        && repo.branch().is_none()
    {
        // A detached HEAD is a look around, not a move: the feature comes along and the waivers stay.
        let previous = repo.detached_from().and_then(|branch| all.remove(&branch)).unwrap_or_default();
        return Ok(BranchState { activation: previous.activation, ..BranchState::default() });
    }
    let Some(parent) = parent_of_new_branch(store, project, &all) else { return Ok(BranchState::default()) };
    let of_parent = all.remove(&parent).unwrap_or_default();
    let takes_activation = !names_other_feature(project, &of_parent.activation);
    let inherited = BranchState {
        activation: if takes_activation { of_parent.activation } else { Activation::default() },
        waivers: of_parent.waivers,
        ..BranchState::default()
    };
    // The choices hold for this call even if they can't be stored.
    if change(store, project, |state| *state = inherited.clone()).is_ok() {
        let _ = take_from_parent(store, parent, takes_activation);
    }
    Ok(inherited)
}

/// Whether the current branch is named after another feature than the one of `activation`.
fn names_other_feature(project: &Project, activation: &Activation) -> bool {
    let Some(path) = &activation.path else { return false };
    let Ok(Some(named)) = feature::named_by_branch(project, project.branch_or_head()) else { return false };
    named.path != *path
}

fn take_from_parent(store: &Store, parent: String, takes_activation: bool) -> Result<()> {
    store.update(BRANCH_STATES, |all: &mut BranchStates| {
        let of_parent = all.entry(parent).or_default();
        of_parent.waivers.clear();
        if takes_activation {
            of_parent.activation = Activation::default();
        }
        all.retain(|_, state| *state != BranchState::default());
    })
}

/// The branch with choices that the current one was made from, if that was after the choices were made.
fn parent_of_new_branch(store: &Store, project: &Project, all: &BranchStates) -> Option<String> {
    let repo = project.repo.as_ref()?;
    let branch = repo.branch()?;
    if all.is_empty() {
        return None;
    }
    let known: KnownBranches = store.read(BRANCHES).ok()?;
    let mut trail = vec![branch.to_owned()];
    while trail.len() <= MAX_BRANCH_HOPS {
        let Some(from) = repo.came_from(trail.last()?) else { break };
        let from = if is_commit_id(&from) { "HEAD".to_owned() } else { from };
        if let Some(state) = all.get(&from) {
            let are_all_new = known.get(&from)?.iter().all(|old| !trail.contains(old));
            return (are_all_new && state.has_something_to_inherit()).then_some(from);
        }
        trail.push(from);
    }
    if trail.len() > 1 {
        return None;
    }
    // Before the first commit there are no branches and no reflog.
    let unborn = all.keys().find(|name| known.get(*name).is_some_and(Vec::is_empty))?;
    (!repo.local_branches().contains(unborn)).then(|| unborn.clone())
}

/// Changes the choices of the current branch, and forgets those of deleted branches.
pub fn change(store: &Store, project: &Project, change: impl FnOnce(&mut BranchState)) -> Result<()> {
    let inherited =
        if project.branch().is_none() { current(store, project).unwrap_or_default() } else { BranchState::default() };
    let current_branch = project.branch_or_head();
    let branches = project.repo.as_ref().map(|repo| repo.local_branches()).unwrap_or_default();
    let may_exist = |branch: &String| {
        branch == current_branch || branch == "HEAD" || branches.is_empty() || branches.contains(branch)
    };
    store.update(BRANCHES, |known: &mut KnownBranches| {
        known.retain(|branch, _| may_exist(branch));
        known.insert(current_branch.to_owned(), branches.clone());
    })?;
    store.update(BRANCH_STATES, |all: &mut BranchStates| {
        change(all.entry(current_branch.to_owned()).or_insert(inherited));
        all.retain(|branch, state| may_exist(branch) && *state != BranchState::default());
    })
}
