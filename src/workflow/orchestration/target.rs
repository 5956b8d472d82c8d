//! Finding the task that an id or a prompt names.

use crate::base::{Error, Result, clock, hash, nearest, paths};
use crate::dispatch::board::{self, TaskState};
use crate::plan::{Format, Plan, Status, Substance};
use crate::project::Project;
use crate::project::feature::Feature;
use crate::record::tasks::Ledger;
use crate::workflow::{Workspace, active_plan};

/// How far into a prompt an id is looked for.
const MAX_WORDS: usize = 200;

/// A task of the active plan, or a sprint document as a whole.
pub struct Target {
    pub feature: Feature,
    pub id: String,
    /// The plan and the task's index in it; `None` for a sprint document.
    pub task: Option<(Plan, usize)>,
}

impl Target {
    /// Where it stands, leaving aside what it waits for.
    pub fn state(&self, ledger: &Ledger) -> TaskState {
        let entry = ledger.tasks.get(&self.id);
        match &self.task {
            Some((plan, index)) => board::state_of_task(plan.format, plan.tasks[*index].status, entry, clock::now()),
            None => board::state_of_task(Format::Markdown, Status::Pending, entry, clock::now()),
        }
    }

    /// The name in the store of the snapshot that is taken when its implementor starts.
    pub(super) fn snapshot_name(&self) -> String {
        format!("snapshots/{}.bin", hash::of_parts([&self.feature.path, &self.id]))
    }
}

/// The plan of `feature`, which must have tasks.
pub(super) fn plan_with_tasks(workspace: &Workspace, feature: &Feature) -> Result<Plan> {
    let plan = active_plan::load(workspace, feature)?;
    if plan.substance != Substance::Real || plan.tasks.is_empty() {
        return Err(Error::new(format!(
            "{} has no tasks yet; write them with {} or {}",
            feature.id,
            workspace.client.skill("decompose"),
            workspace.client.skill("plan")
        )));
    }
    Ok(plan)
}

/// What `text` names: an id, a sprint document's path, or a sentence that holds exactly one of those.
pub fn named(workspace: &Workspace, text: &str) -> Result<Target> {
    let text = text.trim();
    let words: Vec<&str> = text.split_whitespace().take(MAX_WORDS).map(without_punctuation).collect();
    if let Some(path) = [text].iter().chain(&words).find_map(|word| sprint_path(&workspace.project, word)) {
        return Ok(Target { feature: Feature::at(&path, "its dispatch"), id: path, task: None });
    }
    let feature = workspace.require_feature()?;
    if feature.is_sprint() {
        return Err(Error::new(format!("a sprint is one task, and its id is its path: {}", feature.path)));
    }
    let plan = plan_with_tasks(workspace, feature)?;
    let index = match plan.find(text) {
        Some(index) => index,
        None => task_in_sentence(&plan, &words)?,
    };
    Ok(Target { feature: feature.clone(), id: plan.tasks[index].id.clone(), task: Some((plan, index)) })
}

fn without_punctuation(word: &str) -> &str {
    word.trim_matches(['`', '"', '\'', ',', ':', ';', '(', ')', '*']).trim_end_matches('.')
}

/// The path from the project's root, if `word` names a sprint document.
fn sprint_path(project: &Project, word: &str) -> Option<String> {
    if !paths::is_markdown(word) {
        return None;
    }
    let file = paths::inside(&project.root, word.as_ref()).filter(|file| file.is_file())?;
    let path = project.relative(&file);
    let is_sprint = path.starts_with(".dev/sprints/") || path.starts_with(".dev/plans/");
    is_sprint.then_some(path)
}

/// A sentence that starts with an id is about that task, whichever others it mentions. A bare list of ids is not.
fn task_in_sentence(plan: &Plan, words: &[&str]) -> Result<usize> {
    let mut mentioned: Vec<usize> = words.iter().filter_map(|word| plan.find(word)).collect();
    mentioned.dedup();
    match mentioned[..] {
        [] => Err(no_such_task(plan, words)),
        [only] => Ok(only),
        [first, ..] => {
            let starts_with_id = words.first().is_some_and(|word| plan.find(word).is_some());
            let is_list_of_ids = words.iter().all(|word| *word == "and" || plan.find(word).is_some());
            if starts_with_id && !is_list_of_ids {
                Ok(first)
            } else {
                Err(Error::new("that names several tasks; give just one id"))
            }
        }
    }
}

fn no_such_task(plan: &Plan, words: &[&str]) -> Error {
    let with_digit = words.iter().find(|word| word.contains(|c: char| c.is_ascii_digit()));
    let typed = with_digit.or(words.first()).copied().unwrap_or_default();
    let hint = match nearest(typed, plan.tasks.iter().map(|task| task.id.as_str())) {
        Some(id) => format!("did you mean {id}?"),
        None => "`phasegate next` lists the ready ones".to_owned(),
    };
    Error::new(format!("there is no task `{typed}`; {hint}"))
}

/// Whether a report on `id` counts although no dispatch of it is on record, as after the session was cleared.
pub fn takes_late_report(workspace: &Workspace, id: &str) -> Result<bool> {
    let target = named(workspace, id)?;
    let ledger = workspace.ledger(&target.feature)?;
    Ok(matches!(target.state(&ledger), TaskState::Ready | TaskState::Built))
}
