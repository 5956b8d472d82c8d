//! The active plan: loading it, and the facts that the gates keep of it.

use std::path::{Path, PathBuf};

use super::Workspace;
use crate::base::{Error, Result, clock, escape, paths};
use crate::dispatch::board::{Board, TaskState};
use crate::dispatch::brief::CONVENTIONS;
use crate::gate::plan::{PlanError, PlanFacts};
use crate::plan::{self, Finding, Format, Plan, Report, Substance};
use crate::project::Project;
use crate::project::feature::Feature;
use crate::project::layout::PLAN_RECORD;
use crate::record::plan_gate::{self, PLAN_CHECKS, PlanChecks};
use crate::record::store::Store;
use crate::record::tasks::{Ledger, blocked_note};
use crate::record::{cache, journal, tasks};

const PLAN_CACHE: &str = "plan";
const PASSED_PLAN_CACHE: &str = "passed-plan";
/// A task folder with more tasks than this is too large to compare file by file on every edit.
const LARGE_PLAN_TASKS: usize = 100;
pub(super) const KEPT_ERRORS: usize = 30;

impl Workspace {
    pub fn plan_facts(&self) -> Result<Option<&PlanFacts>> {
        let facts = self.plan_facts.get_or_init(|| match &self.feature {
            Some(feature) => cached_facts(self, feature).map(Some),
            None => Ok(None),
        });
        facts.as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    /// For what only shows the plan, and leaves a fault in it to the gates.
    pub fn readable_plan(&self) -> Option<&PlanFacts> {
        self.plan_facts().ok().flatten()
    }
}

/// A worktree lacks a plan that git ignores or that is not committed, and uses its main checkout's.
pub fn load(workspace: &Workspace, feature: &Feature) -> Result<Plan> {
    let local = load_from(&workspace.project.root, feature)?;
    if local.substance == Substance::Real {
        return Ok(local);
    }
    let Some(main_checkout) = workspace.project.main() else { return Ok(local) };
    let borrowed = load_from(&main_checkout.root, feature)?;
    let inputs = [&local.inputs[..], &borrowed.inputs].concat();
    let mut plan = if borrowed.substance > local.substance { borrowed } else { local };
    plan.inputs = inputs;
    Ok(plan)
}

/// The feature's plan in the checkout at `root`. Until it has one, the plan that the user approved stands in.
fn load_from(root: &Path, feature: &Feature) -> Result<Plan> {
    let location = root.join(&feature.path);
    let mut plan = if location.exists() { load_path(root, &feature.path)? } else { Plan::default() };
    let mut inputs = vec![location];
    if plan.substance != Substance::Real
        && let Some(approved) = &feature.approved_plan
    {
        inputs.append(&mut plan.inputs);
        plan = load_path(root, approved)?;
    }
    plan.inputs.extend(inputs);
    Ok(plan)
}

fn load_path(root: &Path, path: &str) -> Result<Plan> {
    let confined = paths::confine(root, path.as_ref())?;
    plan::load(root, &confined).map_err(|error| error.relative_to(root))
}

fn cache_key(workspace: &Workspace, feature: &Feature) -> String {
    format!("{} {:?} {:?}", feature.path, feature.approved_plan, workspace.config.check)
}

fn cached_facts(workspace: &Workspace, feature: &Feature) -> Result<PlanFacts> {
    cache::get(&workspace.store, PLAN_CACHE, &cache_key(workspace, feature), |_| {
        let plan = load(workspace, feature)?;
        let facts = gather_facts(workspace, feature, &plan)?;
        let mut inputs = plan.inputs;
        inputs.extend(plan_records(workspace, feature));
        Ok((facts, inputs))
    })
}

/// Spares an ordinary edit a look at each file of a large task folder that passed. Its folders show a file that was
/// added, removed or replaced; one that was changed in place waits for [`refresh_cached_plan_check`], which a prompt,
/// a script and a dispatch call. Only a pass is kept, so nothing is ever refused on old facts.
pub fn use_cached_plan_check(workspace: &Workspace) {
    let Some(feature) = &workspace.feature else { return };
    if feature.format != Format::Taskfolder || workspace.plan_facts.get().is_some() {
        return;
    }
    let kept = cache::get(&workspace.store, PASSED_PLAN_CACHE, &cache_key(workspace, feature), |_| {
        let facts = cached_facts(workspace, feature)?;
        let large_and_passed = if facts.total > LARGE_PLAN_TASKS && has_passed(&facts) { Some(facts) } else { None };
        Ok((large_and_passed, passed_plan_inputs(workspace, feature)))
    });
    if let Ok(Some(facts)) = kept {
        let _ = workspace.plan_facts.set(Ok(Some(facts)));
    }
}

/// Compares every file of a task folder with the cache. A fault in the plan is left for the action that it blocks.
pub fn refresh_cached_plan_check(workspace: &Workspace) {
    if workspace.feature.as_ref().is_some_and(|feature| feature.format == Format::Taskfolder) {
        let _ = workspace.plan_facts();
    }
}

fn has_passed(facts: &PlanFacts) -> bool {
    facts.error_count == 0 && facts.rejection.is_none() && facts.foreign_record.is_none()
}

fn passed_plan_inputs(workspace: &Workspace, feature: &Feature) -> Vec<PathBuf> {
    let root = &workspace.project.root;
    let task_folder = root.join(&feature.path);
    let mut inputs = Vec::from(["", "tasks", "spec", "spec/components"].map(|folder| task_folder.join(folder)));
    inputs.extend(plan_records(workspace, feature));
    inputs.push(root.join(cache::path(PLAN_CACHE)));
    inputs
}

/// What the facts of a plan depend on besides its own files.
fn plan_records(workspace: &Workspace, feature: &Feature) -> [PathBuf; 3] {
    [Store::path(PLAN_CHECKS), Store::path(tasks::TASKS), feature.record(PLAN_RECORD).into()]
        .map(|path| workspace.project.root.join(path))
}

fn gather_facts(workspace: &Workspace, feature: &Feature, plan: &Plan) -> Result<PlanFacts> {
    let report = plan::check(plan, &workspace.config.check);
    let errors = blocking_errors(plan, &report);
    let fingerprint = plan.fingerprint();
    let rejection = checker_rejection(workspace, feature, &fingerprint)?;
    let ledger = workspace.ledger(feature)?;
    let board = Board::of(plan, &report.graph, &ledger, clock::now());
    let is_untracked = ledger.tasks.is_empty() && !plan.tasks.iter().any(plan::Task::can_be_ticked);
    let is_features_plan = plan.substance == Substance::Real && feature.approved_plan.as_ref() != Some(&plan.file);
    let record = plan_gate::read(&workspace.project, feature);
    Ok(PlanFacts {
        is_untracked,
        blocked_task: blocked_task(plan, &board, &ledger),
        substance: plan.substance,
        format: if is_features_plan { plan.format } else { feature.format },
        file: plan.file.clone(),
        errors: errors.iter().take(KEPT_ERRORS).map(|error| plan_error(error)).collect(),
        error_count: errors.len(),
        rejection,
        foreign_record: record.filter(|record| !record.is_ours).map(|record| record.status),
        total: plan.tasks.len(),
        done: board.states.iter().filter(|state| **state == TaskState::Done).count(),
        next_task: if is_untracked { None } else { next_task(plan, &board) },
        fingerprint,
    })
}

/// A plan in prose is a plan. Only a file that is meant to hold tasks is wrong without them.
fn blocking_errors<'a>(plan: &Plan, report: &'a Report) -> Vec<&'a Finding> {
    let needs_tasks = plan.format == Format::Taskfolder || plan.file.to_lowercase().ends_with("tasks.md");
    report.errors().filter(|error| needs_tasks || error.rule != "no-tasks").collect()
}

fn plan_error(finding: &Finding) -> PlanError {
    PlanError {
        file: finding.file.to_string(),
        line: finding.line,
        rule: finding.rule.to_owned(),
        message: finding.message.clone(),
    }
}

/// The plan checker's findings, if it rejected the plan that has this `fingerprint`.
fn checker_rejection(workspace: &Workspace, feature: &Feature, fingerprint: &str) -> Result<Option<Vec<String>>> {
    let mut checks: PlanChecks = workspace.store.read(PLAN_CHECKS)?;
    let rejection = checks.remove(&feature.path).and_then(|history| history.rejection);
    Ok(rejection.filter(|rejection| rejection.fingerprint == fingerprint).map(|rejection| rejection.findings))
}

fn next_task(plan: &Plan, board: &Board) -> Option<String> {
    let task = &plan.tasks[board.first(&[TaskState::Built, TaskState::Running, TaskState::Ready])?];
    Some(format!("{} ({})", task.id, escape::short(&task.title, 60)))
}

fn blocked_task(plan: &Plan, board: &Board, ledger: &Ledger) -> Option<String> {
    let task = &plan.tasks[board.first(&[TaskState::Blocked])?];
    let note = blocked_note(ledger.tasks.get(&task.id));
    Some(format!("{} is blocked: {}", task.id, escape::short(note, 120)))
}

/// The documents that say what the work should be, each with its path.
pub fn documents(workspace: &Workspace) -> Vec<(&'static str, String)> {
    let Workspace { project, feature, .. } = workspace;
    let if_present = |path: String| project.has(&path).then_some(path);
    let real_plan = workspace.readable_plan().filter(|plan| plan.substance == Substance::Real);
    let tasks = real_plan.map(|plan| plan.file.clone());
    let spec = workspace.spec().path.clone().filter(|path| Some(path) != tasks.as_ref());
    let components = in_feature_folder(workspace, "spec").and_then(|spec| if_present(format!("{spec}/components")));
    let design = in_feature_folder(workspace, "plan.md").or_else(|| in_feature_folder(workspace, "design.md"));
    let candidates = [
        ("constitution", constitution(project)),
        ("spec", spec),
        ("components", components),
        ("plan", design.or(tasks.clone())),
        ("tasks", tasks),
        ("journal", if_present(journal::path(feature.as_ref()))),
        ("conventions", if_present(CONVENTIONS.to_owned())),
    ];
    let mut documents: Vec<(&str, String)> = Vec::new();
    for (name, path) in candidates {
        let Some(path) = path else { continue };
        if documents.iter().all(|(_, listed)| *listed != path) {
            documents.push((name, path));
        }
    }
    documents.into_iter().map(|(name, path)| (name, readable_path(project, path))).collect()
}

fn in_feature_folder(workspace: &Workspace, name: &str) -> Option<String> {
    let folder = workspace.project.root.join(&workspace.feature.as_ref()?.path);
    Some(workspace.project.relative(&paths::child(&folder, name)?))
}

/// A file that a worktree lacks is named by its full path in the main checkout.
fn readable_path(project: &Project, path: String) -> String {
    if !project.has(&path)
        && let Some(main_checkout) = project.main()
    {
        return main_checkout.root.join(&path).display().to_string();
    }
    path
}

fn constitution(project: &Project) -> Option<String> {
    let usual_paths = [".specify/memory/constitution.md", "memory/constitution.md", "constitution.md"];
    let path = usual_paths.into_iter().find(|path| project.has(path))?;
    let text = project.read(path).ok().flatten()?;
    if is_unfilled_template(&text) { None } else { Some(path.to_owned()) }
}

/// A template has placeholders such as `[PROJECT_NAME]`. A filled one may still name them in a comment.
fn is_unfilled_template(document: &str) -> bool {
    const MIN_PLACEHOLDERS: usize = 3;
    let text = without_html_comments(document);
    let bracketed = text.split('[').filter_map(|part| part.split_once(']')).map(|(inside, _)| inside);
    text.trim().is_empty() || bracketed.filter(|word| is_placeholder(word)).count() >= MIN_PLACEHOLDERS
}

fn without_html_comments(document: &str) -> String {
    document.split("<!--").map(|part| part.split_once("-->").map_or(part, |(_, rest)| rest)).collect()
}

fn is_placeholder(word: &str) -> bool {
    word.contains('_') && word.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_')
}
