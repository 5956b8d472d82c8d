//! Finding the task that an id names, and the brief for it.

use crate::base::{Error, Result, clock, nearest, paths};
use crate::dispatch::board::{self, Place};
use crate::dispatch::brief::{self, Job};
use crate::plan::{self, Format, Graph, Plan, Status, Substance};
use crate::project::feature::Feature;
use crate::record::progress;
use crate::record::tasks::{Ledger, Work, Worker};
use crate::workflow::{Workspace, active_plan};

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
        let planned = self.task.as_ref().map(|(plan, at)| (plan.format, plan.tasks[*at].status));
        let (format, status) = planned.unwrap_or((Format::Markdown, Status::Pending));
        board::own_place(format, status, ledger.tasks.get(&self.id), clock::now())
    }

    pub fn files(&self) -> &[String] {
        self.task.as_ref().map_or(&[], |(plan, at)| &plan.tasks[*at].files)
    }
}

pub fn tasks_plan(workspace: &Workspace, feature: &Feature) -> Result<Plan> {
    let plan = active_plan::load(workspace, feature)?;
    if plan.substance != Substance::Real || plan.tasks.is_empty() {
        let id = &feature.id;
        return Err(Error::new(format!(
            "{id} has no tasks yet; write them with /phasegate:decompose or /phasegate:plan"
        )));
    }
    Ok(plan)
}

/// What `text` names: an id, a sprint document's path, or a sentence that holds exactly one of those.
pub fn named(workspace: &Workspace, text: &str) -> Result<Target> {
    let words: Vec<&str> = text
        .split_whitespace()
        .take(200)
        .map(|word| word.trim_matches(['`', '"', '\'', ',', ':', ';', '(', ')', '*']).trim_end_matches('.'))
        .collect();
    let sprint = |word: &&str| {
        let path = paths::inside(&workspace.project.root, word.as_ref())
            .filter(|path| paths::is_markdown(word) && path.is_file())?;
        Some(workspace.project.relative(&path))
            .filter(|path| path.starts_with(".dev/sprints/") || path.starts_with(".dev/plans/"))
    };
    if let Some(path) = [text.trim()].iter().chain(&words).find_map(sprint) {
        return Ok(Target { feature: Feature::at(&path, "its dispatch"), id: path, task: None });
    }
    let feature = workspace.require_feature()?;
    if feature.is_sprint() {
        return Err(Error::new(format!("a sprint is one task, and its id is its path: {}", feature.path)));
    }
    let plan = tasks_plan(workspace, feature)?;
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

pub fn brief(workspace: &Workspace, target: &Target, worker: Worker) -> Result<String> {
    let ledger = workspace.ledger(&target.feature)?;
    let (job, entry) = (job(workspace, target, &ledger)?, ledger.tasks.get(&target.id).cloned().unwrap_or_default());
    let brief = if worker == Worker::Implementor { brief::implementor } else { brief::validator };
    brief(&workspace.project, &job, &entry).map_err(|error| error.relative_to(&workspace.project.root))
}

fn job(workspace: &Workspace, target: &Target, ledger: &Ledger) -> Result<Job> {
    let Some((plan, at)) = &target.task else {
        let text = workspace.project.read(&target.id)?.unwrap_or_default();
        return Ok(Job { id: target.id.clone(), text, ..Job::default() });
    };
    let (task, committed) = (&plan.tasks[*at], progress::finished(&workspace.project, &target.feature));
    let finished = |task: &plan::Task| {
        let reported = ledger.tasks.get(&task.id).map(|own| &own.work).filter(|work| !work.files_written.is_empty());
        let planned = || Work { files_written: task.files.clone(), ..Work::default() };
        (task.id.clone(), reported.or(committed.get(&task.id)).cloned().unwrap_or_else(planned))
    };
    let is_done = |task: &&plan::Task| {
        board::own_place(plan.format, task.status, ledger.tasks.get(&task.id), clock::now()) == Place::Done
    };
    let documents = active_plan::documents(workspace)
        .into_iter()
        .filter(|(name, path)| ["spec", "plan"].contains(name) && paths::is_markdown(path));
    // A check of the whole phase can't pass before its last task.
    let is_mid_phase = plan.phases.iter().any(|phase| phase.tasks.contains(at) && phase.tasks.last() != Some(at));
    let (criteria, phase_checks) =
        task.criteria.iter().cloned().partition(|criterion| !is_mid_phase || task.text.contains(criterion.as_str()));
    let before = Graph::of(plan).prerequisites(*at);
    Ok(Job {
        id: task.id.clone(),
        title: task.title.clone(),
        text: task.text.clone(),
        criteria,
        phase_checks,
        files: task.files.clone(),
        context: task.context.clone(),
        documents: documents.map(|(_, path)| path).filter(|_| plan.format != Format::Taskfolder).collect(),
        dependencies: before.into_iter().map(|at| &plan.tasks[at]).filter(is_done).map(finished).collect(),
    })
}

/// Whether a report on `id` counts although no dispatch of it is on record, as after `/clear`.
pub fn takes_late_report(workspace: &Workspace, id: &str) -> Result<bool> {
    let target = named(workspace, id)?;
    Ok(matches!(target.place(&workspace.ledger(&target.feature)?), Place::Ready | Place::Built))
}
