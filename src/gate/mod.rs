//! The decisions: facts in, verdict out, no I/O. `write`, `command` and `dispatch` list the rules for an action.

pub mod angular;
pub mod closing_line;
pub mod command;
pub mod dispatch;
pub mod end_of_turn;
pub mod next;
mod next_step;
pub mod plan;
mod refusal;
pub mod review;
pub mod secrets;
pub mod shipping;
pub mod verification;
pub mod write;

pub use next_step::NextStep;
pub use refusal::{Refusal, Verdict};
use serde::Serialize;

use crate::base::abridged;
use crate::base::page::Tone;
use crate::project::config::{Gate, Mode};
use crate::record::choices::Waiver;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Pass,
    Fail,
    Missing,
    Stale,
    Skipped,
    Unconfirmed,
    Off,
}

impl State {
    pub fn name(self) -> &'static str {
        ["pass", "fail", "missing", "stale", "skipped", "unconfirmed", "off"][self as usize]
    }

    pub fn mark(self) -> &'static str {
        ["✓", "✗", "○", "↻", "»", "?", "·"][self as usize]
    }

    pub fn tone(self) -> Tone {
        match self {
            State::Pass => Tone::Good,
            State::Fail => Tone::Bad,
            State::Off => Tone::Plain,
            _ => Tone::Doubtful,
        }
    }

    pub fn is_open(self) -> bool {
        matches!(self, State::Pass | State::Skipped | State::Off)
    }
}

/// Where one gate stands.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct GateStatus {
    #[serde(skip)]
    pub gate: Gate,
    pub state: State,
    pub reason: String,
    pub mode: Mode,
    /// The errors, findings or failing output behind the reason.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub details: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suites: Vec<verification::SuiteSummary>,
    /// What opens it, as the rest of a sentence that starts with "Next:".
    #[serde(skip)]
    pub remedy: NextStep,
    #[serde(skip)]
    pub is_waived: bool,
}

impl GateStatus {
    pub fn new(gate: Gate, state: State, reason: impl Into<String>) -> Self {
        Self {
            gate,
            state,
            reason: reason.into(),
            mode: Mode::Block,
            details: Vec::new(),
            suites: Vec::new(),
            remedy: NextStep::default(),
            is_waived: false,
        }
    }

    pub fn opened_by(self, remedy: impl Into<NextStep>) -> Self {
        Self { remedy: remedy.into(), ..self }
    }

    pub fn with_details(self, details: Vec<String>) -> Self {
        Self { details, ..self }
    }

    /// The standing once the user's waiver is counted. Real evidence says more than a waiver, so a pass stays one.
    pub fn under(self, mode: Mode, waiver: Option<&Waiver>) -> Self {
        let Some(waiver) = waiver.filter(|_| self.state != State::Pass) else { return Self { mode, ..self } };
        let reason = waiver.reason() + &waiver.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
        Self { mode, is_waived: true, suites: self.suites, ..Self::new(self.gate, State::Skipped, reason) }
    }

    /// The tests' failing output is left out: it is long, and `verify` has shown it already.
    pub fn listed_details(&self) -> Vec<String> {
        if self.gate == Gate::Tests { self.suite_lines() } else { self.details.clone() }
    }

    /// Where each suite stands, if there are several. Those that are due come first.
    pub fn suite_lines(&self) -> Vec<String> {
        let (due, idle): (Vec<_>, Vec<_>) =
            self.suites.iter().filter(|_| self.suites.len() > 1).partition(|own| own.due);
        due.into_iter().chain(idle).map(|own| format!("{}: {} (`{}`)", own.dir, own.word(), own.command)).collect()
    }

    pub fn summary(&self) -> String {
        format!("{} ({})", self.state.name(), self.reason)
    }

    pub fn off(gate: Gate, reason: &str) -> Self {
        Self { mode: Mode::Off, ..Self::new(gate, State::Off, reason) }
    }

    pub fn is_open(&self) -> bool {
        self.state.is_open()
    }
}

/// Up to `limit` of `items`, each on an indented line of its own.
pub fn bulleted(items: &[String], limit: usize) -> String {
    abridged(items, limit).map(|item| format!("\n  {item}")).collect()
}
