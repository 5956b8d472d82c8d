//! Finding the task that an id names, and whether an agent may be sent to it.

use super::Workspace;
use crate::base::{Error, Result, clock, nearest, paths};
use crate::dispatch::board::{self, Board, Place};
use crate::dispatch::brief::{self, Job};
use crate::gate::action::explain;
use crate::plan::{self, Format, Graph, Plan, Status, Substance};
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::progress;
use crate::record::tasks::{Entry, Ledger, Ledgers, TASKS, Work, Worker};

/// A task of the active plan, or a sprint document as a whole.
pub struct Target {
    pub feature: Feature,
    pub id: String,
    /// The plan and the task's place in it; `None` for a sprint document.
    pub task: Option<(Plan, usize)>,
}

impl Target {
    /// Where it stands, leaving aside what it waits for.
    pub fn place(&self, ledger: &Ledger) -> Place {
        let (format, status) = self
            .task
            .as_ref()
            .map_or((Format::Markdown, Status::Pending), |(plan, at)| (plan.format, plan.tasks[*at].status));
        board::own_place(format, status, ledger.tasks.get(&self.id), clock::now())
    }

    pub fn files(&self) -> &[String] {
        self.task.as_ref().map_or(&[], |(plan, at)| &plan.tasks[*at].files)
    }
}

impl Workspace {
    pub fn ledger(&self, feature: &Feature) -> Result<Ledger> {
        Ok(self.store.read::<Ledgers>(TASKS)?.remove(&feature.path).unwrap_or_default())
    }

    pub fn tasks_plan(&self, feature: &Feature) -> Result<Plan> {
        let plan = self.load_plan(feature)?;
        if plan.substance != Substance::Real || plan.tasks.is_empty() {
            return Err(Error::new(format!(
                "{} has no tasks yet; write them with /phasegate:decompose or /phasegate:plan",
                feature.id
            )));
        }
        Ok(plan)
    }

    /// What `text` names: an id, a sprint document's path, or a sentence that holds exactly one of those.
    pub fn target(&self, text: &str) -> Result<Target> {
        let words: Vec<&str> = text
            .split_whitespace()
            .take(200)
            .map(|word| word.trim_matches(['`', '"', '\'', ',', ':', ';', '(', ')', '*']).trim_end_matches('.'))
            .collect();
        let sprint = |word: &&str| {
            let path = paths::inside(&self.project.root, word.as_ref())
                .filter(|path| paths::is_markdown(word) && path.is_file())?;
            Some(self.project.relative(&path))
                .filter(|path| path.starts_with(".dev/sprints/") || path.starts_with(".dev/plans/"))
        };
        if let Some(path) = [text.trim()].iter().chain(&words).find_map(sprint) {
            return Ok(Target { feature: Feature::at(&path, "its dispatch"), id: path, task: None });
        }
        let feature = self.require_feature()?;
        if feature.is_sprint() {
            return Err(Error::new(format!("a sprint is one task, and its id is its path: {}", feature.path)));
        }
        let plan = self.tasks_plan(feature)?;
        let mut named: Vec<usize> = words.iter().filter_map(|word| plan.find(word)).collect();
        named.dedup();
        let is_only_ids = named.len() > 1 && words.iter().all(|word| *word == "and" || plan.find(word).is_some());
        let leading = || plan.find(words.first().filter(|_| !is_only_ids)?);
        let at = plan.find(text.trim()).or_else(leading).or(named.first().copied().filter(|_| named.len() == 1));
        let at = at.ok_or_else(|| {
            let typed =
                words.iter().find(|word| word.contains(|c: char| c.is_ascii_digit())).or(words.first()).unwrap_or(&"");
            let hint = nearest(typed, plan.tasks.iter().map(|task| task.id.as_str()))
                .map_or_else(|| "`phasegate next` lists the ready ones".to_owned(), |id| format!("did you mean {id}?"));
            Error::new(if named.len() > 1 {
                "that names several tasks; give just one id".to_owned()
            } else {
                format!("there is no task `{typed}`; {hint}")
            })
        })?;
        Ok(Target { feature: feature.clone(), id: plan.tasks[at].id.clone(), task: Some((plan, at)) })
    }

    pub fn brief(&self, target: &Target, worker: Worker) -> Result<String> {
        let ledger = self.ledger(&target.feature)?;
        let (job, entry) = (self.job(target, &ledger)?, ledger.tasks.get(&target.id).cloned().unwrap_or_default());
        let brief = if worker == Worker::Implementor { brief::implementor } else { brief::validator };
        brief(&self.project, &job, &entry).map_err(|error| error.relative_to(&self.project.root))
    }

    fn job(&self, target: &Target, ledger: &Ledger) -> Result<Job> {
        let Some((plan, at)) = &target.task else {
            let text = self.project.read(&target.id)?.unwrap_or_default();
            return Ok(Job { id: target.id.clone(), text, ..Job::default() });
        };
        let (task, committed) = (&plan.tasks[*at], progress::finished(&self.project, &target.feature));
        let finished = |task: &plan::Task| {
            let reported = ledger
                .tasks
                .get(&task.id)
                .map(|entry| &entry.work)
                .filter(|work| !work.files_written.is_empty())
                .or(committed.get(&task.id));
            (
                task.id.clone(),
                reported.cloned().unwrap_or_else(|| Work { files_written: task.files.clone(), ..Work::default() }),
            )
        };
        let is_done = |task: &&plan::Task| {
            board::own_place(plan.format, task.status, ledger.tasks.get(&task.id), clock::now()) == Place::Done
        };
        let documents = self
            .documents()
            .into_iter()
            .filter(|(name, path)| ["spec", "plan"].contains(name) && paths::is_markdown(path));
        // A check of the whole phase can't pass before its last task.
        let is_mid_phase = plan.phases.iter().any(|phase| phase.tasks.contains(at) && phase.tasks.last() != Some(at));
        let (criteria, phase_checks) = task
            .criteria
            .iter()
            .cloned()
            .partition(|criterion| !is_mid_phase || task.text.contains(criterion.as_str()));
        Ok(Job {
            id: task.id.clone(),
            title: task.title.clone(),
            text: task.text.clone(),
            criteria,
            phase_checks,
            files: task.files.clone(),
            context: task.context.clone(),
            documents: documents.map(|(_, path)| path).filter(|_| plan.format != Format::Taskfolder).collect(),
            dependencies: Graph::of(plan)
                .prerequisites(*at)
                .into_iter()
                .map(|at| &plan.tasks[at])
                .filter(is_done)
                .map(finished)
                .collect(),
        })
    }

    /// Whether a report on `id` counts although no dispatch of it is on record, as after `/clear`.
    pub fn takes_late_report(&self, id: &str) -> Result<bool> {
        let target = self.target(id)?;
        Ok(matches!(target.place(&self.ledger(&target.feature)?), Place::Ready | Place::Built))
    }

    /// Why `worker` may not be sent to `target` from `session`, if it may not.
    pub(super) fn objection(
        &self,
        target: &Target,
        ledger: &Ledger,
        worker: Worker,
        session: &str,
    ) -> Result<Option<String>> {
        let (id, now, entry) = (&target.id, clock::now(), ledger.tasks.get(&target.id));
        let is_at_work = entry
            .and_then(|entry| entry.agent.as_ref())
            .is_some_and(|agent| agent.agent_id.is_some() && agent.session == session);
        let reopen = format!("`phasegate task reopen {}`", crate::base::escape::shell_word(id));
        let own = match target.place(ledger) {
            Place::Blocked => Some(format!(
                "{id} is blocked: {}.\nNext: take it to the user, and then {reopen}.",
                blocked_note(entry)
            )),
            Place::Done if worker == Worker::Implementor => {
                Some(format!("{id} is complete.\nNext: `phasegate next`, or {reopen} to build it again."))
            }
            Place::Running if is_at_work => Some(format!(
                "An agent is still at work on {id}.\nNext: wait for its report, or if it is gone, {reopen}."
            )),
            _ => None,
        };
        let Some((plan, at)) = &target.task else { return Ok(own) };
        let check = self.standing(Gate::PlanCheck)?;
        if own.is_some() || !check.is_open() {
            return Ok(own
                .filter(|_| check.is_open())
                .or(Some(format!("No task is dispatched while {}", explain(&check)))));
        }
        let graph = Graph::of(plan);
        let board = Board::of(plan, &graph, ledger, now);
        let done: Vec<bool> = board.places.iter().map(|place| *place == Place::Done).collect();
        if !graph.unblocked(&done)[*at] {
            let unfinished: Vec<&str> = graph
                .prerequisites(*at)
                .into_iter()
                .filter(|before| !done[*before])
                .take(5)
                .map(|before| plan.tasks[before].id.as_str())
                .collect();
            let names = if unfinished.is_empty() { "an earlier task".to_owned() } else { unfinished.join(", ") };
            return Ok(Some(format!(
                "{id} waits for {names}, which must be finished first.\nNext: `phasegate next` lists what is ready."
            )));
        }
        let under_way = (0..plan.tasks.len()).filter(|other| {
            other != at
                && worker == Worker::Implementor
                && matches!(board.places[*other], Place::Running | Place::Built)
        });
        let clash = under_way
            .map(|other| &plan.tasks[other])
            .find_map(|other| Some((other, other.files.iter().find(|file| target.files().contains(file))?)));
        Ok(clash.map(|(other, file)| {
            format!(
                "{id} writes {file}, as does {}, which is under way.\nNext: wait until that is validated.",
                other.id
            )
        }))
    }
}

pub fn blocked_note(entry: Option<&Entry>) -> &str {
    entry.and_then(|entry| entry.note.as_deref()).unwrap_or("its task file says so").trim_end_matches('.')
}
