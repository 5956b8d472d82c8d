//! The rules for one step of a command, other than writing, committing and shipping.

use super::shipping::ShipVerdict;
use super::{GateStatus, NextStep, Refusal, Verdict, write};
use crate::base::escape;
use crate::project::config::{Gate, Mode};
use crate::shell::Effect;

/// Who runs the command.
#[derive(Debug, Clone, Copy)]
pub struct Actor {
    /// A reviewer, validator or plan checker.
    pub is_judge: bool,
    /// A question might reach nobody.
    pub is_unattended: bool,
}

/// What can be said of a step by itself.
pub fn judge(effect: &Effect, actor: Actor) -> Verdict {
    match effect {
        Effect::Rewrite(_) if actor.is_judge => Some(write::to_a_judge("the work tree")),
        Effect::Hook => Some(Refusal::deny(
            "Only the client runs phasegate-hook: an event of your own making is no evidence.",
            NextStep::default().command("status"),
        )),
        Effect::PastLimit(limit) => Some(Refusal::cannot_tell(format!("the command could not be read, since {limit}"))),
        _ => match UsersCall::of(effect)? {
            UsersCall::FinishBuild | UsersCall::Finalize => None,
            call if actor.is_unattended => {
                let words = call.words();
                let cause =
                    format!("`phasegate {words}` is the user's decision alone, and in this mode nobody can be asked.");
                Some(Refusal::deny(cause, NextStep::from("have the user ").then(call.how_to_make())))
            }
            call => Some(ask_about(&call, "is your decision alone")),
        },
    }
}

/// `phasegate build finish` needs the user's word to go past a tests gate in `ask` mode.
pub fn judge_build_finish(tests: &GateStatus) -> Verdict {
    (tests.mode == Mode::Ask && !tests.is_open()).then(|| ask_about(&UsersCall::FinishBuild, &goes_past(tests)))
}

/// `phasegate finalize` needs the user's word where shipping would.
pub fn judge_finalize(verdict: &ShipVerdict) -> Verdict {
    let obstacle = verdict.obstacle.as_ref().filter(|obstacle| obstacle.refusal.mode == Mode::Ask)?;
    let why = match verdict.gates.iter().find(|gate| Some(gate.gate) == obstacle.refusal.gate) {
        Some(gate) => goes_past(gate),
        None => format!("needs your word: {}", obstacle.refusal.finding().trim_end_matches('.')),
    };
    Some(ask_about(&UsersCall::Finalize, &why))
}

fn goes_past(status: &GateStatus) -> String {
    format!("goes past the {} gate: {}", status.gate.name(), status.reason)
}

fn ask_about(call: &UsersCall, why: &str) -> Refusal {
    Refusal::new(Mode::Ask, format!("The agent wants to run `phasegate {}`, which {why}.", call.words()))
}

/// A command that needs the user's word when an agent runs it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum UsersCall {
    Skip(Gate),
    Accept(Gate),
    TaskDone(String),
    Setup,
    Install,
    Uninstall,
    /// These two only where they go past a gate that is in `ask` mode.
    FinishBuild,
    Finalize,
}

impl UsersCall {
    /// `None` also where its gate can't be told, as with a variable; the command itself will then refuse.
    pub fn of(effect: &Effect) -> Option<Self> {
        let Effect::Phasegate(args) = effect else { return None };
        let args: Vec<&str> = args.iter().map(String::as_str).collect();
        match args.as_slice() {
            ["skip", ..] if args.contains(&"--clear") => None,
            ["skip", gate, ..] => Gate::parse(gate).map(Self::Skip),
            ["accept", gate, ..] => Gate::parse(gate).map(Self::Accept),
            ["task", "done", id, ..] => Some(Self::TaskDone(id.to_string())),
            ["setup", ..] => Some(Self::Setup),
            ["install", ..] if !args.contains(&"--dir") => Some(Self::Install),
            ["uninstall", ..] => Some(Self::Uninstall),
            ["build", "finish", ..] => Some(Self::FinishBuild),
            ["finalize", ..] => Some(Self::Finalize),
            _ => None,
        }
    }

    /// How the user makes this call themselves.
    pub fn how_to_make(&self) -> NextStep {
        let has_skill = !matches!(self, Self::TaskDone(_) | Self::Install | Self::Uninstall);
        let lead =
            if has_skill { NextStep::from("type ").skill(self.words()).text(", or ") } else { NextStep::default() };
        lead.text(format!("run `phasegate {}` in a terminal of their own", self.words()))
    }

    /// Its arguments.
    pub fn words(&self) -> String {
        match self {
            Self::Skip(gate) => format!("skip {}", gate.name()),
            Self::Accept(gate) => format!("accept {}", gate.name()),
            Self::TaskDone(id) => format!("task done {}", escape::one_line(id)),
            Self::Setup => "setup".to_owned(),
            Self::Install => "install".to_owned(),
            Self::Uninstall => "uninstall".to_owned(),
            Self::FinishBuild => "build finish".to_owned(),
            Self::Finalize => "finalize".to_owned(),
        }
    }
}
