//! Where each task stands, and the orchestrator's next step.

use super::target;
use crate::base::{Result, clock, escape};
use crate::dispatch::board::{Board, Place};
use crate::gate::GateStatus;
use crate::plan::Graph;
use crate::project::config::Gate;
use crate::project::feature::Feature;
use crate::record::tasks::Ledger;
use crate::workflow::verification;
use crate::workflow::{Workspace, gate_status};

pub struct Outlook {
    pub rows: Vec<Row>,
    pub ledger: Ledger,
    /// The plan passes its check, or needs none.
    pub is_sound: bool,
    pub is_build_due: bool,
    check: GateStatus,
}

impl Outlook {
    pub fn of(workspace: &Workspace) -> Result<Self> {
        let feature = workspace.require_feature()?;
        let (ledger, check) = (workspace.ledger(feature)?, gate_status::of(workspace, Gate::PlanCheck)?);
        let is_sound = feature.is_sprint() || check.is_open();
        let mut rows = (if feature.is_sprint() { sprint_row } else { task_rows })(workspace, feature, &ledger)?;
        rows.iter_mut()
            .filter(|row| row.place == Place::Ready && !is_sound)
            .for_each(|row| row.place = Place::WaitsForDependency);
        let is_build_due = ledger.build_due && verification::build_command(workspace)?.is_some();
        Ok(Self { rows, ledger, is_sound, is_build_due, check })
    }

    pub fn ids(&self, wanted: fn(Place) -> bool) -> Vec<&str> {
        self.rows.iter().filter(|row| wanted(row.place)).map(|row| row.id.as_str()).collect()
    }

    pub fn step(&self) -> String {
        let (ready, built) = (self.ids(|place| place == Place::Ready), self.ids(|place| place == Place::Built));
        let (running, open) = (self.ids(|place| place == Place::Running), self.ids(|place| place != Place::Done));
        match self.ledger.build_suspects.as_deref() {
            _ if !self.is_sound => format!("{}, so no task is ready: {}", self.check.reason, self.check.remedy),
            _ if !built.is_empty() => format!("dispatch phasegate:validator for {}", built.join(", ")),
            Some([suspect, ..]) => {
                format!("the build check failed: run `phasegate task reopen {}`", escape::shell_word(suspect))
            }
            Some([]) => "the build check failed and names no task: take it to the user, and once it is mended run \
                     `phasegate verify --build`"
                .to_owned(),
            None if self.is_build_due => "run `phasegate verify --build`".to_owned(),
            None if !ready.is_empty() => format!("dispatch phasegate:implementor for {}", ready.join(", ")),
            None if !running.is_empty() => {
                "wait for the running tasks; `phasegate task reopen ID` frees one that nobody is working on".to_owned()
            }
            None if !open.is_empty() => "take the blocked tasks to the user".to_owned(),
            None => "every task is complete: run `phasegate verify && phasegate build finish`".to_owned(),
        }
    }
}

pub struct Row {
    pub id: String,
    pub title: String,
    pub place: Place,
    /// The task that writes the file for which this one waits.
    pub behind: Option<String>,
}

fn task_rows(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<Vec<Row>> {
    let plan = target::tasks_plan(workspace, feature)?;
    let board = Board::of(&plan, &Graph::of(&plan), ledger, clock::now());
    let row = |at: &usize| {
        let (task, place) = (&plan.tasks[*at], board.places[*at]);
        let behind = if let Place::WaitsForFile(other) = place { Some(plan.tasks[other].id.clone()) } else { None };
        Row { id: task.id.clone(), title: task.title.clone(), place, behind }
    };
    Ok(board.order.iter().map(row).collect())
}

fn sprint_row(workspace: &Workspace, feature: &Feature, ledger: &Ledger) -> Result<Vec<Row>> {
    let target = target::named(workspace, &feature.path)?;
    Ok(vec![Row { place: target.place(ledger), id: target.id, title: feature.id.clone(), behind: None }])
}
