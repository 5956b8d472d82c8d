//! The active plan: loading it, and the facts that the gates keep of it.

use std::path::PathBuf;

use super::Workspace;
use super::jobs::blocked_note;
use crate::base::{Error, Result, clock, escape, paths};
use crate::dispatch::board::{Board, Place};
use crate::gate::plan::PlanFacts;
use crate::plan::{self, Finding, Format, Plan, Substance};
use crate::project::feature::Feature;
use crate::project::layout::PLAN_RECORD;
use crate::record::plan_gate::{self, PLAN_CHECKS, PlanChecks};
use crate::record::store::Store;
use crate::record::{cache, tasks};

const PLAN_CACHE: &str = "plan";
const MOST_TASKS_LOOKED_AT: usize = 100;
pub(super) const KEPT_ERRORS: usize = 30;

impl Workspace {
    pub fn load_plan(&self, feature: &Feature) -> Result<Plan> {
        let root = &self.project.root;
        let load = |path: &str| {
            plan::load(root, &paths::confine(root, path.as_ref())?).map_err(|error| error.relative_to(root))
        };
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

    pub fn plan_facts(&self) -> Result<Option<&PlanFacts>> {
        let gather = || self.feature.as_ref().map(|feature| self.cached_plan_facts(feature)).transpose();
        self.plan_facts.get_or_init(gather).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    fn cache_key(&self, feature: &Feature) -> String {
        format!("{} {:?} {:?}", feature.path, feature.approved_plan, self.config.check)
    }

    fn cached_plan_facts(&self, feature: &Feature) -> Result<PlanFacts> {
        cache::get(&self.store, PLAN_CACHE, &self.cache_key(feature), |_| self.plan_facts_now(feature))
    }

    /// Spares an ordinary edit a look at each file of a large task folder that passed. Its folders show a file that was
    /// added, removed or replaced; one that was changed in place waits for the next full look, which a prompt, a script
    /// and a dispatch take. Only a pass is kept, so nothing is ever refused on old facts.
    pub fn glance_at_plan(&self) {
        let is_due = |feature: &&Feature| feature.format == Format::Taskfolder && self.plan_facts.get().is_none();
        let Some(feature) = self.feature.as_ref().filter(is_due) else { return };
        let root = &self.project.root;
        let kept = cache::get(&self.store, "passed-plan", &self.cache_key(feature), |_| {
            let passed = |facts: &PlanFacts| {
                facts.error_count == 0 && facts.rejection.is_none() && facts.foreign_record.is_none()
            };
            let facts = Some(self.cached_plan_facts(feature)?)
                .filter(|facts| facts.total > MOST_TASKS_LOOKED_AT && passed(facts));
            let folders = ["", "tasks", "spec", "spec/components"].map(|folder| root.join(&feature.path).join(folder));
            let inputs =
                folders.into_iter().chain(self.plan_records(feature)).chain([root.join(cache::path(PLAN_CACHE))]);
            Ok((facts, inputs.collect()))
        });
        if let Ok(Some(facts)) = kept {
            let _ = self.plan_facts.set(Ok(Some(facts)));
        }
    }

    /// Takes the full look that a glance rests on. A fault in the plan is left for the action that it holds.
    pub fn renew_glance(&self) {
        if self.feature.as_ref().is_some_and(|feature| feature.format == Format::Taskfolder) {
            let _ = self.plan_facts();
        }
    }

    /// What the facts of a plan rest on besides its own files.
    fn plan_records(&self, feature: &Feature) -> [PathBuf; 3] {
        [Store::path(PLAN_CHECKS), Store::path(tasks::TASKS), feature.record(PLAN_RECORD).into()]
            .map(|path| self.project.root.join(path))
    }

    fn plan_facts_now(&self, feature: &Feature) -> Result<(PlanFacts, Vec<PathBuf>)> {
        let plan = self.load_plan(feature)?;
        let (report, fingerprint) = (plan::check(&plan, &self.config.check), plan.fingerprint());
        // A plan in prose is a plan. Only a file that is meant to hold tasks is wrong without them.
        let may_be_prose = plan.format != Format::Taskfolder && !plan.file.to_lowercase().ends_with("tasks.md");
        let errors: Vec<&Finding> =
            report.errors().filter(|error| !(may_be_prose && error.rule == "no-tasks")).collect();
        let rejection =
            self.store.read::<PlanChecks>(PLAN_CHECKS)?.remove(&feature.path).and_then(|history| history.rejection);
        let ledger = self.ledger(feature)?;
        let board = Board::of(&plan, &report.graph, &ledger, clock::now());
        let next = board.first(&[Place::Built, Place::Running, Place::Ready]);
        let blocked = board.first(&[Place::Blocked]).map(|at| &plan.tasks[at].id);
        let facts = PlanFacts {
            blocked_task: blocked
                .map(|id| format!("{id} is blocked: {}", escape::clipped(blocked_note(ledger.tasks.get(id)), 120))),
            substance: plan.substance,
            format: if plan.substance == Substance::Real && feature.approved_plan.as_ref() != Some(&plan.file) {
                plan.format
            } else {
                feature.format
            },
            file: plan.file.clone(),
            errors: errors
                .iter()
                .take(KEPT_ERRORS)
                .map(|error| (format!("{}:{}", error.file, error.line), format!("{} [{}]", error.message, error.rule)))
                .collect(),
            error_count: errors.len(),
            rejection: rejection
                .filter(|rejection| rejection.fingerprint == fingerprint)
                .map(|rejection| rejection.findings),
            foreign_record: plan_gate::read(&self.project, feature)
                .filter(|record| !record.is_ours)
                .map(|record| record.status),
            total: plan.tasks.len(),
            done: board.places.iter().filter(|place| **place == Place::Done).count(),
            next_task: next
                .map(|at| &plan.tasks[at])
                .map(|task| format!("{} ({})", task.id, escape::clipped(&escape::one_line(&task.title), 60))),
            fingerprint,
        };
        Ok((facts, plan.inputs.iter().cloned().chain(self.plan_records(feature)).collect()))
    }

    /// The documents that say what the work should be, each with its path.
    pub fn documents(&self) -> Vec<(&'static str, String)> {
        let present = |path: String| self.project.has(&path).then_some(path);
        let constitution = [".specify/memory/constitution.md", "memory/constitution.md", "constitution.md"]
            .into_iter()
            .find_map(|path| present(path.to_owned()));
        let in_feature = |name: &str| {
            Some(self.project.relative(&paths::child(&self.project.root.join(&self.feature.as_ref()?.path), name)?))
        };
        let tasks = self
            .plan_facts()
            .ok()
            .flatten()
            .filter(|facts| facts.substance == Substance::Real)
            .map(|facts| facts.file.clone());
        let mut found = Vec::new();
        for (name, path) in [
            ("constitution", constitution),
            ("spec", self.spec().path.clone().filter(|path| Some(path) != tasks.as_ref())),
            ("components", in_feature("spec").and_then(|spec| present(format!("{spec}/components")))),
            ("plan", in_feature("plan.md").or_else(|| in_feature("design.md")).or(tasks.clone())),
            ("tasks", tasks),
            ("conventions", present(crate::dispatch::brief::CONVENTIONS.to_owned())),
        ] {
            found.extend(path.filter(|path| found.iter().all(|(_, known)| known != path)).map(|path| (name, path)));
        }
        found
    }
}
