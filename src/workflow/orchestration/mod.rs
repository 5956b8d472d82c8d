//! Moving tasks along: dispatches, reports and the user's word.

pub mod outlook;
pub mod target;

use super::{Workspace, gate_status};
use crate::base::{Result, clock, hash, paths};
use crate::dispatch::board::{Board, Place};
use crate::dispatch::report::TaskReport;
use crate::gate::{self, Refusal, Verdict};
use crate::plan::{self, Graph, Plan, Status};
use crate::project::config::{Gate, Mode};
use crate::project::feature::Feature;
use crate::record::tasks::{Assignment, Entry, Ledger, Ledgers, Stage, TASKS, Worker, blocked_note};
use crate::record::{cache, file, log, progress};
use crate::workflow::{active_plan, phases, state_steps};
use target::Target;

/// Held over a whole change of ledger, plan and `progress.md`, so that reports at once lose nothing.
pub(super) const LOCK: &str = "orchestrate";
pub(super) const BROKE_BUILD: &str = "broke the build";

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

fn objection(workspace: &Workspace, target: &Target, to: &Assignment) -> Result<Verdict> {
    let (id, ledger) = (&target.id, workspace.ledger(&target.feature)?);
    let task = target.task.as_ref().map(|(plan, at)| {
        let (graph, check) = (Graph::of(plan), gate_status::of(workspace, Gate::PlanCheck));
        let board = Board::of(plan, &graph, &ledger, clock::now());
        check.map(|check| gate::dispatch::PlannedTask { plan, at: *at, graph, board, check })
    });
    let (place, entry, task) = (target.place(&ledger), ledger.tasks.get(id), task.transpose()?);
    Ok(gate::dispatch::judge(&gate::dispatch::Dispatch {
        id,
        worker: to.worker,
        session: &to.session,
        place,
        entry,
        task,
    }))
}

/// The brief for the task that `prompt` names, which is the agent's from now on; or why it may not have it.
pub fn dispatch(workspace: &Workspace, prompt: &str, to: Assignment) -> Result<std::result::Result<String, Refusal>> {
    let _lock = workspace.store.lock(LOCK)?;
    let briefed = target::named(workspace, prompt).and_then(|target| match objection(workspace, &target, &to)? {
        Some(refusal) => Ok(Err(refusal)),
        None => Ok(Ok((target::brief(workspace, &target, to.worker)?, target))),
    });
    let (brief, target) = match briefed {
        Ok(Ok(briefed)) => briefed,
        Ok(Err(refusal)) => return Ok(Err(refusal)),
        Err(error) => return Ok(Err(Refusal::new(Mode::Block, format!("This can't be dispatched: {error}")))),
    };
    if target.task.is_none() && workspace.plan_facts()?.is_none_or(|facts| facts.substance != plan::Substance::Real) {
        phases::activate(workspace, &target.feature, true)?;
    }
    if to.worker == Worker::Implementor {
        cache::keep_snapshot(&workspace.store, &snapshot_name(&target), &workspace.content()?.snapshot);
    }
    change(workspace, &target, |entry| entry.agent = Some(to))?;
    Ok(Ok(brief))
}

/// The tasks that agents of `session` have now.
pub fn held_tasks(workspace: &Workspace, session: &str) -> Result<Vec<Held>> {
    let of_plan = |(plan, ledger): (String, Ledger)| {
        ledger.tasks.into_iter().filter_map(move |(id, entry)| Some(Held { plan: plan.clone(), id, by: entry.agent? }))
    };
    let ledgers: Ledgers = workspace.store.read(TASKS)?;
    Ok(ledgers.into_iter().flat_map(of_plan).filter(|held| held.by.session == session).collect())
}

pub fn bind_agent(workspace: &Workspace, held: &Held, agent_id: &str) -> Result<()> {
    let _lock = workspace.store.lock(LOCK)?;
    workspace.store.update(TASKS, |ledgers: &mut Ledgers| {
        let agent = ledgers.get_mut(&held.plan).and_then(|ledger| ledger.tasks.get_mut(&held.id)?.agent.as_mut());
        if let Some(agent) = agent.filter(|agent| agent.call == held.by.call) {
            agent.agent_id = Some(agent_id.to_owned());
        }
    })
}

/// Frees a task whose agent is gone. One that never started has cost the task no attempt.
pub fn release(workspace: &Workspace, held: &Held, had_started: bool) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let is_still_held =
        held_tasks(workspace, &held.by.session)?.iter().any(|now| now.id == held.id && now.by.call == held.by.call);
    if !is_still_held {
        return Ok(String::new());
    }
    let active = workspace.feature.clone().filter(|feature| feature.path == held.plan);
    let feature = active.unwrap_or_else(|| Feature::at(&held.plan, ""));
    let task = active_plan::load(workspace, &feature).ok().and_then(|plan| plan.find(&held.id).map(|at| (plan, at)));
    let target = Target { feature, id: held.id.clone(), task };
    let entry = change(workspace, &target, |entry| {
        if had_started { entry.apply(None, workspace.config.max_retries) } else { entry.agent = None }
    })?;
    Ok(logged(workspace, format!("The agent on {} ended without a report. {}", held.id, standing(&held.id, &entry))))
}

/// An agent that was stopped has not failed, and whoever stopped it does not want it sent again unasked.
pub fn halt(workspace: &Workspace, held: &Held) -> Result<String> {
    rule_on_task(workspace, &held.id, Ruling::Block(Some("its agent was stopped".to_owned())))
}

/// Records a report on the task `id`, and says where that leaves it.
pub fn record_report(workspace: &Workspace, id: &str, mut report: TaskReport) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let target = follow(workspace, target::named(workspace, id)?)?;
    if let TaskReport::Built(_, work) = &mut report {
        let root = &workspace.project.root;
        work.files_written.iter_mut().for_each(|file| {
            *file = paths::inside(root, file.as_ref()).map_or(file.clone(), |path| paths::relative(root, &path))
        });
        let (content, before) = (workspace.content()?, cache::snapshot(&workspace.store, &snapshot_name(&target)));
        let changes = before.iter().flat_map(|before| content.snapshot.changes_since(before, true));
        let changed = changes.filter(|(path, _)| !crate::project::layout::is_by_product(path));
        work.files_changed = changed.take(200).map(|(path, _)| path.to_owned()).collect();
        workspace.store.remove(&snapshot_name(&target))?;
    }
    let entry = change(workspace, &target, |entry| entry.apply(Some(report), workspace.config.max_retries))?;
    Ok(logged(workspace, standing(&target.id, &entry)))
}

/// The task that was dispatched as `target`, which has another id if a task was put in above it since.
fn follow(workspace: &Workspace, target: Target) -> Result<Target> {
    let mut ledger = workspace.ledger(&target.feature)?;
    let held = ledger.tasks.get(&target.id).filter(|entry| entry.agent.is_some());
    let Some(((plan, at), entry)) = target.task.as_ref().zip(held) else { return Ok(target) };
    let moved =
        plan.tasks.iter().find(|task| task.title == entry.title).filter(|_| plan.tasks[*at].title != entry.title);
    let Some(task) = moved else { return Ok(target) };
    let entry = ledger.tasks.remove(&target.id).unwrap_or_default();
    ledger.tasks.insert(task.id.clone(), entry);
    save(workspace, &target.feature, ledger)?;
    target::named(workspace, &task.id)
}

pub fn rule_on_task(workspace: &Workspace, id: &str, ruling: Ruling) -> Result<String> {
    let _lock = workspace.store.lock(LOCK)?;
    let target = target::named(workspace, id)?;
    let entry = change(workspace, &target, |entry| match ruling {
        Ruling::Block(note) => entry.block(note.unwrap_or_else(|| "it was set back by hand".to_owned())),
        Ruling::Reopen(_) if entry.failures > workspace.config.max_retries => {
            entry.block("it broke the build, with no retry left".to_owned())
        }
        Ruling::Reopen(note) => {
            (entry.stage, entry.agent, entry.note) = (Stage::Pending, None, note.or(entry.note.take()))
        }
        Ruling::Done => entry.apply(Some(TaskReport::Validated), workspace.config.max_retries),
    })?;
    Ok(logged(workspace, standing(&target.id, &entry)))
}

fn logged(workspace: &Workspace, outcome: String) -> String {
    workspace.log(log::LogKind::Task, None, &outcome);
    outcome
}

/// Changes a task's entry, and brings its plan, its siblings and `progress.md` in line. The caller holds the lock.
fn change(workspace: &Workspace, target: &Target, change: impl FnOnce(&mut Entry)) -> Result<Entry> {
    let mut ledger = workspace.ledger(&target.feature)?;
    let mut entry = ledger.tasks.remove(&target.id).unwrap_or_default();
    let broke_build = entry.last_failure.as_ref().is_some_and(|failure| failure.status == BROKE_BUILD);
    change(&mut entry);
    let changed = entry.clone();
    let Some((plan, at)) = &target.task else {
        if entry.stage == Stage::Complete {
            let tasks = active_plan::load(workspace, &target.feature)?.tasks;
            tasks.iter().try_for_each(|task| set_status(workspace, task, Status::Complete).map(drop))?;
        }
        ledger.build_due |= entry.stage == Stage::Complete;
        ledger.tasks.insert(target.id.clone(), entry);
        return save(workspace, &target.feature, ledger).map(|()| changed);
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
    if set_status(workspace, &plan.tasks[*at], status)? && status == Status::Complete {
        // The plan says so now, and if the user takes that back, nothing here should hold on to it.
        entry.stage = Stage::Pending;
    }
    ledger.tasks.insert(target.id.clone(), entry);
    let plan = active_plan::load(workspace, &target.feature)?;
    if status == Status::Complete {
        let graph = Graph::of(&plan);
        ledger.unbuilt.push(target.id.clone());
        let board = Board::of(&plan, &graph, &ledger, clock::now());
        ledger.build_due |= broke_build || board.closes_group(&graph, *at);
        let done = plan.tasks.iter().zip(&board.places).filter(|(_, place)| **place == Place::Done);
        let mut parents = done.filter(|(task, _)| task.is_parent() && !task.done());
        parents.try_for_each(|(task, _)| set_status(workspace, task, Status::Complete).map(drop))?;
    }
    save(workspace, &target.feature, ledger)?;
    write_progress(workspace, &target.feature, &plan)?;
    state_steps::follow(workspace, &target.feature).map(|_| changed)
}

pub(super) fn save(workspace: &Workspace, feature: &Feature, ledger: Ledger) -> Result<()> {
    workspace.store.update(TASKS, |ledgers: &mut Ledgers| drop(ledgers.insert(feature.path.clone(), ledger)))
}

/// False where the plan's format has no place for a status.
fn set_status(workspace: &Workspace, task: &plan::Task, status: Status) -> Result<bool> {
    let mut has_place = false;
    file::edit(&workspace.project.root, task.file.as_ref(), |source| {
        Ok(plan::with_status(source, task, status).inspect(|_| has_place = true).unwrap_or_else(|| source.to_owned()))
    })?;
    Ok(has_place)
}

pub(super) fn write_progress(workspace: &Workspace, feature: &Feature, plan: &Plan) -> Result<()> {
    let ledger = workspace.ledger(feature)?;
    let statuses = Board::of(plan, &Graph::of(plan), &ledger, clock::now()).statuses();
    let mut finished = progress::finished(&workspace.project, feature);
    finished.extend(
        ledger.tasks.into_iter().map(|(id, entry)| (id, entry.work)).filter(|(_, work)| *work != Default::default()),
    );
    progress::write(&workspace.project, feature, plan, &statuses, &finished)
}

fn standing(id: &str, entry: &Entry) -> String {
    match entry.stage {
        Stage::Complete => format!("{id} is complete."),
        Stage::Implemented => format!("{id} is built, and needs phasegate:validator."),
        Stage::Blocked => format!("{id} is blocked: {}. The user decides how it goes on.", blocked_note(Some(entry))),
        Stage::Pending if entry.failures > 0 => format!("{id} is ready for retry {}.", entry.failures),
        Stage::Pending => format!("{id} is pending."),
    }
}
