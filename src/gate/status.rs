//! The status of a gate: its state, the reason, and what would open it.

use serde::Serialize;

use super::NextStep;
use crate::base::abridged;
use crate::base::page::Tone;
use crate::project::config::{Gate, Mode};
use crate::record::branch_state::Waiver;
use crate::record::evidence::CheckKind;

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
        match self {
            State::Pass => "pass",
            State::Fail => "fail",
            State::Missing => "missing",
            State::Stale => "stale",
            State::Skipped => "skipped",
            State::Unconfirmed => "unconfirmed",
            State::Off => "off",
        }
    }

    pub fn mark(self) -> &'static str {
        match self {
            State::Pass => "✓",
            State::Fail => "✗",
            State::Missing => "○",
            State::Stale => "↻",
            State::Skipped => "»",
            State::Unconfirmed => "?",
            State::Off => "·",
        }
    }

    pub fn tone(self) -> Tone {
        match self {
            State::Pass => Tone::Good,
            State::Fail => Tone::Bad,
            State::Off => Tone::Plain,
            State::Missing | State::Stale | State::Skipped | State::Unconfirmed => Tone::Doubtful,
        }
    }

    pub fn is_open(self) -> bool {
        matches!(self, State::Pass | State::Skipped | State::Off)
    }
}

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
    pub suites: Vec<SuiteSummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<CheckSummary>,
    /// What opens it.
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
            checks: Vec::new(),
            remedy: NextStep::default(),
            is_waived: false,
        }
    }

    pub fn off(gate: Gate, reason: &str) -> Self {
        Self { mode: Mode::Off, ..Self::new(gate, State::Off, reason) }
    }

    pub fn opened_by(self, remedy: impl Into<NextStep>) -> Self {
        Self { remedy: remedy.into(), ..self }
    }

    pub fn with_details(self, details: Vec<String>) -> Self {
        Self { details, ..self }
    }

    /// The status under the configured `mode` and the user's waiver. Evidence says more than a waiver, so a pass stays one.
    pub fn with_mode_and_waiver(self, mode: Mode, waiver: Option<&Waiver>) -> Self {
        let waiver = match waiver {
            Some(waiver) if self.state != State::Pass => waiver,
            _ => return Self { mode, ..self },
        };
        let reason = match &waiver.note {
            Some(note) => format!("{}: {note}", waiver.reason()),
            None => waiver.reason(),
        };
        Self {
            mode,
            is_waived: true,
            suites: self.suites,
            checks: self.checks,
            ..Self::new(self.gate, State::Skipped, reason)
        }
    }

    pub fn is_open(&self) -> bool {
        self.state.is_open()
    }

    /// Whether this is the tests gate of a project in which no suite was found.
    pub fn has_no_test_command(&self) -> bool {
        self.gate == Gate::Tests && self.state == State::Skipped && !self.is_waived && self.suites.is_empty()
    }

    /// The tests' failing output is left out: it is long, and `verify` has shown it already.
    pub fn listed_details(&self) -> Vec<String> {
        if self.gate == Gate::Tests { self.suite_lines() } else { self.details.clone() }
    }

    /// A line for each suite, if there are several. Those that are due come first.
    pub fn suite_lines(&self) -> Vec<String> {
        if self.suites.len() < 2 {
            return Vec::new();
        }
        let mut suites: Vec<&SuiteSummary> = self.suites.iter().collect();
        suites.sort_by_key(|suite| !suite.due);
        suites.iter().map(|suite| format!("{}: {} (`{}`)", suite.dir, suite.word(), suite.command)).collect()
    }

    /// A line for each check that is due.
    pub fn check_lines(&self) -> Vec<String> {
        let line = |check: &CheckSummary| {
            format!("{} in {}: {} (`{}`)", check.kind.name(), check.dir, check.state.name(), check.command)
        };
        self.checks.iter().filter(|check| check.due).map(line).collect()
    }

    pub fn summary(&self) -> String {
        format!("{} ({})", self.state.name(), self.reason)
    }
}

/// One suite, as commands and records show it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct SuiteSummary {
    pub dir: String,
    pub command: String,
    pub due: bool,
    pub state: State,
    pub tests: Option<usize>,
    #[serde(skip)]
    pub passed: Option<usize>,
    pub skipped: usize,
    pub failing: Vec<String>,
    pub flaky: Vec<String>,
}

impl SuiteSummary {
    /// Whether it has no result and needs none.
    fn needs_no_result(&self) -> bool {
        !self.due && matches!(self.state, State::Missing | State::Stale)
    }

    pub fn word(&self) -> &'static str {
        if self.needs_no_result() { "not due" } else { self.state.name() }
    }

    /// The state whose mark and colour it gets.
    pub fn shown_state(&self) -> State {
        if self.needs_no_result() { State::Off } else { self.state }
    }
}

/// One check, as commands show it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct CheckSummary {
    pub dir: String,
    pub command: String,
    pub kind: CheckKind,
    pub slow: bool,
    pub due: bool,
    pub state: State,
}

/// "lint, types": the kinds of which every due check passed.
pub fn passed_kinds(checks: &[CheckSummary]) -> Option<String> {
    let mut kinds: Vec<CheckKind> = checks.iter().filter(|check| check.due).map(|check| check.kind).collect();
    kinds.sort();
    kinds.dedup();
    kinds.retain(|kind| checks.iter().all(|check| check.kind != *kind || !check.due || check.state == State::Pass));
    (!kinds.is_empty()).then(|| kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", "))
}

/// Up to `limit` of `items`, each on an indented line of its own.
pub fn bulleted(items: &[String], limit: usize) -> String {
    abridged(items, limit).map(|item| format!("\n  {item}")).collect()
}
