//! Moving tasks along: dispatches, reports and the user's word.

use super::Workspace;
use super::jobs::{Target, blocked_note};
use crate::base::{Result, clock, escape, hash, paths};
use crate::dispatch::board::{Board, Place};
use crate::dispatch::report::TaskReport;
use crate::plan::{self, Graph, Plan, Status};
use crate::project::feature::Feature;
use crate::record::tasks::{Assignment, Entry, Ledger, Ledgers, Stage, TASKS, Worker};
use crate::record::{cache, file, log, progress};

/// Held over a whole change of ledger, plan and `progress.md`, so that reports at once lose nothing.
pub(super) const LOCK: &str = "orchestrate";
pub(super) const BROKE_BUILD: &str = "broke the build";

pub enum Dispatch {
    Briefed(String),
    Refused(String),
}

/// A task that an agent has now: the path of its plan, its id, and who has it.
pub struct Held {
    plan: String,
    pub id: String,
    pub by: Assignment,
}

#[derive(Debug, Clone)]
pub enum Ruling {
    Block(Option<String>),
    Reopen(Option<String>),
    Done,
}

fn snapshot_name(target: &Target) -> String {
    format!("snapshots/{}.bin", hash::of_parts([&target.feature.path, &target.id]))
}

impl Workspace {
    pub fn dispatch(&self, prompt: &str, assignment: Assignment) -> Result<Dispatch> {
        let _lock = self.store.lock(LOCK)?;
        let briefed = self.target(prompt).and_then(|target| {
            let objection =
                self.objection(&target, &self.ledger(&target.feature)?, assignment.worker, &assignment.session)?;
            Ok((
                objection.map_or_else(
                    || self.brief(&target, assignment.worker).map(Dispatch::Briefed),
                    |why| Ok(Dispatch::Refused(why)),
                )?,
                target,
            ))
        });
        let (brief, target) = match briefed {
            Ok((Dispatch::Briefed(brief), target)) => (brief, target),
            Ok((refused, _)) => return Ok(refused),
            Err(error) => return Ok(Dispatch::Refused(format!("This can't be dispatched: {error}"))),
        };
        if target.task.is_none() && self.plan_facts()?.is_none_or(|facts| facts.substance != plan::Substance::Real) {
            self.activate(&target.feature)?;
        }
        if assignment.worker == Worker::Implementor {
            cache::keep_snapshot(&self.store, &snapshot_name(&target), &self.content()?.snapshot);
        }
        self.change(&target, |entry| entry.agent = Some(assignment))?;
        Ok(Dispatch::Briefed(brief))
    }

    /// The tasks that agents of `session` have now.
    pub fn held_tasks(&self, session: &str) -> Result<Vec<Held>> {
        let of_plan = |(plan, ledger): (String, Ledger)| {
            ledger
                .tasks
                .into_iter()
                .filter_map(move |(id, entry)| Some(Held { plan: plan.clone(), id, by: entry.agent? }))
        };
        Ok(self
            .store
            .read::<Ledgers>(TASKS)?
            .into_iter()
            .flat_map(of_plan)
            .filter(|held| held.by.session == session)
            .collect())
    }

    pub fn bind_agent(&self, held: &Held, agent_id: &str) -> Result<()> {
        let _lock = self.store.lock(LOCK)?;
        self.store.update(TASKS, |ledgers: &mut Ledgers| {
            let agent = ledgers.get_mut(&held.plan).and_then(|ledger| ledger.tasks.get_mut(&held.id)?.agent.as_mut());
            agent
                .filter(|agent| agent.call == held.by.call)
                .into_iter()
                .for_each(|agent| agent.agent_id = Some(agent_id.to_owned()));
        })
    }

    /// Frees a task whose agent is gone. One that never started has cost the task no attempt.
    pub fn release(&self, held: &Held, had_started: bool) -> Result<String> {
        let _lock = self.store.lock(LOCK)?;
        let is_still_held =
            self.held_tasks(&held.by.session)?.iter().any(|now| now.id == held.id && now.by.call == held.by.call);
        if !is_still_held {
            return Ok(String::new());
        }
        let feature = self
            .feature
            .clone()
            .filter(|feature| feature.path == held.plan)
            .unwrap_or_else(|| Feature::at(&held.plan, ""));
        let task = self.load_plan(&feature).ok().and_then(|plan| plan.find(&held.id).map(|at| (plan, at)));
        let target = Target { feature, id: held.id.clone(), task };
        let entry = self.change(&target, |entry| {
            if had_started { entry.apply(None, self.config.max_retries) } else { entry.agent = None }
        })?;
        Ok(self.logged(format!("The agent on {} ended without a report. {}", held.id, standing(&held.id, &entry))))
    }

    /// Records a report on the task `id`, and says where that leaves it.
    pub fn record_report(&self, id: &str, mut report: TaskReport) -> Result<String> {
        let _lock = self.store.lock(LOCK)?;
        let target = self.follow(self.target(id)?)?;
        if let TaskReport::Built(_, work) = &mut report {
            let root = &self.project.root;
            work.files_written.iter_mut().for_each(|file| {
                *file = paths::inside(root, file.as_ref()).map_or(file.clone(), |path| paths::relative(root, &path))
            });
            let (content, before) = (self.content()?, cache::snapshot(&self.store, &snapshot_name(&target)));
            let changes = before.iter().flat_map(|before| content.snapshot.changes_since(before, true));
            work.files_changed = changes
                .map(|(path, _)| path.to_owned())
                .filter(|path| !crate::project::layout::is_by_product(path))
                .take(200)
                .collect();
            self.store.remove(&snapshot_name(&target))?;
        }
        let entry = self.change(&target, |entry| entry.apply(Some(report), self.config.max_retries))?;
        Ok(self.logged(standing(&target.id, &entry)))
    }

    /// The task that was dispatched as `target`, which has another id if a task was put in above it since.
    fn follow(&self, target: Target) -> Result<Target> {
        let mut ledger = self.ledger(&target.feature)?;
        let (Some((plan, at)), Some(entry)) =
            (&target.task, ledger.tasks.get(&target.id).filter(|entry| entry.agent.is_some()))
        else {
            return Ok(target);
        };
        let moved =
            plan.tasks.iter().find(|task| task.title == entry.title).filter(|_| plan.tasks[*at].title != entry.title);
        let Some(task) = moved else { return Ok(target) };
        let entry = ledger.tasks.remove(&target.id).unwrap_or_default();
        ledger.tasks.insert(task.id.clone(), entry);
        self.save(&target.feature, ledger)?;
        self.target(&task.id)
    }

    pub fn rule_on_task(&self, id: &str, ruling: Ruling) -> Result<String> {
        let _lock = self.store.lock(LOCK)?;
        let target = self.target(id)?;
        let entry = self.change(&target, |entry| match ruling {
            Ruling::Block(note) => entry.block(note.unwrap_or_else(|| "it was set back by hand".to_owned())),
            Ruling::Reopen(_) if entry.failures > self.config.max_retries => {
                entry.block("it broke the build, with no retry left".to_owned())
            }
            Ruling::Reopen(note) => {
                (entry.stage, entry.agent, entry.note) = (Stage::Pending, None, note.or(entry.note.take()))
            }
            Ruling::Done => entry.apply(Some(TaskReport::Validated), self.config.max_retries),
        })?;
        Ok(self.logged(standing(&target.id, &entry)))
    }

    fn logged(&self, outcome: String) -> String {
        self.log(log::Kind::Task, None, &outcome);
        outcome
    }

    /// Changes a task's entry, and brings its plan, its siblings and `progress.md` in line. The caller holds the lock.
    fn change(&self, target: &Target, change: impl FnOnce(&mut Entry)) -> Result<Entry> {
        let mut ledger = self.ledger(&target.feature)?;
        let mut entry = ledger.tasks.remove(&target.id).unwrap_or_default();
        let broke_build = entry.last_failure.as_ref().is_some_and(|failure| failure.status == BROKE_BUILD);
        change(&mut entry);
        let changed = entry.clone();
        let Some((plan, at)) = &target.task else {
            if entry.stage == Stage::Complete {
                self.load_plan(&target.feature)?
                    .tasks
                    .iter()
                    .try_for_each(|task| self.set_status(task, Status::Complete).map(drop))?;
            }
            ledger.build_due |= entry.stage == Stage::Complete;
            ledger.tasks.insert(target.id.clone(), entry);
            return self.save(&target.feature, ledger).map(|()| changed);
        };
        entry.title.clone_from(&plan.tasks[*at].title);
        if let Some(suspects) = ledger.build_suspects.as_mut().filter(|suspects| suspects.contains(&target.id)) {
            suspects.retain(|id| *id != target.id);
            if suspects.is_empty() {
                (ledger.build_suspects, ledger.build_due) = (None, false);
            }
        }
        for (id, other) in
            ledger.tasks.iter_mut().filter(|(_, other)| other.agent.is_some() || other.stage == Stage::Implemented)
        {
            let files = plan.find(id).into_iter().flat_map(|at| &plan.tasks[at].files).chain(&other.work.files_written);
            entry.sibling_files.extend(files.cloned());
            other.sibling_files.extend(target.files().iter().chain(&entry.work.files_written).cloned());
        }
        let status = match entry.stage {
            Stage::Complete if entry.agent.is_none() => Status::Complete,
            Stage::Blocked => Status::Blocked,
            Stage::Pending if entry.agent.is_none() => Status::Pending,
            _ => Status::InProgress,
        };
        if self.set_status(&plan.tasks[*at], status)? && status == Status::Complete {
            // The plan says so now, and if the user takes that back, nothing here should hold on to it.
            entry.stage = Stage::Pending;
        }
        ledger.tasks.insert(target.id.clone(), entry);
        let plan = self.load_plan(&target.feature)?;
        if status == Status::Complete {
            let graph = Graph::of(&plan);
            ledger.unbuilt.push(target.id.clone());
            let board = Board::of(&plan, &graph, &ledger, clock::now());
            ledger.build_due |= broke_build || board.closes_group(&graph, *at);
            let finished_parents = plan
                .tasks
                .iter()
                .zip(&board.places)
                .filter(|(task, place)| task.is_parent() && !task.done() && **place == Place::Done);
            finished_parents.into_iter().try_for_each(|(task, _)| self.set_status(task, Status::Complete).map(drop))?;
        }
        self.save(&target.feature, ledger)?;
        self.write_progress(&target.feature, &plan)?;
        self.follow_ticks(&target.feature).map(|()| changed)
    }

    pub(super) fn save(&self, feature: &Feature, ledger: Ledger) -> Result<()> {
        self.store.update(TASKS, |ledgers: &mut Ledgers| drop(ledgers.insert(feature.path.clone(), ledger)))
    }

    /// False where the plan's format has no place for a status.
    fn set_status(&self, task: &plan::Task, status: Status) -> Result<bool> {
        let mut has_place = false;
        file::edit(&self.project.root, task.file.as_ref(), |source| {
            Ok(plan::with_status(source, task, status)
                .inspect(|_| has_place = true)
                .unwrap_or_else(|| source.to_owned()))
        })?;
        Ok(has_place)
    }

    pub(super) fn write_progress(&self, feature: &Feature, plan: &Plan) -> Result<()> {
        let ledger = self.ledger(feature)?;
        let statuses = Board::of(plan, &Graph::of(plan), &ledger, clock::now()).statuses();
        let mut finished = progress::finished(&self.project, feature);
        finished.extend(
            ledger
                .tasks
                .into_iter()
                .map(|(id, entry)| (id, entry.work))
                .filter(|(_, work)| *work != Default::default()),
        );
        progress::write(&self.project, feature, plan, &statuses, &finished)
    }
}

fn standing(id: &str, entry: &Entry) -> String {
    match entry.stage {
        Stage::Complete => format!("{id} is complete."),
        Stage::Implemented => {
            format!("{id} is built. Next: dispatch phasegate:validator with the prompt {}.", escape::shell_word(id))
        }
        Stage::Blocked => format!("{id} is blocked: {}. The user decides how it goes on.", blocked_note(Some(entry))),
        Stage::Pending if entry.failures > 0 => format!("{id} is ready for retry {}.", entry.failures),
        Stage::Pending => format!("{id} is pending."),
    }
}
