//! The rules for one step of a command. Its writes meet the rules of `write`.

use super::secrets::{self, Findings};
use super::shipping::{self, Shipment};
use super::{GateStatus, Refusal, Verdict, write};
use crate::base::{Result, escape};
use crate::project::config::{Gate, Mode};
use crate::shell::Effect;

type Rule = fn(&Effect, &dyn Facts) -> Result<Verdict>;

/// The first that objects decides.
const RULES: [Rule; 6] = [
    judges_rewrite_nothing,
    only_the_client_runs_the_hook,
    the_unreadable_is_asked,
    waiving_is_the_users,
    commits_hold_no_secret,
    shipping_needs_open_gates,
];

/// What a rule may ask about the step and those before it.
pub trait Facts {
    fn is_by_judge(&self) -> bool;
    /// A question might reach nobody.
    fn is_unattended(&self) -> bool;
    /// `target` is the branch that is shipped to.
    fn standing(&self, gate: Gate, target: Option<&str>) -> Result<GateStatus>;
    /// `None` if the step ships nothing.
    fn shipment(&self) -> Result<Option<Shipment>>;
    /// In what the step commits or ships, where that guard is on.
    fn secrets(&self) -> Result<Findings>;
}

pub fn judge(effect: &Effect, facts: &dyn Facts) -> Result<Verdict> {
    RULES.iter().find_map(|rule| rule(effect, facts).transpose()).transpose()
}

fn judges_rewrite_nothing(effect: &Effect, facts: &dyn Facts) -> Result<Verdict> {
    Ok((matches!(effect, Effect::Rewrite(_)) && facts.is_by_judge()).then(|| write::to_a_judge("the work tree")))
}

fn only_the_client_runs_the_hook(effect: &Effect, _: &dyn Facts) -> Result<Verdict> {
    let cause = "Only Claude Code runs phasegate-hook: an event of your own making is no evidence.";
    Ok((*effect == Effect::Hook).then(|| Refusal::deny(cause, "`phasegate status`")))
}

fn the_unreadable_is_asked(effect: &Effect, _: &dyn Facts) -> Result<Verdict> {
    let Effect::PastLimit(limit) = effect else { return Ok(None) };
    Ok(Some(Refusal::cannot_tell(format!("the command could not be read, since {limit}"))))
}

fn waiving_is_the_users(effect: &Effect, facts: &dyn Facts) -> Result<Verdict> {
    let Some(call) = UsersCall::of(effect) else { return Ok(None) };
    let asks_past = |gates: &[Gate]| {
        let mut standings = gates.iter().filter_map(|gate| facts.standing(*gate, None).ok());
        let shut = standings.find(|gate| gate.mode == Mode::Ask && !gate.is_open())?;
        Some(format!("goes past the {} gate: {}", shut.gate.name(), shut.reason))
    };
    let question = match call {
        UsersCall::FinishBuild => asks_past(&[Gate::Tests]),
        UsersCall::Finalize => asks_past(&[Gate::Tests, Gate::Review]),
        _ if facts.is_unattended() => {
            let cause = format!(
                "`phasegate {}` is the user's decision alone, and in this mode nobody can be asked.",
                call.words()
            );
            return Ok(Some(Refusal::deny(cause, format!("have the user {}", call.by_hand()))));
        }
        _ => Some("is your decision alone".to_owned()),
    };
    let ask = |question| format!("The agent wants to run `phasegate {}`, which {question}.", call.words());
    Ok(question.map(|question| Refusal::new(Mode::Ask, ask(question))))
}

fn commits_hold_no_secret(effect: &Effect, facts: &dyn Facts) -> Result<Verdict> {
    Ok(if matches!(effect, Effect::Commit(_)) { secrets::judge(&facts.secrets()?) } else { None })
}

fn shipping_needs_open_gates(_: &Effect, facts: &dyn Facts) -> Result<Verdict> {
    let Some(shipment) = facts.shipment()? else { return Ok(None) };
    let gates = [facts.standing(Gate::Tests, None)?, facts.standing(Gate::Review, shipment.target.as_deref())?];
    Ok(match (secrets::judge(&facts.secrets()?), shipping::judge(&shipment, &gates)) {
        (Some(by_guard), Some(by_gates)) => Some(stricter(by_guard, by_gates)),
        (by_guard, by_gates) => by_guard.or(by_gates),
    })
}

/// The guard's question must not let through what a gate denies, and a user who is asked hears of both.
fn stricter(by_guard: Refusal, by_gates: Refusal) -> Refusal {
    if by_guard.mode == Mode::Block {
        return by_guard;
    }
    let (mut first, second) = if by_gates.mode >= by_guard.mode { (by_gates, by_guard) } else { (by_guard, by_gates) };
    if first.mode != Mode::Block {
        first.remarks.push(second.to_string());
    }
    first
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
    /// Going past a gate that is in `ask` mode.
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
    pub fn by_hand(&self) -> String {
        let words = self.words();
        let typed = if matches!(self, Self::TaskDone(_) | Self::Install | Self::Uninstall) {
            String::new()
        } else {
            format!("type /phasegate:{words}, or ")
        };
        format!("{typed}run `phasegate {words}` in a terminal of their own")
    }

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
