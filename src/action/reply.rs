//! What comes of an action. There is no way to allow one: that is the client's and its user's to do.

use std::ops::Range;

use crate::gate::{Refusal, Verdict};
use crate::project::config::Mode;

#[derive(Debug, Clone, Default)]
pub struct Reply {
    pub refusals: Vec<Refusal>,
    /// At the end of a turn, this makes it go on.
    pub for_agent: Vec<String>,
    pub for_user: Vec<String>,
    /// The prompt or the command that is used in place of the one given.
    pub instead: Option<String>,
    /// How long the command may take: at least, and if every suite takes its time.
    pub seconds: Option<Range<usize>>,
}

impl From<Verdict> for Reply {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Some(warning) if warning.mode == Mode::Warn => Self::to_both(warning.to_string()),
            verdict => Self { refusals: Vec::from_iter(verdict), ..Self::default() },
        }
    }
}

impl Reply {
    pub fn to_agent(text: impl Into<String>) -> Self {
        Self { for_agent: vec![text.into()], ..Self::default() }
    }

    pub fn to_user(text: impl Into<String>) -> Self {
        Self { for_user: vec![text.into()], ..Self::default() }
    }

    pub fn to_both(text: String) -> Self {
        Self::to_agent(&text).and(Self::to_user(text))
    }

    pub fn instead(text: String) -> Self {
        Self { instead: Some(text), ..Self::default() }
    }

    pub fn denial(&self) -> Option<&Refusal> {
        self.refusals.iter().find(|refusal| refusal.mode == Mode::Block)
    }

    pub fn and(mut self, other: Self) -> Self {
        for refusal in other.refusals {
            self.refusals.extend((!self.refusals.contains(&refusal)).then_some(refusal));
        }
        for (own, more) in [(&mut self.for_agent, other.for_agent), (&mut self.for_user, other.for_user)] {
            own.extend(more.into_iter().filter(|text| !text.is_empty()));
            own.dedup();
        }
        Self { instead: self.instead.or(other.instead), seconds: self.seconds.or(other.seconds), ..self }
    }
}
