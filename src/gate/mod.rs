//! The decisions: facts in, verdict out, no I/O.

pub mod action;
pub mod angular;
pub mod next;
pub mod plan;
pub mod review;
pub mod secrets;
pub mod stop;
pub mod verification;

use serde::Serialize;

use crate::base::abridged;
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

    pub fn is_open(self) -> bool {
        matches!(self, State::Pass | State::Skipped | State::Off)
    }
}

/// Where one gate stands.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Standing {
    #[serde(skip)]
    pub gate: Gate,
    pub state: State,
    pub reason: String,
    pub mode: Mode,
    /// The errors, findings or failing output behind the reason.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub details: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suites: Vec<verification::SuiteStanding>,
    /// What opens it, as the rest of a sentence that starts with "Next:".
    #[serde(skip)]
    pub remedy: String,
    #[serde(skip)]
    pub is_waived: bool,
}

impl Standing {
    pub fn new(gate: Gate, state: State, reason: impl Into<String>) -> Self {
        Self {
            gate,
            state,
            reason: reason.into(),
            mode: Mode::Block,
            details: Vec::new(),
            suites: Vec::new(),
            remedy: String::new(),
            is_waived: false,
        }
    }

    pub fn opened_by(self, remedy: impl Into<String>) -> Self {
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

    /// Up to `limit` details. The tests' failing output is left out: it is long, and `verify` has shown it already.
    pub fn listed_details(&self, limit: usize) -> String {
        bulleted(&if self.gate == Gate::Tests { self.suite_lines() } else { self.details.clone() }, limit)
    }

    /// Where each suite stands, if there are several. Those that are due come first.
    pub fn suite_lines(&self) -> Vec<String> {
        let (due, idle): (Vec<_>, Vec<_>) =
            self.suites.iter().filter(|_| self.suites.len() > 1).partition(|own| own.due);
        due.into_iter().chain(idle).map(|own| format!("{}: {} (`{}`)", own.dir, own.word(), own.command)).collect()
    }

    pub fn off(gate: Gate, reason: &str) -> Self {
        Self { mode: Mode::Off, ..Self::new(gate, State::Off, reason) }
    }

    pub fn is_open(&self) -> bool {
        self.state.is_open()
    }
}

/// What becomes of an action. Later variants outrank earlier ones.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Pass,
    Warn(String),
    Ask(String),
    Deny(String),
}

impl Verdict {
    pub fn map(self, reword: impl FnOnce(String) -> String) -> Self {
        match self {
            Verdict::Pass => Verdict::Pass,
            Verdict::Warn(message) => Verdict::Warn(reword(message)),
            Verdict::Ask(message) => Verdict::Ask(reword(message)),
            Verdict::Deny(message) => Verdict::Deny(reword(message)),
        }
    }

    pub fn in_mode(mode: Mode, message: String) -> Self {
        match mode {
            Mode::Off => Verdict::Pass,
            Mode::Warn => Verdict::Warn(message),
            Mode::Ask => Verdict::Ask(message),
            Mode::Block => Verdict::Deny(message),
        }
    }
}

/// Up to `limit` of `items`, each on an indented line of its own.
pub fn bulleted(items: &[String], limit: usize) -> String {
    abridged(items, limit).map(|item| format!("\n  {item}")).collect()
}
