//! `phasegate status`

use std::path::Path;

use serde_json::{Value, json};

use super::output::{self, BAD, BOLD, DIM, DOUBTFUL, GOOD, paint, style_and_mark};
use super::{Exit, Json, register};
use crate::base::{Result, abridged, escape};
use crate::gate::{GateStatus, NextStep, State};
use crate::project::Project;
use crate::project::config::Mode;
use crate::workflow::{Workspace, active_plan, gate_status, next_step, ticks};

const BAR_CELLS: usize = 20;
const SHOWN_SUITES: usize = 12;
const SHOWN_DETAILS: usize = 3;
/// The width of a gate's row up to its reason, without its state.
const DETAILS_INDENT: usize = 18;

#[derive(clap::Args)]
pub struct Args {
    /// Print one line, for a status line; nothing outside a project
    #[arg(long, conflicts_with = "json")]
    line: bool,
    /// Cover every registered project
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    format: Json,
}

struct ProjectStatus {
    workspace: Workspace,
    gates: [GateStatus; 4],
    done: usize,
    total: usize,
    /// Empty for the status line, which does not show it and has to be quick.
    next: NextStep,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.all {
        return all_projects(args);
    }
    if args.line && Project::find(cwd).is_none() {
        return Ok(Exit::Done);
    }
    let status = ProjectStatus::of(super::open(cwd)?, args)?;
    if args.line {
        output::styled(&status.line());
        return Ok(Exit::Done);
    }
    if let Err(fault) = status.workspace.state() {
        output::warning(&fault.to_string());
    }
    if args.format.json {
        output::json(status.json());
    } else {
        output::styled(&status.page());
    }
    Ok(Exit::Done)
}

fn all_projects(args: &Args) -> Result<Exit> {
    let statuses = register::across_projects(|workspace| ProjectStatus::of(workspace, args))?;
    if args.format.json {
        let mut projects = Vec::new();
        for (root, status) in statuses {
            let mut entry = status.map_or_else(|error| json!({"error": error.to_string()}), |status| status.json());
            entry["root"] = root.into();
            projects.push(entry);
        }
        output::json(json!({ "projects": projects }));
        return Ok(Exit::Done);
    }
    if statuses.is_empty() {
        output::line("No project is registered. `phasegate register` adds the one that you are in.");
    }
    for (root, status) in statuses {
        let mut parts = vec![paint(BOLD, &root)];
        match status {
            Ok(status) if args.line => parts.push(status.line()),
            Ok(status) => parts.extend([status.line(), status.next_sentence()]),
            Err(error) => parts.push(paint(BAD, &error.to_string())),
        }
        output::styled(&parts.join(if args.line { " " } else { "\n  " }));
    }
    Ok(Exit::Done)
}

impl ProjectStatus {
    fn of(workspace: Workspace, args: &Args) -> Result<Self> {
        let gates = gate_status::all(&workspace)?;
        let next = if args.line { NextStep::default() } else { next_step::of(&workspace, &gates)? };
        let (done, total) = workspace.readable_plan().map_or((0, 0), |facts| (facts.done, facts.total));
        Ok(Self { workspace, gates, done, total, next })
    }

    fn plan_format(&self) -> Option<&'static str> {
        let loaded = self.workspace.readable_plan().map(|facts| facts.format);
        Some(loaded.or(self.workspace.feature.as_ref().map(|feature| feature.format))?.name())
    }

    /// Whether anything says how far the tasks are.
    fn has_progress(&self) -> bool {
        self.workspace.readable_plan().is_some_and(|facts| facts.count().is_some())
    }

    /// The ids of the ticked tasks with nothing behind them.
    fn empty_ticks(&self) -> Vec<String> {
        let feature = match &self.workspace.feature {
            Some(feature) if self.done > 0 => feature,
            _ => return Vec::new(),
        };
        let ticks =
            active_plan::load(&self.workspace, feature).and_then(|plan| ticks::empty_ticks(&self.workspace, &plan));
        ticks.unwrap_or_default().into_iter().map(|task| task.id).collect()
    }

    fn next_sentence(&self) -> String {
        escape::one_line(&self.next.sentence(self.workspace.client, None))
    }

    fn json(&self) -> Value {
        let feature = self.workspace.feature.as_ref();
        json!({
            "feature": feature.map(|feature| json!({
                "id": feature.id,
                "dir": feature.dir(),
                "format": self.plan_format(),
                "path": feature.path,
                "chosen_by": feature.chosen_by,
            })),
            "branch": self.workspace.project.branch(),
            "gates": super::gate::by_key(&self.gates),
            "tasks": {"total": self.total, "done": self.done},
            "empty_ticks": self.empty_ticks(),
            "next": self.next.words(self.workspace.client, None),
        })
    }

    fn line(&self) -> String {
        let mut line = escape::one_line(self.workspace.feature.as_ref().map_or("no feature", |feature| &feature.id));
        if self.has_progress() {
            line += &format!(" {}/{}", self.done, self.total);
        }
        for status in self.gates.iter().filter(|status| status.state != State::Off) {
            let (style, mark) = style_and_mark(status.state);
            let state = if status.state == State::Pass { mark } else { status.state.name() };
            line += &format!(" · {} {}", status.gate.name(), paint(style, state));
        }
        line
    }

    fn page(&self) -> String {
        let state_width = self.gates.iter().map(|status| status.state.name().len()).max().unwrap_or_default();
        let gates: Vec<String> = self.gates.iter().flat_map(|status| gate_lines(status, state_width)).collect();
        let mut blocks = vec![self.heading(), gates.join("\n")];
        if self.has_progress() {
            blocks.push(self.progress_bar());
        }
        blocks.push(self.next_sentence());
        blocks.join("\n\n")
    }

    fn heading(&self) -> String {
        let Some(feature) = &self.workspace.feature else { return paint(BOLD, "No active feature") };
        let format = self.plan_format().unwrap_or_default();
        let about = format!("{} · {format} · chosen by {}", feature.path, feature.chosen_by);
        format!("{}  {}", paint(BOLD, &feature.id), paint(DIM, &about))
    }

    fn progress_bar(&self) -> String {
        let empty_ticks = self.empty_ticks();
        let cells_for = |tasks: usize| tasks * BAR_CELLS / self.total.max(1);
        let ticked = cells_for(self.done);
        let built = cells_for(self.done.saturating_sub(empty_ticks.len()));
        let cells = [(GOOD, "█", built), (DOUBTFUL, "▒", ticked - built), (DIM, "░", BAR_CELLS - ticked)];
        let bar: String = cells.iter().map(|(style, cell, count)| paint(*style, &cell.repeat(*count))).collect();
        let mut line = format!("  {bar}  {} of {} tasks", self.done, self.total);
        if !empty_ticks.is_empty() {
            let named = abridged(&empty_ticks, SHOWN_DETAILS).collect::<Vec<_>>().join(", ");
            line += &paint(DOUBTFUL, &format!(" · ticked with nothing behind them: {named}"));
        }
        line
    }
}

/// A gate's row, and its suites and first details below it.
fn gate_lines(status: &GateStatus, state_width: usize) -> Vec<String> {
    let (style, mark) = style_and_mark(status.state);
    let mode = match status.mode {
        Mode::Warn if status.state == State::Fail => paint(DIM, " (only warns)"),
        Mode::Ask if !status.is_open() => paint(DIM, " (asks)"),
        _ => String::new(),
    };
    let state = paint(style, &format!("{:state_width$}", status.state.name()));
    let reason = escape::one_line(&status.reason);
    let mut lines = vec![format!("  {} {:10}  {state}  {reason}{mode}", paint(style, mark), status.gate.name())];

    let indent = " ".repeat(state_width + DETAILS_INDENT);
    let suites = [status.suite_lines(), status.check_lines()].concat();
    for detail in abridged(&suites, SHOWN_SUITES).chain(status.details.iter().take(SHOWN_DETAILS).cloned()) {
        lines.push(format!("{indent}{}", paint(DIM, &escape::short(&detail, 120))));
    }
    lines
}
