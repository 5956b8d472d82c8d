//! What the gates' standings mean for shipping.

use super::{GateStatus, NextStep, Refusal, State, Verdict};
use crate::project::config::Mode;

/// What else is known about an act of shipping.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Shipment {
    /// The same command changes the content first.
    pub follows_edit: bool,
    /// It merges or readies this pull request, which is not known to be this branch's.
    pub foreign_request: Option<String>,
    /// It ships this branch or commit, which is not the one that is checked out.
    pub other_source: Option<String>,
    /// It can't be told whether this ships at all.
    pub is_untold: bool,
    pub is_draft: bool,
    /// The shared branch that it goes to, where the command says.
    pub target: Option<String>,
    /// What ships differs from the base, but not in source.
    pub lacks_source: bool,
    /// Source that a session wrote, and that no commit holds by then.
    pub uncommitted: Vec<String>,
    /// Other source of which that is true.
    pub left_behind: Vec<String>,
    /// The remote's branch, which is what ships, lacks source that is committed here.
    pub is_unpushed: bool,
    /// A question might reach nobody.
    pub is_unattended: bool,
}

/// The first that objects decides. A rule's mode is lowered to that of the strictest gate.
const RULES: [fn(&Shipment, &[GateStatus]) -> Verdict; 7] = [
    the_request_is_our_own,
    the_gates_are_open,
    nothing_changes_on_the_way,
    it_is_what_is_checked_out,
    the_work_is_committed,
    the_work_is_pushed,
    nothing_is_left_behind,
];

pub fn judge(shipment: &Shipment, gates: &[GateStatus]) -> Verdict {
    let modes = gates.iter().filter(|gate| !gate.is_waived).map(|gate| gate.mode);
    let strictest = modes.max().filter(|mode| *mode != Mode::Off)?;
    let limit = if shipment.is_draft || shipment.is_untold { strictest.min(Mode::Ask) } else { strictest };
    let mut refusals = RULES.iter().filter_map(|rule| rule(shipment, gates));
    // A question about one thing must not let through what another rule denies.
    let first = refusals.next()?;
    let is_final = first.mode >= limit || shipment.foreign_request.is_some();
    let refusal = if is_final {
        first
    } else {
        refusals.find(|later| later.mode >= limit && later.mode == Mode::Block).unwrap_or(first)
    };
    Some(Refusal { mode: refusal.mode.min(limit), ..refusal })
}

fn the_request_is_our_own(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    let name = shipment.foreign_request.as_ref()?;
    let doubt = "so the tests and the review here may not speak for it";
    Some(Refusal::new(Mode::Ask, format!("Pull request {name} is not known to be this branch's, {doubt}.")))
}

fn the_gates_are_open(shipment: &Shipment, gates: &[GateStatus]) -> Verdict {
    let is_a_question = shipment.is_draft || shipment.is_untold;
    let mode_of = |gate: &GateStatus| match gate.state {
        State::Unconfirmed if !shipment.is_unattended => gate.mode.min(Mode::Ask),
        _ => gate.mode.min(if is_a_question { Mode::Ask } else { Mode::Block }),
    };
    let shut = || gates.iter().filter(|gate| !gate.is_open() && !shipment.lacks_source);
    // Of equals the first wins, since tests come before the review.
    let worst = shut().rev().max_by_key(|gate| mode_of(gate))?;
    let subject = match shipment {
        Shipment { is_untold: true, .. } => "This push, which may go to a shared branch,",
        Shipment { is_draft: true, .. } => "Opening a draft",
        _ => "Shipping",
    };
    let mut refusal = Refusal::by_gate(subject, worst, mode_of(worst));
    if worst.state == State::Unconfirmed && shipment.is_unattended {
        refusal.next = Some(
            format!("nobody can be asked in this mode, so have the user type /phasegate:accept {}", worst.gate.name())
                .into(),
        );
    }
    let others = shut().filter(|gate| gate.gate != worst.gate);
    if let Some(name) = shipment.other_source.as_ref().filter(|name| !name.contains(' ')) {
        refusal.next =
            Some(format!("ship from where {name} is checked out, since the gates judge that content").into());
    }
    refusal.remarks =
        others.map(|gate| format!("The {} gate is not open either: {}.", gate.gate.name(), gate.reason)).collect();
    Some(refusal)
}

fn nothing_changes_on_the_way(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    let cause = "This command changes the content and then ships it, so the tests and the review would not speak for \
                 what is shipped.";
    let next =
        NextStep::calling("make the change first, check ", "gate ship").then(", and ship in a command of its own");
    shipment.follows_edit.then(|| Refusal::deny(cause, next))
}

fn it_is_what_is_checked_out(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    let name = shipment.other_source.as_ref().filter(|_| !shipment.lacks_source && !shipment.is_untold)?;
    Some(Refusal::new(
        Mode::Ask,
        format!("This ships {name}, but the tests and the review speak for what is checked out here."),
    ))
}

fn the_work_is_committed(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    in_no_commit(&shipment.uncommitted).filter(|_| !shipment.is_untold)
}

fn the_work_is_pushed(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    let cause = "The tests and the review speak for commits that the remote's branch lacks.";
    shipment.is_unpushed.then(|| Refusal::deny(cause, "push them first"))
}

fn nothing_is_left_behind(shipment: &Shipment, _: &[GateStatus]) -> Verdict {
    in_no_commit(&shipment.left_behind)
        .filter(|_| !shipment.is_untold)
        .map(|refusal| Refusal { mode: Mode::Ask, ..refusal })
}

fn in_no_commit(files: &[String]) -> Verdict {
    let cause =
        "The tests and the review speak for the work tree, but git ships commits, and some changes are in none.";
    (!files.is_empty()).then(|| Refusal { details: files.to_vec(), ..Refusal::deny(cause, "commit them first") })
}
