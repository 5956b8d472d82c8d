//! Which feature is active, where nothing names one or only a file that may be left over.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Workspace;
use crate::base::{Result, paths};
use crate::plan::{self, Format, Plan, Substance};
use crate::project::feature::{self, Feature, Unresolved};
use crate::project::layout::STATE_FILE;
use crate::project::{Project, plan_history, plan_places};
use crate::record::store::Store;
use crate::record::{cache, choices};

const CACHE: &str = "feature";
const ON_BASE: &str = "on-base.state";

/// The features that have been active on the base branch of this checkout.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct OnBase {
    ever: BTreeSet<String>,
    last: Option<String>,
}

/// What the plans and their history say.
#[derive(Default, Serialize, Deserialize)]
struct Findings {
    is_named_one_finished: bool,
    /// The plan that this branch is at, and why.
    own: Option<(String, String)>,
    unfinished: Vec<String>,
}

/// The feature, or else the plans that it could be. `inherited` gives the main checkout's, for a linked worktree.
pub(super) fn find(
    workspace: &Workspace,
    inherited: &dyn Fn() -> Option<Feature>,
) -> Result<(Option<Feature>, Vec<String>)> {
    let Workspace { project, config, choice, .. } = workspace;
    let named = match feature::active(project, config, &choice.activation) {
        Ok(Some(feature)) if !feature.may_be_leftover => return Ok((Some(feature), Vec::new())),
        Ok(named) => named,
        Err(Unresolved::Ambiguous(candidates)) => return Ok((None, candidates)),
        Err(Unresolved::Fault(error)) => return Err(error),
    };
    let is_live = |feature: &Feature| !feature.is_retired(project, config);
    let Findings { is_named_one_finished, own, unfinished } = findings(workspace, named.as_ref())?;
    let inherited = || Some(Feature { chosen_by: "the main checkout".to_owned(), ..inherited()? });
    let only_one = || {
        unfinished
            .first()
            .filter(|_| unfinished.len() == 1)
            .map(|path| Feature::at(path, "being the one unfinished plan"))
    };
    let feature = named
        .and_then(|named| {
            if is_named_one_finished {
                feature::from_branch(project, config).ok()?.filter(is_live)
            } else {
                Some(named)
            }
        })
        .or_else(|| own.map(|(path, why)| Feature::at(&path, &why)).filter(is_live))
        .or_else(inherited)
        .or_else(|| feature::task_folder(project).filter(is_live))
        .or_else(only_one);
    let candidates = if feature.is_none() { unfinished } else { Vec::new() };
    Ok((feature, candidates))
}

/// The findings are kept until HEAD moves or this is called: a look at every plan would slow every edit.
pub fn look_again(project: &Project) {
    cache::expire(&Store::of(project), CACHE);
}

/// Notes that a session wrote the file `path`, which may be a plan's.
pub fn note_written(workspace: &Workspace, path: &str) -> Result<()> {
    let Workspace { project, config, store, choice, .. } = workspace;
    look_again(project);
    let is_news = plan_places::owner(config, path).is_some() && choice.activation.written_plan.as_deref() != Some(path);
    if is_news {
        choices::change(store, project, |choice| choice.activation.written_plan = Some(path.to_owned()))
    } else {
        Ok(())
    }
}

fn findings(workspace: &Workspace, named: Option<&Feature>) -> Result<Findings> {
    let Workspace { project, config, store, .. } = workspace;
    let has_place = |place: &str| project.root.join(place).exists();
    if named.is_none() && !["specs"].into_iter().chain(plan_places::roots(config)).any(has_place) {
        return Ok(Findings::default());
    }
    let key = format!(
        "{} {:?} {:?} {}",
        project.branch_or_head(),
        named.map(|own| &own.path),
        config.plans,
        project.has_config
    );
    cache::get(store, CACHE, &key, |earlier| {
        let mut inputs = Vec::from_iter(project.repo.as_ref().map(|repo| repo.head_log()));
        Ok((findings_now(workspace, named, earlier, &mut inputs)?, inputs))
    })
}

fn findings_now(
    workspace: &Workspace,
    named: Option<&Feature>,
    earlier: Option<Findings>,
    inputs: &mut Vec<PathBuf>,
) -> Result<Findings> {
    let Workspace { project, config, store, choice, .. } = workspace;
    let is_on_base =
        project.repo.as_ref().is_none_or(|repo| repo.is_base(project.branch_or_head(), config.base_branch.as_deref()));
    let on_base: OnBase = if is_on_base { store.read(ON_BASE).unwrap_or_default() } else { OnBase::default() };
    let mut touched =
        plan_history::touched(project, config, workspace.fork_point(), choice.activation.written_plan.as_deref());
    let was_worked_on = |path: &String| {
        touched.iter().any(|(own, _)| own == path)
            || on_base.ever.contains(path)
            || (is_on_base && workspace.evidence().is_ok_and(|evidence| evidence.baselines.contains_key(path)))
    };
    let mut found = Findings {
        is_named_one_finished: named.is_some_and(|named| !was_worked_on(&named.path) && is_finished(workspace, named)),
        ..Findings::default()
    };
    let mut active = named.filter(|_| !found.is_named_one_finished).map(|named| named.path.clone());
    if active.is_none() {
        if project.has_config {
            found.unfinished = unfinished(workspace, &was_worked_on, inputs);
        }
        touched.retain(|(path, _)| is_a_plan(workspace, path));
        let latest = touched.first().filter(|(_, rank)| touched.get(1).is_none_or(|(_, next)| next != rank));
        // Ticking the last task must not shut the plan gate on the fixes that tests and review still call for.
        let before = earlier.and_then(|earlier| {
            earlier.own.map(|(path, _)| path).or(earlier
                .unfinished
                .into_iter()
                .next()
                .filter(|_| found.unfinished.is_empty()))
        });
        let is_begun = |path: &String| found.unfinished.len() == 1 && !found.unfinished.contains(path);
        let stays = on_base
            .last
            .clone()
            .or(before.filter(|_| found.unfinished.is_empty() && touched.is_empty() && project.has_config));
        let stays = stays
            .filter(|path| project.has(path) && !is_begun(path) && !Feature::at(path, "").is_retired(project, config));
        found.own = latest
            .map(|(path, _)| (path.clone(), "this branch's work on its plan".to_owned()))
            .or(stays.map(|path| (path, "having been active here".to_owned())));
        active = found.own.clone().map(|(path, _)| path).or(found
            .unfinished
            .first()
            .filter(|_| found.unfinished.len() == 1)
            .cloned());
    }
    if let Some(path) = active.filter(|_| is_on_base) {
        let _ = store.update(ON_BASE, |known: &mut OnBase| {
            known.ever.insert(path.clone());
            known.last = Some(path);
        });
    }
    Ok(found)
}

fn load(workspace: &Workspace, path: &str) -> Result<Plan> {
    plan::load(&workspace.project.root, &workspace.project.root.join(path))
}

/// Prose is a plan where a folder is kept for it. Among other documents it is a design note.
fn is_a_plan(workspace: &Workspace, path: &str) -> bool {
    let may_be_prose = !paths::is_markdown(path) || path.starts_with(".dev/");
    let is_real = |plan: Plan| plan.substance == Substance::Real && (may_be_prose || !plan.tasks.is_empty());
    load(workspace, path).map_or(true, is_real)
        && !Feature::at(path, "").is_retired(&workspace.project, &workspace.config)
}

/// Kiro writes `- [ ]*` for a task that may be left undone.
fn is_ticked(plan: &Plan) -> bool {
    let is_optional = |task: &plan::Task| task.text.lines().next().is_some_and(|line| line.contains("[ ]*"));
    !plan.tasks.is_empty() && plan.tasks.iter().all(|task| task.done() || is_optional(task))
}

fn were_built(workspace: &Workspace, plans: &[&Plan]) -> Vec<bool> {
    workspace
        .fork_point()
        .map_or_else(|| vec![false; plans.len()], |base| plan_history::were_built(&workspace.project, base, plans))
}

/// Of each of `features`, how far it is in words, or `None` if it has no work left.
pub fn progress(workspace: &Workspace, features: &[Feature]) -> Vec<Option<String>> {
    let plans: Vec<Plan> = features.iter().map(|own| load(workspace, &own.path).unwrap_or_default()).collect();
    let built = were_built(workspace, &plans.iter().collect::<Vec<_>>());
    let words = |((feature, plan), was_built): ((&Feature, &Plan), bool)| match plan
        .tasks
        .iter()
        .filter(|task| task.done())
        .count()
    {
        _ if is_ticked(plan) || was_built || feature.is_retired(&workspace.project, &workspace.config) => None,
        _ if plan.substance != Substance::Real => Some("no plan yet".to_owned()),
        0 => Some("planned".to_owned()),
        done => Some(format!("{done} of {} done", plan.tasks.len())),
    };
    features.iter().zip(&plans).zip(built).map(words).collect()
}

fn is_finished(workspace: &Workspace, feature: &Feature) -> bool {
    let Some(plan) = load(workspace, &feature.path).ok().filter(|plan| plan.substance == Substance::Real) else {
        return false;
    };
    let is_on_base =
        || workspace.fork_point().is_some_and(|base| plan_history::holds(&workspace.project, base, &plan.file));
    feature.format != Format::Taskfolder
        && ((is_ticked(&plan) && is_on_base()) || were_built(workspace, &[&plan]) == [true])
}

/// The plans of other toolkits that have work left.
fn unfinished(
    workspace: &Workspace,
    was_worked_on: &dyn Fn(&String) -> bool,
    inputs: &mut Vec<PathBuf>,
) -> Vec<String> {
    let Workspace { project, config, .. } = workspace;
    let (candidates, listed) = plan_places::others(project, config);
    inputs.extend(listed);
    let mut open = Vec::new();
    for feature in candidates.iter().map(|path| Feature::at(&project.relative(path), "")) {
        // A plan that can't be read counts, so that its fault is reported rather than passed over.
        let plan = load(workspace, &feature.path).ok();
        let has_work = plan.as_ref().is_none_or(|plan| {
            plan.substance == Substance::Real && !is_ticked(plan) && (!plan.tasks.is_empty() || feature.is_sprint())
        });
        if has_work && !feature.is_retired(project, config) {
            inputs.push(project.root.join(feature.record(STATE_FILE)));
            open.push((feature.path, plan.unwrap_or_default()));
        }
    }
    let built = were_built(workspace, &open.iter().map(|(_, plan)| plan).collect::<Vec<_>>());
    let open = open.into_iter().zip(built).filter(|((path, _), was_built)| !was_built || was_worked_on(path));
    open.map(|((path, plan), _)| {
        inputs.extend(plan.inputs);
        path
    })
    .collect()
}
