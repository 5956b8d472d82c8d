//! What was chosen on each branch: the active feature and the waivers. Small, since every edit reads it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::base::{Result, clock};
use crate::project::Project;
use crate::project::config::Gate;
use crate::project::feature::{self, Activation};
use crate::project::repo::is_commit_id;

pub const CHOICES: &str = "choices.state";
/// For each branch with choices, the branches that existed when it last got one.
const BRANCHES: &str = "branches.state";
const WAIVER_SECONDS: i64 = clock::DAY;
const MAX_BRANCH_HOPS: usize = 5;

pub type Choices = BTreeMap<String, Choice>;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choice {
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
        self.after_failures
            .map_or_else(|| "user override".to_owned(), |count| format!("user override after {count} failures"))
    }
}

impl Choice {
    pub fn has_open_request(&self) -> bool {
        self.is_proposed.unwrap_or(!self.pull_requests.is_empty())
    }

    pub fn waiver(&self, gate: Gate) -> Option<&Waiver> {
        self.waivers.get(&gate).filter(|waiver| clock::now() - waiver.at < WAIVER_SECONDS)
    }
}

/// The choices of the current branch, which a newly created branch takes over from the one that it was made on.
pub fn current(store: &Store, project: &Project) -> Result<Choice> {
    let mut all: Choices = store.read(CHOICES)?;
    if let Some(own) = all.remove(project.branch_or_head()) {
        return Ok(own);
    }
    if let Some(repo) = project.repo.as_ref().filter(|_| project.branch().is_none()) {
        // A detached HEAD is a look around, not a move: the feature comes along and the waivers stay.
        let left = repo.detached_from().and_then(|branch| all.remove(&branch)).unwrap_or_default();
        return Ok(Choice { activation: left.activation, ..Choice::default() });
    }
    let Some(origin) = origin_of_new_branch(store, project, &all) else { return Ok(Choice::default()) };
    let mut moved = Choice { pull_requests: Vec::new(), is_proposed: None, ..all.remove(&origin).unwrap_or_default() };
    // A branch that is named after another feature is for that one.
    let named = feature::named_by_branch(project, project.branch_or_head()).ok().flatten();
    let keeps_activation =
        named.is_none_or(|named| moved.activation.path.as_ref().is_none_or(|path| *path == named.path));
    if !keeps_activation {
        moved.activation = Activation::default();
    }
    let _ = change(store, project, |own| *own = moved.clone()).and_then(|()| {
        store.update(CHOICES, |all: &mut Choices| {
            let left = all.entry(origin).or_default();
            left.waivers.clear();
            if keeps_activation {
                left.activation = Activation::default();
            }
            all.retain(|_, choice| *choice != Choice::default());
        })
    });
    Ok(moved)
}

fn origin_of_new_branch(store: &Store, project: &Project, all: &Choices) -> Option<String> {
    let (repo, branch) = project.repo.as_ref().zip(project.branch()).filter(|_| !all.is_empty())?;
    let known: BTreeMap<String, Vec<String>> = store.read(BRANCHES).ok()?;
    let mut trail = vec![branch.to_owned()];
    while let Some(from) = repo.came_from(trail.last()?).filter(|_| trail.len() <= MAX_BRANCH_HOPS) {
        let from = if is_commit_id(&from) { "HEAD".to_owned() } else { from };
        if let Some(choice) = all.get(&from) {
            let has_something_to_move = choice.activation != Activation::default()
                || Gate::ALL.iter().any(|gate| choice.waiver(*gate).is_some());
            return (has_something_to_move && known.get(&from)?.iter().all(|old| !trail.contains(old))).then_some(from);
        }
        trail.push(from);
    }
    // Before the first commit there are no branches and no reflog.
    let was_unborn = |from: &&String| known.get(*from).is_some_and(Vec::is_empty);
    all.keys().find(was_unborn).filter(|from| trail.len() == 1 && !repo.local_branches().contains(from)).cloned()
}

pub fn change(store: &Store, project: &Project, change: impl FnOnce(&mut Choice)) -> Result<()> {
    let inherited =
        if project.branch().is_none() { current(store, project).unwrap_or_default() } else { Choice::default() };
    let (own, branches) =
        (project.branch_or_head(), project.repo.as_ref().map(|repo| repo.local_branches()).unwrap_or_default());
    let is_live =
        |branch: &String| branch == own || branch == "HEAD" || branches.is_empty() || branches.contains(branch);
    store.update(BRANCHES, |known: &mut BTreeMap<String, Vec<String>>| {
        known.retain(|branch, _| is_live(branch));
        known.insert(own.to_owned(), branches.clone());
    })?;
    store.update(CHOICES, |all: &mut Choices| {
        change(all.entry(own.to_owned()).or_insert(inherited));
        all.retain(|branch, choice| is_live(branch) && *choice != Choice::default());
    })
}
