//! The active plan: loading it, the facts that the gates keep of it, and the record of checking it.

use serde_json::{Map, Value, json};

use super::Workspace;
use super::jobs::blocked_note;
use crate::base::{Error, Result, clock, escape, paths};
use crate::dispatch::board::{Board, Place};
use crate::dispatch::report::Judgement;
use crate::dispatch::review_brief;
use crate::gate::plan::{PlanFacts, Step};
use crate::plan::{self, Finding, Format, Plan, Report, Severity, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::project::layout::PLAN_RECORD;
use crate::record::plan_gate::{self, History, PLAN_CHECKS, PlanChecks, Rejection};
use crate::record::store::Store;
use crate::record::{cache, log, state_file, tasks};

const KEPT_ERRORS: usize = 30;
const MAX_FAILED_CHECKS: usize = 3;

/// What to say once a plan has failed too often to go on without the user.
pub fn escalation(history: &History) -> Option<String> {
    (history.failures_in_a_row >= MAX_FAILED_CHECKS).then(|| {
        format!(
            "The plan has failed {} checks in a row. Stop revising it and take it to the user: they can fix it themselves, or waive the check with /phasegate:skip plan-check.",
            history.failures_in_a_row
        )
    })
}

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
        let gather = || {
            let Some(feature) = &self.feature else { return Ok(None) };
            let key = format!("{} {:?} {:?}", feature.path, feature.approved_plan, self.config.check);
            cache::get((&self.store, &self.project.root), "plan", &key, |_| self.plan_facts_now(feature)).map(Some)
        };
        self.plan_facts.get_or_init(gather).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    fn plan_facts_now(&self, feature: &Feature) -> Result<(PlanFacts, Vec<std::path::PathBuf>)> {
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
        let records = [Store::path(PLAN_CHECKS), Store::path(tasks::TASKS), feature.record(PLAN_RECORD).into()]
            .map(|path| self.project.root.join(path));
        Ok((facts, plan.inputs.iter().cloned().chain(records).collect()))
    }

    /// Records one iteration: an explicit check, or a plan checker's judgement on top of one.
    pub fn record_check(
        &self,
        feature: &Feature,
        plan: &Plan,
        report: &Report,
        judgement: Option<&Judgement>,
    ) -> Result<History> {
        let fingerprint = plan.fingerprint();
        let recorded = plan_gate::read(&self.project, feature).map_or(0, |record| record.iteration);
        let history = self.store.update(PLAN_CHECKS, |all: &mut PlanChecks| {
            let history = all.entry(feature.path.clone()).or_default();
            history.rejection.take_if(|rejection| rejection.fingerprint != fingerprint);
            if let Some(judgement) = judgement.filter(|judgement| !judgement.passed) {
                history.rejection =
                    Some(Rejection { fingerprint: fingerprint.clone(), findings: judgement.findings.clone() });
            }
            history.iteration = history.iteration.max(recorded) + 1;
            if !report.passed() || history.rejection.is_some() {
                history.failures_in_a_row += 1;
            } else if judgement.is_some() || !history.awaits_checker {
                history.failures_in_a_row = 0;
            }
            // A clean mechanical check between two rejections must not restart the count, or that loop has no bound.
            history.awaits_checker = history.rejection.is_some() || (history.awaits_checker && judgement.is_none());
            history.clone()
        })?;
        let passed = report.passed() && history.rejection.is_none();
        let status = match self.choice.waiver(Gate::PlanCheck) {
            _ if passed => plan_gate::Status::Pass,
            Some(_) => plan_gate::Status::Skipped,
            None => plan_gate::Status::Fail,
        };
        let checker = history
            .rejection
            .as_ref()
            .map(|rejection| &rejection.findings)
            .or(judgement.map(|judgement| &judgement.findings));
        let verdict = if history.rejection.is_some() { "FAIL" } else { "PASS" };
        let heading = checker
            .map(|findings| format!("\n## Plan checker: {verdict}\n{}", review_brief::listed("Findings:", findings)));
        let body = format!("{}\n{}", plan::render::dimensions(plan, report).trim_end(), heading.unwrap_or_default());
        plan_gate::write(&self.project, feature, (status, history.iteration), &fingerprint, &body)?;
        if plan.format == Format::Taskfolder {
            plan_gate::write_validation(&self.project, feature, &plan::render::validation(plan, report))?;
            self.write_progress(feature, plan)?;
        }
        self.log(
            log::Kind::Verdict,
            Some(Gate::PlanCheck),
            &format!("{}: iteration {} {}", feature.id, history.iteration, if passed { "passed" } else { "failed" }),
        );
        Ok(history)
    }

    pub fn plan_escalation(&self) -> Result<Option<String>> {
        let checks: PlanChecks = self.store.read(PLAN_CHECKS)?;
        Ok(self.feature.as_ref().and_then(|feature| escalation(checks.get(&feature.path)?)))
    }

    pub fn plan_checker_brief(&self) -> Result<String> {
        let plan = self.load_plan(self.require_feature()?)?;
        let report = plan::check(&plan, &self.config.check);
        let findings = report.findings.iter().filter(|finding| finding.severity >= Severity::Warning).take(KEPT_ERRORS);
        let findings: Vec<String> = findings
            .map(|finding| format!("{}:{}: {} [{}]", finding.file, finding.line, finding.message, finding.rule))
            .collect();
        Ok(review_brief::plan_check(&self.project.root, &self.documents(), &findings))
    }

    /// The documents that say what the work should be, each with its path.
    pub fn documents(&self) -> Vec<(&'static str, String)> {
        let present = |path: String| {
            paths::inside(&self.project.root, path.as_ref()).is_some_and(|path| path.exists()).then_some(path)
        };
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

    /// The phases of the plan, as far along as its ticks say.
    pub fn steps(&self, feature: &Feature) -> Result<Vec<Step>> {
        let (plan, recorded) = (self.load_plan(feature)?, state_file::read(&self.project, feature)?);
        let step = |phase: &plan::Phase| {
            let (done, said) = (
                phase.tasks.iter().filter(|at| plan.tasks[**at].done()).count(),
                recorded.get("steps").get(&phase.number),
            );
            let status = match done {
                _ if phase.tasks.is_empty() && said.is("completed") => Status::Complete,
                0 if said.is("in_progress") => Status::InProgress,
                0 => Status::Pending,
                done if done == phase.tasks.len() => Status::Complete,
                _ => Status::InProgress,
            };
            Step { number: phase.number.clone(), title: phase.title.clone(), status }
        };
        Ok(plan.phases.iter().filter(|_| plan.substance == Substance::Real).map(step).collect())
    }

    pub fn write_steps(&self, feature: &Feature, steps: &[Step]) -> Result<()> {
        let recorded = state_file::read(&self.project, feature)?;
        let statuses: Map<String, Value> =
            steps.iter().map(|step| (step.number.clone(), step.status_name().into())).collect();
        let changed: Map<String, Value> = statuses
            .into_iter()
            .filter(|(number, status)| !recorded.get("steps").get(number).is(status.as_str().unwrap_or_default()))
            .collect();
        if changed.is_empty() {
            Ok(())
        } else {
            state_file::merge(&self.project, feature, &json!({ "steps": changed }))
        }
    }

    /// Keeps `steps` in line with the ticks, once `build start` has put it in `state.yaml`.
    pub fn follow_ticks(&self, feature: &Feature) -> Result<()> {
        if state_file::read(&self.project, feature)?.has("steps") {
            self.write_steps(feature, &self.steps(feature)?)
        } else {
            Ok(())
        }
    }
}
