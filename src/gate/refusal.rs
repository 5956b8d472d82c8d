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
    /// Further lines, shown last.
    pub remarks: Vec<String>,
    /// The project's folder as a shell word, if the reader is elsewhere.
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

    /// For when damaged state or input keeps the gates from deciding. The user is asked, so that it neither opens a
    /// gate nor locks anybody out.
    pub fn cannot_tell(fault: impl fmt::Display) -> Self {
        Self::new(Mode::Ask, format!("Can't tell whether the gates allow this: {fault}"))
    }

    /// Why the gate of `status` is not open, after the words `lead`.
    pub fn explaining(lead: &str, status: &GateStatus) -> Self {
        let cause = format!("{lead}{}.", status.reason);
        Self { details: status.listed_details(), ..Self::deny(cause, status.remedy.clone()) }
    }

    /// The objection of a gate that is not open to `subject`, such as "Writing a.py".
    pub fn by_gate(subject: &str, status: &GateStatus, mode: Mode) -> Self {
        let verb = if mode == Mode::Block { "is held by" } else { "goes past" };
        let lead = format!("{subject} {verb} the {} gate: ", status.gate.name());
        Self { mode, gate: Some(status.gate), ..Self::explaining(&lead, status) }
    }

    /// The cause and its details, for the log.
    pub fn finding(&self) -> String {
        self.cause.clone() + &bulleted(&self.details, SHOWN_DETAILS)
    }

    /// The whole message. Of a denied command the user sees only the first line, so that holds the next step too.
    pub fn text(&self, client: Client) -> String {
        let mut text = self.cause.clone();
        if let Some(next) = &self.next {
            text.push(' ');
            text.push_str(&next.sentence(client, self.folder.as_deref()));
        }
        if let Some(gate) = self.waiver_to_offer() {
            text.push_str(" Only the user can waive this: ");
            text.push_str(&NextStep::default().waiver(gate).words(client, None));
        }
        text.push_str(&bulleted(&self.details, SHOWN_DETAILS));
        for remark in &self.remarks {
            text.push('\n');
            text.push_str(remark);
        }
        text
    }

    /// A gate's denial names its waiver, unless the next step does so already.
    fn waiver_to_offer(&self) -> Option<Gate> {
        let is_offered = self.next.as_ref().is_some_and(NextStep::offers_waiver);
        if self.mode == Mode::Block && !is_offered { self.gate } else { None }
    }
}
