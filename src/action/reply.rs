//! The answer to an action. It can't allow one: only the client and its user do that.

use crate::client::Client;
use crate::gate::{Refusal, Verdict};
use crate::project::config::Mode;

#[derive(Debug, Clone, Default)]
pub struct Reply {
    pub refusals: Vec<Refusal>,
    /// At the end of a turn, a message here makes the agent continue.
    pub for_agent: Vec<String>,
    pub for_user: Vec<String>,
    /// The prompt or the command that is used in place of the one given.
    pub replacement_input: Option<String>,
    pub time_needed: Option<TimeNeeded>,
}

/// How long a command that runs the tests may take.
#[derive(Debug, Clone, Copy)]
pub struct TimeNeeded {
    pub seconds_for_one_suite: usize,
    pub seconds_for_all_suites: usize,
}

impl Reply {
    /// A warning stops nothing, so it becomes a message.
    pub fn for_verdict(verdict: Verdict, client: Client) -> Self {
        match verdict {
            None => Self::default(),
            Some(warning) if warning.mode == Mode::Warn => Self::to_both(warning.text(client)),
            Some(refusal) => Self::refusing(refusal),
        }
    }

    pub fn refusing(refusal: Refusal) -> Self {
        Self { refusals: vec![refusal], ..Self::default() }
    }

    pub fn to_agent(text: impl Into<String>) -> Self {
        Self { for_agent: vec![text.into()], ..Self::default() }
    }

    pub fn to_user(text: impl Into<String>) -> Self {
        Self { for_user: vec![text.into()], ..Self::default() }
    }

    pub fn to_both(text: String) -> Self {
        Self::to_agent(&text).and(Self::to_user(text))
    }

    pub fn replacing_input(text: String) -> Self {
        Self { replacement_input: Some(text), ..Self::default() }
    }

    pub fn denial(&self) -> Option<&Refusal> {
        self.refusals.iter().find(|refusal| refusal.mode == Mode::Block)
    }

    /// Both replies in one, without repetitions.
    pub fn and(mut self, other: Self) -> Self {
        for refusal in other.refusals {
            if !self.refusals.contains(&refusal) {
                self.refusals.push(refusal);
            }
        }
        append_messages(&mut self.for_agent, other.for_agent);
        append_messages(&mut self.for_user, other.for_user);
        Self {
            replacement_input: self.replacement_input.or(other.replacement_input),
            time_needed: self.time_needed.or(other.time_needed),
            ..self
        }
    }
}

fn append_messages(messages: &mut Vec<String>, more: Vec<String>) {
    messages.extend(more.into_iter().filter(|message| !message.is_empty()));
    messages.dedup();
}
