//! What the plans and their git history suggest about the active feature.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::completion;
use crate::base::{Result, paths};
use crate::plan::{Plan, Substance};
use crate::project::feature::Feature;
use crate::project::layout::STATE_FILE;
use crate::project::{Project, plan_history, plan_places};
use crate::record::cache;
use crate::record::store::Store;
use crate::workflow::Workspace;

const CACHE: &str = "feature";
const BASE_BRANCH_FEATURES: &str = "on-base.state";

#[derive(Default, Serialize, Deserialize)]
pub struct Inference {
    /// A file names a feature, but is left over from work that is done.
    pub is_named_one_finished: bool,
    /// The path of the plan that this branch is working on, and what it was chosen by.
    #[serde(rename = "own")]
    pub branch_plan: Option<(String, String)>,
    /// The paths of the plans that have work left.
    pub unfinished: Vec<String>,
}

impl Inference {
    pub fn only_unfinished_plan(&self) -> Option<&str> {
        match self.unfinished.as_slice() {
            [path] => Some(path),
            _ => None,
        }
    }

    fn likeliest_plan(&self) -> Option<&str> {
        match &self.branch_plan {
            Some((path, _)) => Some(path),
            None => self.only_unfinished_plan(),
        }
    }
}

/// The inference is kept until HEAD moves or this is called: reading every plan would slow every edit.
pub fn expire_cache(project: &Project) {
    cache::expire(&Store::of(project), CACHE);
}

/// `named` is the feature that a file names, which may be left over.
pub fn cached(workspace: &Workspace, named: Option<&Feature>) -> Result<Inference> {
    let Workspace { project, config, store, .. } = workspace;
    let exists = |folder: &str| project.root.join(folder).exists();
    if named.is_none() && !exists("specs") && !plan_places::roots(config).any(exists) {
        return Ok(Inference::default());
    }
    let named_path = named.map(|feature| &feature.path);
    let key = format!("{} {named_path:?} {:?} {}", project.branch_or_head(), config.plans, project.has_config);
    cache::get(store, CACHE, &key, |earlier| {
        let mut inputs = Vec::new();
        if let Some(repo) = &project.repo {
            inputs.push(repo.head_log());
        }
        let inference = infer(workspace, named, earlier, &mut inputs);
        Ok((inference, inputs))
    })
}

/// Adds the files that the result depends on to `inputs`.
fn infer(
    workspace: &Workspace,
    named: Option<&Feature>,
    earlier: Option<Inference>,
    inputs: &mut Vec<PathBuf>,
) -> Inference {
    let history = BranchHistory::read(workspace);
    if let Some(named) = named
        && (history.has_worked_on(&named.path) || !completion::is_finished(workspace, named))
    {
        history.record_active(&named.path);
        return Inference::default();
    }
    let unfinished = if workspace.project.has_config { unfinished_plans(&history, inputs) } else { Vec::new() };
    let inference = Inference {
        is_named_one_finished: named.is_some(),
        branch_plan: history.current_plan(&unfinished, earlier),
        unfinished,
    };
    if let Some(path) = inference.likeliest_plan() {
        history.record_active(path);
    }
    inference
}

/// The features that have been active on the base branch of this checkout.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct BaseBranchFeatures {
    ever: BTreeSet<String>,
    last: Option<String>,
}

/// Orders changes by time. Plans that were changed together have the same rank.
type Rank = (i64, i64);

/// What the current branch has done with plans.
struct BranchHistory<'a> {
    workspace: &'a Workspace,
    is_base_branch: bool,
    /// Empty on any other branch.
    base_features: BaseBranchFeatures,
    /// The features whose plans changed since the fork point, the latest first.
    changed: Vec<(String, Rank)>,
}

impl<'a> BranchHistory<'a> {
    fn read(workspace: &'a Workspace) -> Self {
        let Workspace { project, config, store, branch_state, .. } = workspace;
        let is_base_branch = match &project.repo {
            Some(repo) => repo.is_base(project.branch_or_head(), config.base_branch.as_deref()),
            None => true,
        };
        let base_features = if is_base_branch {
            store.read(BASE_BRANCH_FEATURES).unwrap_or_default()
        } else {
            BaseBranchFeatures::default()
        };
        let written_plan = branch_state.activation.written_plan.as_deref();
        let changed = plan_history::touched(project, config, workspace.fork_point_or_head(), written_plan);
        Self { workspace, is_base_branch, base_features, changed }
    }

    fn has_worked_on(&self, path: &str) -> bool {
        self.changed.iter().any(|(changed, _)| changed == path)
            || self.base_features.ever.contains(path)
            || (self.is_base_branch && has_baseline(self.workspace, path))
    }

    /// The plan that the branch is working on, and what it is chosen by.
    fn current_plan(&self, unfinished: &[String], earlier: Option<Inference>) -> Option<(String, String)> {
        let Workspace { project, config, .. } = self.workspace;
        let changed_plans: Vec<_> = self.changed.iter().filter(|(path, _)| is_a_plan(self.workspace, path)).collect();
        if let Some(path) = clearly_latest(&changed_plans) {
            return Some((path.to_owned(), "this branch's work on its plan".to_owned()));
        }
        // Ticking the last task must not shut the plan gate on the fixes that tests and review still call for.
        let has_no_other_plan = project.has_config && unfinished.is_empty() && changed_plans.is_empty();
        let previous = match &self.base_features.last {
            Some(path) => path.clone(),
            None if has_no_other_plan => previously_inferred(earlier?)?,
            None => return None,
        };
        let has_moved_on = matches!(unfinished, [only] if *only != previous);
        if !project.has(&previous) || has_moved_on || Feature::at(&previous, "").is_retired(project, config) {
            return None;
        }
        Some((previous, "having been active here".to_owned()))
    }

    /// On the base branch there is no fork point to tell later what was worked on, so it is recorded.
    fn record_active(&self, path: &str) {
        if !self.is_base_branch {
            return;
        }
        let _ = self.workspace.store.update(BASE_BRANCH_FEATURES, |features: &mut BaseBranchFeatures| {
            features.ever.insert(path.to_owned());
            features.last = Some(path.to_owned());
        });
    }
}

fn has_baseline(workspace: &Workspace, path: &str) -> bool {
    workspace.evidence().is_ok_and(|evidence| evidence.here.baselines.contains_key(path))
}

/// The first of `changed`, unless the second was changed together with it.
fn clearly_latest<'a>(changed: &[&'a (String, Rank)]) -> Option<&'a str> {
    match changed {
        [] => None,
        [(_, first), (_, second), ..] if first == second => None,
        [(path, _), ..] => Some(path),
    }
}

fn previously_inferred(earlier: Inference) -> Option<String> {
    match earlier.branch_plan {
        Some((path, _)) => Some(path),
        None => earlier.unfinished.into_iter().next(),
    }
}

/// Prose is a plan where a folder is kept for it. Among other documents it is a design note.
fn is_a_plan(workspace: &Workspace, path: &str) -> bool {
    let may_be_prose = !paths::is_markdown(path) || path.starts_with(".dev/");
    let is_real = match completion::load(workspace, path) {
        Ok(plan) => plan.substance == Substance::Real && (may_be_prose || !plan.tasks.is_empty()),
        Err(_) => true,
    };
    is_real && !Feature::at(path, "").is_retired(&workspace.project, &workspace.config)
}

/// The plans of other toolkits that have work left.
fn unfinished_plans(history: &BranchHistory, inputs: &mut Vec<PathBuf>) -> Vec<String> {
    let workspace = history.workspace;
    let Workspace { project, config, .. } = workspace;
    let (candidates, listed_folders) = plan_places::non_speckit_plans(project, config);
    inputs.extend(listed_folders);

    let mut open: Vec<(String, Plan)> = Vec::new();
    for candidate in candidates {
        let feature = Feature::at(&project.relative(&candidate), "");
        let plan = match completion::load(workspace, &feature.path) {
            Ok(plan) if completion::has_open_work(&feature, &plan) => plan,
            Ok(_) => continue,
            // A plan that can't be read counts, so that its fault is reported rather than passed over.
            Err(_) => Plan::default(),
        };
        if !feature.is_retired(project, config) {
            inputs.push(project.root.join(feature.record(STATE_FILE)));
            open.push((feature.path, plan));
        }
    }

    let plans: Vec<&Plan> = open.iter().map(|(_, plan)| plan).collect();
    let built = completion::were_built(workspace, &plans);
    let mut unfinished = Vec::new();
    for ((path, plan), was_built) in open.into_iter().zip(built) {
        if !was_built || history.has_worked_on(&path) {
            inputs.extend(plan.inputs);
            unfinished.push(path);
        }
    }
    unfinished
}
