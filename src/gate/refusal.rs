//! An objection to an action, as data, and the one place that words it.

use std::fmt;

use super::{GateStatus, NextStep, bulleted};
use crate::client::Client;
use crate::project::config::{Gate, Mode};

const SHOWN_DETAILS: usize = 5;

/// `None` lets the action pass.
pub type Verdict = Option<Refusal>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    /// `Block` denies, `Ask` leaves it to the user and `Warn` only tells.
    pub mode: Mode,
    /// The gate that objects, which the user can waive.
    pub gate: Option<Gate>,
    pub cause: String,
    pub details: Vec<String>,
    pub next: Option<NextStep>,
    pub remarks: Vec<String>,
    pub folder: Option<String>,
}

impl Refusal {
    pub fn new(mode: Mode, cause: impl Into<String>) -> Self {
        Self {
            mode,
            gate: None,
            cause: cause.into(),
            details: Vec::new(),
            next: None,
            remarks: Vec::new(),
            folder: None,
        }
    }

    pub fn deny(cause: impl Into<String>, next: impl Into<NextStep>) -> Self {
        Self { next: Some(next.into()), ..Self::new(Mode::Block, cause) }
    }

    /// Damage opens no gate and locks nobody out: the user decides.
    pub fn cannot_tell(fault: impl fmt::Display) -> Self {
        Self::new(Mode::Ask, format!("Can't tell whether the gates allow this: {fault}"))
    }

    /// Why the gate of `standing` is shut, after the words `lead`.
    pub fn explaining(lead: &str, standing: &GateStatus) -> Self {
        let cause = format!("{lead}{}.", standing.reason);
        Self { details: standing.listed_details(), ..Self::deny(cause, standing.remedy.clone()) }
    }

    /// What a shut gate makes of `subject`.
    pub fn by_gate(subject: &str, standing: &GateStatus, mode: Mode) -> Self {
        let verb = if mode == Mode::Block { "is held by" } else { "goes past" };
        let lead = format!("{subject} {verb} the {} gate: ", standing.gate.name());
        Self { mode, gate: Some(standing.gate), ..Self::explaining(&lead, standing) }
    }

    /// The cause and its details.
    pub fn finding(&self) -> String {
        self.cause.clone() + &bulleted(&self.details, SHOWN_DETAILS)
    }
}

/// Of a denied command the user sees only the first line, so that holds the way on too.
impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let next =
            self.next.as_ref().map(|next| format!(" {}", next.sentence(Client::default(), self.folder.as_deref())));
        let next = next.unwrap_or_default();
        let waivable = self.gate.filter(|_| self.mode == Mode::Block && !next.contains("/phasegate:skip"));
        let waiver = waivable.map(|gate| format!(" Only the user can waive this: /phasegate:skip {}", gate.name()));
        write!(out, "{}{next}{}{}", self.cause, waiver.unwrap_or_default(), bulleted(&self.details, SHOWN_DETAILS))?;
        self.remarks.iter().try_for_each(|line| write!(out, "\n{line}"))
    }
}
