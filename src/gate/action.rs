//! What the gates' standings mean for a write and for shipping.

use super::{Standing, State, Verdict, bulleted};
use crate::project::config::{Gate, Mode};

const SHOWN_DETAILS: usize = 5;

/// What is missing and the one thing that comes next.
pub fn explain(standing: &Standing) -> String {
    let details = standing.listed_details(SHOWN_DETAILS);
    format!("{}.{details}\nNext: {}.", standing.reason, standing.remedy)
}

fn held(subject: &str, standing: &Standing, mode: Mode) -> Verdict {
    let gate = standing.gate.name();
    let message = match mode {
        Mode::Block => format!(
            "{subject} is held by the {gate} gate: {}\nOnly the user can waive this: /phasegate:skip {gate}",
            explain(standing)
        ),
        _ => format!("{subject} goes past the {gate} gate: {}", explain(standing)),
    };
    Verdict::in_mode(mode, message)
}

/// A write to the source file `path`. Without a plan there is nothing for `plan_check` to object to.
pub fn write(path: &str, plan: &Standing, plan_check: &Standing) -> (Gate, Verdict) {
    let subject = format!("Writing {}", if path.is_empty() { "to the project" } else { path });
    match (plan.is_open(), plan_check.state) {
        (false, _) => (Gate::Plan, held(&subject, plan, plan.mode)),
        (true, State::Fail) => (Gate::PlanCheck, held(&subject, plan_check, plan_check.mode)),
        (true, _) => (Gate::Plan, Verdict::Pass),
    }
}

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

pub fn ship(shipment: &Shipment, gates: &[Standing]) -> (Option<Gate>, Verdict) {
    let Some(strictest) =
        gates.iter().filter(|gate| !gate.is_waived).map(|gate| gate.mode).max().filter(|mode| *mode != Mode::Off)
    else {
        return (None, Verdict::Pass);
    };
    let doubt = |message: String| (None, Verdict::in_mode(strictest.min(Mode::Ask), message));
    if let Some(name) = &shipment.foreign_request {
        return doubt(format!(
            "Pull request {name} is not known to be this branch's, so the tests and the review here may not speak for \
             it."
        ));
    }
    let mode_of = |gate: &Standing| if gate.state == State::Unconfirmed { gate.mode.min(Mode::Ask) } else { gate.mode };
    // Of equals the first wins, since tests come before the review.
    if let Some(shut) = gates.iter().rev().filter(|gate| !gate.is_open()).max_by_key(|gate| mode_of(gate))
        && (mode_of(shut) == strictest || !shipment.follows_edit)
    {
        let others = gates.iter().filter(|gate| !gate.is_open() && gate.gate != shut.gate);
        let subject: String = others
            .map(|gate| format!("The {} gate is not open either: {}.\n", gate.gate.name(), gate.reason))
            .collect();
        let with_others = |message: String| format!("{message}\n{subject}").trim_end().to_owned();
        return (Some(shut.gate), held("Shipping", shut, mode_of(shut)).map(with_others));
    }
    if shipment.follows_edit {
        let message = "This command changes the content and then ships it, so the tests and the review would not \
                       speak for what is shipped.\nNext: make the change first, check `phasegate gate ship`, and ship \
                       in a command of its own.";
        return (None, Verdict::in_mode(strictest, message.to_owned()));
    }
    match &shipment.other_source {
        Some(name) => {
            doubt(format!("This ships {name}, but the tests and the review speak for what is checked out here."))
        }
        None if shipment.left_behind.is_empty() => (None, Verdict::Pass),
        None => doubt(left_behind(&shipment.left_behind)),
    }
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

pub fn left_behind(files: &[String]) -> String {
    format!(
        "The tests and the review speak for the work tree, but git ships commits, and these changes are in \
         none:{}\nNext: commit them and push.",
        bulleted(files, SHOWN_DETAILS)
    )
}
