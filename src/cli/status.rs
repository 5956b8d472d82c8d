//! `phasegate status`

use std::path::Path;

use serde_json::{Value, json};

use super::output::{self, BAD, BOLD, DIM, DOUBTFUL, GOOD, look, paint};
use super::{Exit, Json, register};
use crate::base::{Result, abridged, escape};
use crate::gate::{GateStatus, State};
use crate::project::Project;
use crate::project::config::Mode;
use crate::workflow::{Workspace, active_plan, claims, gate_status};

const BAR_CELLS: usize = 20;
const SHOWN_SUITES: usize = 12;
const SHOWN_DETAILS: usize = 3;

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

struct Status {
    workspace: Workspace,
    gates: [GateStatus; 4],
    done: usize,
    total: usize,
    next: String,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if args.all {
        return all(args);
    }
    if args.line && Project::find(cwd).is_none() {
        return Ok(Exit::Done);
    }
    let status = Status::of(super::open(cwd)?)?;
    if let Some(fault) = status.workspace.state().err().filter(|_| !args.line) {
        output::warning(&fault.to_string());
    }
    match args {
        Args { format: Json { json: true }, .. } => output::json(status.json()),
        Args { line: true, .. } => output::styled(&status.line()),
        _ => output::styled(&status.page()),
    }
    Ok(Exit::Done)
}

fn all(args: &Args) -> Result<Exit> {
    let statuses = register::across_projects(Status::of)?;
    if args.format.json {
        let entry = |(root, status): &(String, Result<Status>)| {
            let mut entry = status.as_ref().map_or_else(|error| json!({"error": error.to_string()}), Status::json);
            entry["root"] = root.as_str().into();
            entry
        };
        output::json(json!({"projects": statuses.iter().map(entry).collect::<Vec<_>>()}));
        return Ok(Exit::Done);
    }
    if statuses.is_empty() {
        output::line("No project is registered. `phasegate register` adds the one that you are in.");
    }
    for (root, status) in statuses {
        let (gap, root) = (if args.line { " " } else { "\n  " }, paint(BOLD, &root));
        output::styled(&match status {
            Ok(status) if args.line => format!("{root}{gap}{}", status.line()),
            Ok(status) => format!("{root}{gap}{}{gap}Next: {}", status.line(), escape::one_line(&status.next)),
            Err(error) => format!("{root}{gap}{}", paint(BAD, &error.to_string())),
        });
    }
    Ok(Exit::Done)
}

impl Status {
    fn of(workspace: Workspace) -> Result<Self> {
        let gates = gate_status::all(&workspace)?;
        let (done, total) = workspace.readable_plan().map_or((0, 0), |facts| (facts.done, facts.total));
        Ok(Self { next: gate_status::next_step(&workspace, &gates)?, workspace, gates, done, total })
    }

    fn format(&self) -> Option<&'static str> {
        let loaded = self.workspace.readable_plan().map(|facts| facts.format);
        Some(loaded.or(self.workspace.feature.as_ref().map(|feature| feature.format))?.name())
    }

    fn is_tracked(&self) -> bool {
        self.workspace.readable_plan().is_some_and(|facts| facts.count().is_some())
    }

    fn empty_ticks(&self) -> Vec<String> {
        let feature = self.workspace.feature.as_ref().filter(|_| self.done > 0);
        let plan = feature.and_then(|feature| active_plan::load(&self.workspace, feature).ok());
        let ticks = plan.and_then(|plan| claims::empty_ticks(&self.workspace, &plan).ok());
        ticks.into_iter().flatten().map(|own| own.id).collect()
    }

    fn json(&self) -> Value {
        let feature = self.workspace.feature.as_ref();
        json!({
            "feature": feature.map(|feature| json!({
                "id": feature.id,
                "dir": feature.dir(),
                "format": self.format(),
                "path": feature.path,
                "chosen_by": feature.chosen_by,
            })),
            "branch": self.workspace.project.branch(),
            "gates": super::gate::by_key(&self.gates),
            "tasks": {"total": self.total, "done": self.done},
            "empty_ticks": self.empty_ticks(),
            "next": self.next,
        })
    }

    fn line(&self) -> String {
        let name = self.workspace.feature.as_ref().map_or("no feature", |feature| &feature.id);
        let tasks = if self.is_tracked() { format!(" {}/{}", self.done, self.total) } else { String::new() };
        let gates = self.gates.iter().filter(|gate| gate.state != State::Off).map(|gate| {
            let (style, mark) = look(gate.state);
            let state = if gate.state == State::Pass { mark } else { gate.state.name() };
            format!(" · {} {}", gate.gate.name(), paint(style, state))
        });
        format!("{}{tasks}{}", escape::one_line(name), gates.collect::<String>())
    }

    fn page(&self) -> String {
        let mut page = match &self.workspace.feature {
            Some(feature) => {
                let about = format!(
                    "{} · {} · chosen by {}",
                    feature.path,
                    self.format().unwrap_or_default(),
                    feature.chosen_by
                );
                format!("{}  {}\n\n", paint(BOLD, &feature.id), paint(DIM, &about))
            }
            None => format!("{}\n\n", paint(BOLD, "No active feature")),
        };
        let width = self.gates.iter().map(|gate| gate.state.name().len()).max().unwrap_or_default();
        for gate in &self.gates {
            let (style, mark) = look(gate.state);
            let mode = match gate.mode {
                Mode::Warn if gate.state == State::Fail => paint(DIM, " (only warns)"),
                Mode::Ask if !gate.is_open() => paint(DIM, " (asks)"),
                _ => String::new(),
            };
            let state = paint(style, &format!("{:width$}", gate.state.name()));
            page += &format!(
                "  {} {:10}  {state}  {}{mode}\n",
                paint(style, mark),
                gate.gate.name(),
                escape::one_line(&gate.reason)
            );
            let (suites, own) = (gate.suite_lines(), gate.details.iter().take(SHOWN_DETAILS).cloned());
            let details = abridged(&suites, SHOWN_SUITES).chain(own);
            let details = details.map(|detail| escape::short(&detail, 120));
            page.extend(details.map(|detail| format!("{:indent$}{}\n", "", paint(DIM, &detail), indent = width + 18)));
        }
        if let Some(filled) = (self.done * BAR_CELLS).checked_div(self.total).filter(|_| self.is_tracked()) {
            let empty = self.empty_ticks();
            let backed = self.done.saturating_sub(empty.len()) * BAR_CELLS / self.total;
            let cells = [(GOOD, "█", backed), (DOUBTFUL, "▒", filled - backed), (DIM, "░", BAR_CELLS - filled)];
            let bar: String = cells.iter().map(|(style, cell, count)| paint(*style, &cell.repeat(*count))).collect();
            let named = abridged(&empty, SHOWN_DETAILS).collect::<Vec<_>>().join(", ");
            let doubt = if empty.is_empty() {
                named
            } else {
                paint(DOUBTFUL, &format!(" · ticked with nothing behind them: {named}"))
            };
            page += &format!("\n  {bar}  {} of {} tasks{doubt}\n", self.done, self.total);
        }
        page + &format!("\n{} {}", paint(BOLD, "Next:"), escape::one_line(&self.next))
    }
}
