//! What the project's checks make of the `tests` gate.

use super::{CheckSummary, GateStatus, NextStep, State};
use crate::base::paths::ROOT;
use crate::project::config::Gate;
use crate::record::evidence::{CheckKind, CheckOutcome, CheckResult};
use crate::verify::checks::Check;

/// How much `verify` does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Depth {
    /// Without what is slow. It is enough for the end of a turn.
    Quick,
    #[default]
    Full,
}

impl Depth {
    pub fn includes(self, is_slow: bool) -> bool {
        self == Self::Full || !is_slow
    }

    pub fn command(self) -> &'static str {
        match self {
            Self::Quick => "verify --quick",
            Self::Full => "verify",
        }
    }
}

/// A check, and what is known of it on the present content.
#[derive(Debug, Clone)]
pub struct CheckStatus {
    pub check: Check,
    pub is_due: bool,
    pub result: Option<CheckResult>,
}

impl CheckStatus {
    pub fn has_passed(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.outcome == CheckOutcome::Pass)
    }

    /// What CI lets fail is only reported, and so is `skipped` when it fails.
    pub fn state(&self) -> State {
        let Some(result) = &self.result else { return State::Missing };
        match &result.outcome {
            CheckOutcome::Pass => State::Pass,
            CheckOutcome::NotChecked(_) => State::Skipped,
            _ if self.check.may_fail || result.is_accepted => State::Skipped,
            CheckOutcome::Fail => State::Fail,
            CheckOutcome::Old | CheckOutcome::Undecided(_) => State::Unconfirmed,
        }
    }

    pub fn summary(&self) -> CheckSummary {
        let Check { job, kind, .. } = &self.check;
        CheckSummary {
            dir: job.dir.clone(),
            command: job.command.clone(),
            kind: *kind,
            slow: job.is_slow,
            due: self.is_due,
            state: self.state(),
        }
    }

    /// "the lint check `ruff check .` in api".
    pub fn name(&self) -> String {
        let job = &self.check.job;
        let what = if self.check.kind == CheckKind::Build {
            "build".to_owned()
        } else {
            format!("{} check", self.check.kind.name())
        };
        let in_folder = if job.dir == ROOT { String::new() } else { format!(" in {}", job.dir) };
        format!("the {what} `{}`{in_folder}", job.command)
    }

    /// What is to be said of it, unless it passed.
    pub fn finding(&self) -> Option<String> {
        let name = self.name();
        let Some(result) = &self.result else { return Some(format!("{name} has not run on this content")) };
        Some(match &result.outcome {
            CheckOutcome::Pass => return None,
            CheckOutcome::NotChecked(why) => format!("{name}: {why}"),
            _ if self.check.may_fail => format!("{name} fails, which CI allows"),
            _ if result.is_accepted => format!("{name} has only older complaints, as the user accepted"),
            CheckOutcome::Fail => format!("{name} failed"),
            CheckOutcome::Old => format!("{name} has only complaints that are older than this work"),
            CheckOutcome::Undecided(why) => {
                format!("{name} fails, though not for a file that this work changed, and can't be compared: {why}")
            }
        })
    }

    /// What the gate would be by this check alone, if that is not open.
    pub fn shut_gate(&self, depth: Depth) -> Option<GateStatus> {
        let status = GateStatus::new(Gate::Tests, self.state(), self.finding()?);
        let verify = if self.check.job.is_slow { Depth::Full } else { depth }.command();
        Some(match status.state {
            State::Missing => status.opened_by(NextStep::from("run ").command(verify)),
            State::Fail => {
                let complaints = self.result.iter().flat_map(|result| result.complaints.clone()).collect();
                status.with_details(complaints).opened_by(NextStep::from("fix that, then run ").command(verify))
            }
            State::Unconfirmed => {
                let remedy =
                    NextStep::from("leave these unless the user wants them fixed; the user can accept them with ");
                status.opened_by(remedy.command("accept tests"))
            }
            _ => return None,
        })
    }
}
