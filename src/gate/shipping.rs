//! May this ship? [`may_ship`] is the one answer, for the hook and for every command.

use super::secrets::{self, Findings};
use super::{GateStatus, NextStep, Refusal, State};
use crate::project::config::Mode;

/// What is known about an act of shipping, besides the gates.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Shipment {
    /// The same command changes the content first.
    pub follows_edit: bool,
    /// It merges or readies this pull request, which is not known to be this branch's.
    pub foreign_request: Option<String>,
    /// It ships something else than what is checked out.
    pub other_source: Option<OtherSource>,
    /// It is a push whose target can't be told, so it may not ship at all.
    pub has_unknown_target: bool,
    pub is_draft: bool,
    /// The shared branch that it goes to, where the command says.
    pub target: Option<String>,
    /// What ships differs from the base, but not in source.
    pub lacks_source: bool,
    /// Work that a session wrote, and that is not committed by then.
    pub uncommitted_by_agent: Vec<String>,
    /// Other work that is not committed by then.
    pub uncommitted_by_others: Vec<String>,
    /// The remote's branch, which is what ships, lacks work that is committed here.
    pub is_unpushed: bool,
    pub when_unconfirmed: WhenUnconfirmed,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OtherSource {
    /// A branch or a commit.
    Revision(String),
    BranchDeletion,
    /// Files that a tool writes straight to the remote.
    RemoteEdit,
}

/// How an unconfirmed gate is passed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum WhenUnconfirmed {
    /// The client asks the user.
    Ask,
    /// The session runs unattended, so a question might reach nobody.
    NobodyToAsk,
    /// A command can't ask, so it waits for `phasegate accept`.
    #[default]
    WaitForAccept,
}

pub struct ShipVerdict {
    /// `tests` and `review`.
    pub gates: [GateStatus; 2],
    /// `None` if it may ship. Else its refusal's mode says whether it is denied, put to the user or only warned of.
    pub obstacle: Option<Obstacle>,
}

pub struct Obstacle {
    pub kind: ObstacleKind,
    pub refusal: Refusal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ObstacleKind {
    ShutGate,
    Secret,
    UnsearchedFiles,
    Uncommitted,
    /// Something about the shipping command itself: what it ships, or what it does first.
    Command,
}

impl ShipVerdict {
    pub fn shut_gates(&self) -> Vec<&GateStatus> {
        self.gates.iter().filter(|gate| !gate.is_open()).collect()
    }

    /// Whether every gate is open and nothing else denies it. This is stricter than the hook, where a gate may only warn.
    pub fn is_open(&self) -> bool {
        self.shut_gates().is_empty() && self.mode() != Some(Mode::Block)
    }

    pub fn is_denied_by_gate(&self) -> bool {
        self.mode() == Some(Mode::Block)
            && self.obstacle.as_ref().is_some_and(|obstacle| obstacle.kind == ObstacleKind::ShutGate)
    }

    /// What the obstacle does, if there is one.
    pub fn mode(&self) -> Option<Mode> {
        self.obstacle.as_ref().map(|obstacle| obstacle.refusal.mode)
    }
}

pub fn may_ship(shipment: &Shipment, gates: [GateStatus; 2], findings: &Findings) -> ShipVerdict {
    let kind = if findings.secrets.is_empty() { ObstacleKind::UnsearchedFiles } else { ObstacleKind::Secret };
    let by_guard = secrets::judge(findings).map(|refusal| Obstacle { kind, refusal });
    let obstacle = match (by_guard, by_rules(shipment, &gates)) {
        (Some(by_guard), Some(by_rules)) => Some(stricter(by_guard, by_rules)),
        (by_guard, by_rules) => by_guard.or(by_rules),
    };
    ShipVerdict { gates, obstacle }
}

/// The guard's question must not let through what a gate denies, and a user who is asked hears of both.
fn stricter(by_guard: Obstacle, by_rules: Obstacle) -> Obstacle {
    if by_guard.refusal.mode == Mode::Block {
        return by_guard;
    }
    let (mut first, second) =
        if by_rules.refusal.mode >= by_guard.refusal.mode { (by_rules, by_guard) } else { (by_guard, by_rules) };
    if first.refusal.mode != Mode::Block {
        first.refusal.remarks.push(second.refusal.finding());
    }
    first
}

/// The first rule that objects decides, and none is stricter than the strictest gate.
fn by_rules(shipment: &Shipment, gates: &[GateStatus]) -> Option<Obstacle> {
    let strictest = gates.iter().filter(|gate| !gate.is_waived).map(|gate| gate.mode).max()?;
    if strictest == Mode::Off {
        return None;
    }
    let limit = if shipment.is_doubtful() { strictest.min(Mode::Ask) } else { strictest };
    let objections = [
        (ObstacleKind::Command, foreign_request(shipment)),
        (ObstacleKind::ShutGate, shut_gate(shipment, gates)),
        (ObstacleKind::Command, edit_on_the_way(shipment)),
        (ObstacleKind::Command, not_checked_out(shipment)),
        (ObstacleKind::Uncommitted, uncommitted(shipment, &shipment.uncommitted_by_agent, Mode::Block)),
        (ObstacleKind::Command, unpushed(shipment)),
        (ObstacleKind::Uncommitted, uncommitted(shipment, &shipment.uncommitted_by_others, Mode::Ask)),
    ];
    let mut obstacles = objections.into_iter().filter_map(|(kind, refusal)| Some(Obstacle { kind, refusal: refusal? }));
    let mut obstacle = obstacles.next()?;
    // A question about one thing must not let through what a later rule denies. Of another branch's pull request,
    // though, the later rules know nothing.
    if obstacle.refusal.mode < limit
        && shipment.foreign_request.is_none()
        && let Some(denial) = obstacles.find(|later| later.refusal.mode == Mode::Block)
    {
        obstacle = denial;
    }
    obstacle.refusal.mode = obstacle.refusal.mode.min(limit);
    Some(obstacle)
}

impl Shipment {
    /// Whether it may not be shipping at all. The user is then asked, and nothing is denied.
    fn is_doubtful(&self) -> bool {
        self.is_draft || self.has_unknown_target
    }

    fn mode_for(&self, gate: &GateStatus) -> Mode {
        let user_can_confirm = gate.state == State::Unconfirmed && self.when_unconfirmed == WhenUnconfirmed::Ask;
        if user_can_confirm || self.is_doubtful() { gate.mode.min(Mode::Ask) } else { gate.mode }
    }
}

fn foreign_request(shipment: &Shipment) -> Option<Refusal> {
    let name = shipment.foreign_request.as_ref()?;
    let cause =
        format!("Pull request {name} is not known to be this branch's, so it may not have been tested or reviewed.");
    Some(Refusal::new(Mode::Ask, cause))
}

fn shut_gate(shipment: &Shipment, gates: &[GateStatus]) -> Option<Refusal> {
    if shipment.lacks_source {
        return None;
    }
    let shut: Vec<&GateStatus> = gates.iter().filter(|gate| !gate.is_open()).collect();
    // Of equals the first wins, since tests come before the review.
    let worst = *shut.iter().rev().max_by_key(|gate| shipment.mode_for(gate))?;
    let subject = if shipment.has_unknown_target {
        "This push, which may go to a shared branch,"
    } else if shipment.is_draft {
        "Opening a draft"
    } else {
        "Shipping"
    };
    let mut refusal = Refusal::by_gate(subject, worst, shipment.mode_for(worst));
    if let Some(OtherSource::Revision(name)) = &shipment.other_source {
        refusal.next =
            Some(format!("ship from where {name} is checked out, since the gates judge that content").into());
    } else if worst.state == State::Unconfirmed && shipment.when_unconfirmed == WhenUnconfirmed::NobodyToAsk {
        let lead = NextStep::from("nobody can be asked in this mode, so have the user type ");
        refusal.next = Some(lead.skill(format!("accept {}", worst.gate.name())));
    }
    for other in shut.iter().filter(|gate| gate.gate != worst.gate) {
        refusal.remarks.push(format!("The {} gate is not open either: {}.", other.gate.name(), other.reason));
    }
    Some(refusal)
}

fn edit_on_the_way(shipment: &Shipment) -> Option<Refusal> {
    if !shipment.follows_edit {
        return None;
    }
    let cause = "This command changes the content and then ships it, so what ships would not be tested or reviewed.";
    let next = NextStep::from("make the change first, check ").command("gate ship");
    Some(Refusal::deny(cause, next.text(", and ship in a command of its own")))
}

fn not_checked_out(shipment: &Shipment) -> Option<Refusal> {
    if shipment.lacks_source || shipment.has_unknown_target {
        return None;
    }
    let what = match shipment.other_source.as_ref()? {
        OtherSource::Revision(name) => name,
        OtherSource::BranchDeletion => "the deletion of the base branch",
        OtherSource::RemoteEdit => "what is written straight to the remote",
    };
    Some(Refusal::new(
        Mode::Ask,
        format!("This ships {what}, but only what is checked out here was tested and reviewed."),
    ))
}

fn uncommitted(shipment: &Shipment, files: &[String], mode: Mode) -> Option<Refusal> {
    if files.is_empty() || shipment.has_unknown_target {
        return None;
    }
    let refusal = Refusal::deny("There are uncommitted changes, which would not ship.", "commit them first");
    Some(Refusal { mode, details: files.to_vec(), ..refusal })
}

fn unpushed(shipment: &Shipment) -> Option<Refusal> {
    shipment.is_unpushed.then(|| Refusal::deny("There are commits that are not pushed yet.", "push them first"))
}
