//! The active plan: loading it, and the facts that the gates keep of it.

use std::path::{Path, PathBuf};

use super::Workspace;
use crate::base::{Error, Result, clock, escape, paths};
use crate::dispatch::board::{Board, Place};
use crate::gate::plan::PlanFacts;
use crate::plan::{self, Finding, Format, Plan, Substance};
use crate::project::feature::Feature;
use crate::project::layout::PLAN_RECORD;
use crate::record::plan_gate::{self, PLAN_CHECKS, PlanChecks};
use crate::record::store::Store;
use crate::record::tasks::blocked_note;
use crate::record::{cache, journal, tasks};

const PLAN_CACHE: &str = "plan";
const MOST_TASKS_LOOKED_AT: usize = 100;
pub(super) const KEPT_ERRORS: usize = 30;

impl Workspace {
    pub fn plan_facts(&self) -> Result<Option<&PlanFacts>> {
        let gather = || self.feature.as_ref().map(|feature| facts(self, feature)).transpose();
        self.plan_facts.get_or_init(gather).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    /// For what only shows the plan, and leaves a fault in it to the gates.
    pub fn readable_plan(&self) -> Option<&PlanFacts> {
        self.plan_facts().ok().flatten()
    }
}

/// A worktree lacks a plan that git ignores or that is not committed, and uses its main checkout's.
pub fn load(workspace: &Workspace, feature: &Feature) -> Result<Plan> {
    let own = load_from(&workspace.project.root, feature)?;
    let Some(main) = workspace.project.main().filter(|_| own.substance != Substance::Real) else { return Ok(own) };
    let borrowed = load_from(&main.root, feature)?;
    let inputs = [&own.inputs[..], &borrowed.inputs].concat();
    let mut plan = if borrowed.substance > own.substance { borrowed } else { own };
    plan.inputs = inputs;
    Ok(plan)
}

fn load_from(root: &Path, feature: &Feature) -> Result<Plan> {
    let load =
        |path: &str| plan::load(root, &paths::confine(root, path.as_ref())?).map_err(|error| error.relative_to(root));
    let own = if root.join(&feature.path).exists() { load(&feature.path)? } else { Plan::default() };
    let mut inputs = vec![root.join(&feature.path)];
    let mut plan = match feature.approved_plan.as_ref().filter(|_| own.substance != Substance::Real) {
        Some(approved) => {
            inputs.extend(own.inputs);
            load(approved)?
        }
        None => own,
    };
    plan.inputs.extend(inputs);
    Ok(plan)
}

fn cache_key(workspace: &Workspace, feature: &Feature) -> String {
    format!("{} {:?} {:?}", feature.path, feature.approved_plan, workspace.config.check)
}

fn facts(workspace: &Workspace, feature: &Feature) -> Result<PlanFacts> {
    cache::get(&workspace.store, PLAN_CACHE, &cache_key(workspace, feature), |_| facts_now(workspace, feature))
}

/// Spares an ordinary edit a look at each file of a large task folder that passed. Its folders show a file that was
/// added, removed or replaced; one that was changed in place waits for the next full look, which a prompt, a script
/// and a dispatch take. Only a pass is kept, so nothing is ever refused on old facts.
pub fn use_cached_plan_check(workspace: &Workspace) {
    let is_due = |feature: &&Feature| feature.format == Format::Taskfolder && workspace.plan_facts.get().is_none();
    let Some(feature) = workspace.feature.as_ref().filter(is_due) else { return };
    let root = &workspace.project.root;
    let kept = cache::get(&workspace.store, "passed-plan", &cache_key(workspace, feature), |_| {
        let passed =
            |facts: &PlanFacts| facts.error_count == 0 && facts.rejection.is_none() && facts.foreign_record.is_none();
        let facts =
            Some(facts(workspace, feature)?).filter(|facts| facts.total > MOST_TASKS_LOOKED_AT && passed(facts));
        let folders = ["", "tasks", "spec", "spec/components"].map(|folder| root.join(&feature.path).join(folder));
        let inputs =
            folders.into_iter().chain(plan_records(workspace, feature)).chain([root.join(cache::path(PLAN_CACHE))]);
        Ok((facts, inputs.collect()))
    });
    if let Ok(Some(facts)) = kept {
        let _ = workspace.plan_facts.set(Ok(Some(facts)));
    }
}

/// Takes the full look that a glance rests on. A fault in the plan is left for the action that it holds.
pub fn refresh_cached_plan_check(workspace: &Workspace) {
    if workspace.feature.as_ref().is_some_and(|feature| feature.format == Format::Taskfolder) {
        let _ = workspace.plan_facts();
    }
}

/// What the facts of a plan rest on besides its own files.
fn plan_records(workspace: &Workspace, feature: &Feature) -> [PathBuf; 3] {
    [Store::path(PLAN_CHECKS), Store::path(tasks::TASKS), feature.record(PLAN_RECORD).into()]
        .map(|path| workspace.project.root.join(path))
}

fn facts_now(workspace: &Workspace, feature: &Feature) -> Result<(PlanFacts, Vec<PathBuf>)> {
    let plan = load(workspace, feature)?;
    let (report, fingerprint) = (plan::check(&plan, &workspace.config.check), plan.fingerprint());
    // A plan in prose is a plan. Only a file that is meant to hold tasks is wrong without them.
    let may_be_prose = plan.format != Format::Taskfolder && !plan.file.to_lowercase().ends_with("tasks.md");
    let errors: Vec<&Finding> = report.errors().filter(|error| !(may_be_prose && error.rule == "no-tasks")).collect();
    let rejection =
        workspace.store.read::<PlanChecks>(PLAN_CHECKS)?.remove(&feature.path).and_then(|history| history.rejection);
    let ledger = workspace.ledger(feature)?;
    let board = Board::of(&plan, &report.graph, &ledger, clock::now());
    let next = board.first(&[Place::Built, Place::Running, Place::Ready]);
    let blocked = board.first(&[Place::Blocked]).map(|at| &plan.tasks[at].id);
    let is_own = plan.substance == Substance::Real && feature.approved_plan.as_ref() != Some(&plan.file);
    let placed = |own: &&Finding| (format!("{}:{}", own.file, own.line), format!("{} [{}]", own.message, own.rule));
    let is_untracked = ledger.tasks.is_empty() && !plan.tasks.iter().any(plan::Task::can_be_ticked);
    let next = next.filter(|_| !is_untracked);
    let facts = PlanFacts {
        is_untracked,
        blocked_task: blocked
            .map(|id| format!("{id} is blocked: {}", escape::short(blocked_note(ledger.tasks.get(id)), 120))),
        substance: plan.substance,
        format: if is_own { plan.format } else { feature.format },
        file: plan.file.clone(),
        errors: errors.iter().take(KEPT_ERRORS).map(placed).collect(),
        error_count: errors.len(),
        rejection: rejection.filter(|own| own.fingerprint == fingerprint).map(|own| own.findings),
        foreign_record: plan_gate::read(&workspace.project, feature).filter(|own| !own.is_ours).map(|own| own.status),
        total: plan.tasks.len(),
        done: board.places.iter().filter(|place| **place == Place::Done).count(),
        next_task: next.map(|at| format!("{} ({})", plan.tasks[at].id, escape::short(&plan.tasks[at].title, 60))),
        fingerprint,
    };
    Ok((facts, plan.inputs.iter().cloned().chain(plan_records(workspace, feature)).collect()))
}

/// The documents that say what the work should be, each with its path.
pub fn documents(workspace: &Workspace) -> Vec<(&'static str, String)> {
    let Workspace { project, feature, .. } = workspace;
    let present = |path: String| project.has(&path).then_some(path);
    let places = [".specify/memory/constitution.md", "memory/constitution.md", "constitution.md"];
    let constitution = places.into_iter().find_map(|path| present(path.to_owned()));
    let constitution = constitution.filter(|path| !is_unfilled(&project.read(path).ok().flatten().unwrap_or_default()));
    let in_feature = |name| Some(project.relative(&paths::child(&project.root.join(&feature.as_ref()?.path), name)?));
    let tasks =
        workspace.readable_plan().filter(|plan| plan.substance == Substance::Real).map(|plan| plan.file.clone());
    let mut found = Vec::new();
    for (name, path) in [
        ("constitution", constitution),
        ("spec", workspace.spec().path.clone().filter(|path| Some(path) != tasks.as_ref())),
        ("components", in_feature("spec").and_then(|spec| present(format!("{spec}/components")))),
        ("plan", in_feature("plan.md").or_else(|| in_feature("design.md")).or(tasks.clone())),
        ("tasks", tasks),
        ("journal", present(journal::path(feature.as_ref()))),
        ("conventions", present(crate::dispatch::brief::CONVENTIONS.to_owned())),
    ] {
        found.extend(path.filter(|path| found.iter().all(|(_, known)| known != path)).map(|path| (name, path)));
    }
    for (_, path) in found.iter_mut().filter(|(_, path)| !project.has(path)) {
        *path = project.main().map_or(path.clone(), |main| main.root.join(&path).display().to_string());
    }
    found
}

/// A template has blanks such as `[PROJECT_NAME]`. A filled one may still name them in a comment.
fn is_unfilled(document: &str) -> bool {
    const MANY: usize = 3;
    let text: String =
        document.split("<!--").map(|part| part.split_once("-->").map_or(part, |(_, rest)| rest)).collect();
    let is_blank = |word: &&str| {
        word.contains('_') && word.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_')
    };
    text.trim().is_empty()
        || text.split('[').filter_map(|part| Some(part.split_once(']')?.0)).filter(is_blank).count() >= MANY
}
