//! What the gates' standings mean for shipping.

use super::{NextStep, Refusal, Standing, State, Verdict};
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
    /// Source that was tested and reviewed as it is in the work tree, but differs in the commits that are pushed.
    pub left_behind: Vec<String>,
}

pub fn judge(shipment: &Shipment, gates: &[Standing]) -> Verdict {
    let modes = gates.iter().filter(|gate| !gate.is_waived).map(|gate| gate.mode);
    let strictest = modes.max().filter(|mode| *mode != Mode::Off)?;
    let doubt = |refusal: Refusal| Refusal { mode: strictest.min(Mode::Ask), ..refusal };
    let shut = shut_gate(gates).filter(|shut| shut.mode == strictest || !shipment.follows_edit);
    foreign_request(shipment)
        .map(doubt)
        .or(shut)
        .or_else(|| shipment.follows_edit.then(|| Refusal { mode: strictest, ..edit_then_ship() }))
        .or_else(|| other_source(shipment).or_else(|| left_behind(&shipment.left_behind)).map(doubt))
}

fn foreign_request(shipment: &Shipment) -> Verdict {
    let name = shipment.foreign_request.as_ref()?;
    let doubt = "so the tests and the review here may not speak for it";
    Some(Refusal::new(Mode::Ask, format!("Pull request {name} is not known to be this branch's, {doubt}.")))
}

fn shut_gate(gates: &[Standing]) -> Verdict {
    let mode_of = |gate: &Standing| if gate.state == State::Unconfirmed { gate.mode.min(Mode::Ask) } else { gate.mode };
    // Of equals the first wins, since tests come before the review.
    let shut = gates.iter().rev().filter(|gate| !gate.is_open()).max_by_key(|gate| mode_of(gate))?;
    let others = gates.iter().filter(|gate| !gate.is_open() && gate.gate != shut.gate);
    let remarks = others.map(|gate| format!("The {} gate is not open either: {}.", gate.gate.name(), gate.reason));
    Some(Refusal { remarks: remarks.collect(), ..Refusal::by_gate("Shipping", shut, mode_of(shut)) })
}

fn edit_then_ship() -> Refusal {
    Refusal::deny(
        "This command changes the content and then ships it, so the tests and the review would not speak for what is \
         shipped.",
        NextStep::calling("make the change first, check ", "gate ship").then(", and ship in a command of its own"),
    )
}

fn other_source(shipment: &Shipment) -> Verdict {
    let name = shipment.other_source.as_ref()?;
    Some(Refusal::new(
        Mode::Ask,
        format!("This ships {name}, but the tests and the review speak for what is checked out here."),
    ))
}

/// The remote branch that `refspec` updates, and what it sends there; `branch` is the one checked out.
pub fn refspec_ends<'a>(refspec: &'a str, branch: Option<&'a str>) -> Option<(&'a str, &'a str)> {
    let refspec = refspec.trim_start_matches('+');
    let (source, target) = refspec.split_once(':').unwrap_or((refspec, refspec));
    let short =
        |name: &'a str| name.strip_prefix("refs/heads/").or_else(|| name.strip_prefix("heads/")).unwrap_or(name);
    let target = if matches!(target, "HEAD" | "@") { branch? } else { short(target) };
    Some((target, short(source)))
}

pub fn left_behind(files: &[String]) -> Verdict {
    let cause =
        "The tests and the review speak for the work tree, but git ships commits, and these changes are in none:";
    (!files.is_empty()).then(|| Refusal { details: files.to_vec(), ..Refusal::deny(cause, "commit them and push") })
}
