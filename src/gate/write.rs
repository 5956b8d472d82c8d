//! The rules for a write to one path.

use super::{GateStatus, Refusal, State, Verdict, angular};
use crate::base::Result;
use crate::base::yaml::{self, Yaml};
use crate::plan::{self, Status};
use crate::project::config::{Gate, Mode};
use crate::project::layout::{self, Role};
use crate::record::state_file::GATE_KEYS;
use crate::shell::How;

type Rule = fn(&Write, &dyn Facts) -> Result<Verdict>;

/// The first that objects decides.
const RULES: [Rule; 7] = [
    records_are_ours,
    judges_change_nothing,
    opting_out_is_the_users,
    configuration_is_the_users,
    recorded_gates_are_ours,
    only_a_validator_completes,
    source_needs_a_plan,
];

#[derive(Clone, Copy)]
pub enum Writer<'a> {
    Editor,
    /// With the text of the whole command.
    Shell(How, &'a str),
}

pub struct Write<'a> {
    /// From the project's root.
    pub path: String,
    pub role: Role,
    pub by: Writer<'a>,
}

/// What a rule may ask. Most writes need few answers, so none is found before it is asked for.
pub trait Facts {
    fn is_by_judge(&self) -> bool;
    fn is_ignored(&self) -> bool;
    fn text_before(&self) -> String;
    fn text_after(&self, before: &str) -> String;
    /// Whether this removes what opts the project in, or what names its feature.
    fn opts_out(&self) -> bool;
    /// `plan` and `plan_check`, unless the path needs no plan.
    fn plan_gates(&self) -> Result<Option<[GateStatus; 2]>>;
    fn is_failed_by_other_tool(&self) -> bool;
    /// `None` outside an Angular workspace, and where that guard is off.
    fn angular_place(&self) -> Option<angular::Place>;
    /// Resolving a conflict, saving a log and tidying up are no new work.
    fn is_no_work(&self) -> bool;
    /// Whether the session has yet to be warned by `gate` about this plan. From now on it has been.
    fn is_first_warning(&self, gate: Option<Gate>) -> bool;
}

pub fn judge(write: &Write, facts: &dyn Facts) -> Result<Verdict> {
    RULES.iter().find_map(|rule| rule(write, facts).transpose()).transpose()
}

fn records_are_ours(Write { path, role, .. }: &Write, _: &dyn Facts) -> Result<Verdict> {
    let next = "`phasegate status` says what opens each gate";
    Ok((*role == Role::Record)
        .then(|| Refusal::deny(format!("{path} is written by phasegate alone; you may read it."), next)))
}

fn judges_change_nothing(write: &Write, facts: &dyn Facts) -> Result<Verdict> {
    let is_work = matches!(write.role, Role::Source | Role::Config | Role::Plan);
    Ok((is_work && facts.is_by_judge() && !facts.is_ignored()).then(|| to_a_judge(&write.path)))
}

pub(super) fn to_a_judge(what: &str) -> Refusal {
    let cause = format!("A reviewer, validator or plan checker changes nothing, so {what} stays as it is.");
    Refusal::deny(cause, "put the problem in your report")
}

fn opting_out_is_the_users(Write { path, .. }: &Write, facts: &dyn Facts) -> Result<Verdict> {
    let cause = || format!("The agent wants to remove {path}, without which the gates would be idle.");
    Ok(facts.opts_out().then(|| Refusal::new(Mode::Ask, cause())))
}

fn configuration_is_the_users(Write { path, role, .. }: &Write, _: &dyn Facts) -> Result<Verdict> {
    let cause = || format!("The agent wants to change {path}, which sets what the gates ask of it.");
    Ok((*role == Role::Config).then(|| Refusal::new(Mode::Ask, cause())))
}

fn recorded_gates_are_ours(write: &Write, facts: &dyn Facts) -> Result<Verdict> {
    Ok((write.role == Role::State && changes_gates(write, facts)).then(|| {
        let cause = format!(
            "`build_gate` and `review_gate` in {} are written by phasegate alone. Its other keys may be changed with \
             the Edit tool.",
            write.path
        );
        Refusal::deny(cause, "`phasegate build finish`, or /phasegate:review")
    }))
}

fn only_a_validator_completes(write: &Write, facts: &dyn Facts) -> Result<Verdict> {
    Ok((write.role == Role::Plan && completes_task(write, facts)).then(|| {
        Refusal::deny(
            format!("A task is complete only when its validator has passed it, so {} keeps its status.", write.path),
            "dispatch phasegate:validator with the task's id, or have the user run `phasegate task done ID`",
        )
    }))
}

/// The Angular guard speaks where the plan gates would only ask or warn.
fn source_needs_a_plan(write: &Write, facts: &dyn Facts) -> Result<Verdict> {
    if write.role != Role::Source {
        return Ok(None);
    }
    let objection = facts.plan_gates().map(|gates| match gates.and_then(|gates| by_plan_gates(write, &gates, facts)) {
        Some(refusal) if refusal.mode == Mode::Block => Some(refusal),
        milder => by_angular_guard(write, facts).or(milder),
    });
    match objection {
        Err(_) if facts.is_ignored() => Ok(None),
        objection => Ok(objection?
            .filter(|_| !facts.is_no_work() && !facts.is_ignored())
            .filter(|refusal| refusal.mode != Mode::Warn || facts.is_first_warning(refusal.gate))),
    }
}

/// Without a plan there is nothing for `plan_check` to object to.
fn by_plan_gates(write: &Write, [plan, check]: &[GateStatus; 2], facts: &dyn Facts) -> Verdict {
    let subject = || format!("Writing {}", if write.path.is_empty() { "to the project" } else { &write.path });
    match check.state {
        _ if !plan.is_open() => Some(Refusal::by_gate(&subject(), plan, plan.mode)),
        State::Fail => Some(Refusal::by_gate(&subject(), check, check.mode)),
        State::Pass if facts.is_failed_by_other_tool() => Some(Refusal {
            mode: Mode::Warn,
            gate: Some(Gate::PlanCheck),
            ..Refusal::deny(
                "Another tool's .plan-gate.md says FAIL for this plan.",
                "read it, or run `phasegate check`",
            )
        }),
        _ => None,
    }
}

fn by_angular_guard(write: &Write, facts: &dyn Facts) -> Verdict {
    let (place, before) = (angular::applies_to(&write.path).then(|| facts.angular_place())??, facts.text_before());
    let after = match write.by {
        Writer::Editor => facts.text_after(&before),
        // What a command writes is in its text: a heredoc's lines, or one quoted word.
        Writer::Shell(How::Replace | How::Append, command)
            if before.is_empty() && command.matches(".ts").count() == 1 =>
        {
            command
                .split_once('\n')
                .map_or_else(|| command.splitn(2, ['\'', '"']).last().unwrap_or_default(), |(_, lines)| lines)
                .to_owned()
        }
        Writer::Shell(..) => return None,
    };
    angular::objection(&place, &before, &after)
}

fn changes_gates(write: &Write, facts: &dyn Facts) -> bool {
    let before = facts.text_before();
    let mentions_gate =
        |text: &str| GATE_KEYS.iter().any(|key| text.to_ascii_lowercase().replace('-', "_").contains(key));
    match write.by {
        Writer::Shell(How::Append, command) => mentions_gate(command),
        Writer::Shell(How::Copy, _) => true,
        Writer::Shell(_, command) => mentions_gate(command) || mentions_gate(&before),
        Writer::Editor => {
            let gates = |text: &str| {
                yaml::parse(text, write.path.as_ref(), 1).map(|tree| {
                    tree.entries().iter().filter(|(key, _)| mentions_gate(key)).cloned().collect::<Vec<_>>()
                })
            };
            let after = facts.text_after(&before);
            match (gates(&before), gates(&after)) {
                (Ok(old), Ok(new)) => old != new,
                // Mending a broken file must stay possible, as long as it brings no new line into a gate.
                _ => gate_lines(&after).any(|line| gate_lines(&before).all(|old| old != line)),
            }
        }
    }
}

fn completes_task(write: &Write, facts: &dyn Facts) -> bool {
    if !layout::is_under(&write.path, "design/tasks") {
        return false;
    }
    let is_complete = |text: &str| {
        let status = yaml::frontmatter(text)
            .and_then(|matter| matter.parse(write.path.as_ref()).ok())
            .as_ref()
            .map(|tree| tree.get("status"))
            .and_then(Yaml::text)
            .and_then(plan::parse_status);
        status == Some(Status::Complete)
    };
    let before = facts.text_before();
    !is_complete(&before)
        && match write.by {
            Writer::Editor => is_complete(&facts.text_after(&before)),
            Writer::Shell(How::Remove, _) => false,
            Writer::Shell(_, command) => {
                let command = command.to_ascii_lowercase().replace(['"', '\'', ' '], "");
                ["complete", "done"].iter().any(|word| {
                    ["status:", "status=", "pending/", "in_progress/", "blocked/", "pending,", "\\1"]
                        .iter()
                        .any(|lead| command.contains(&format!("{lead}{word}")))
                })
            }
        }
}

/// The lines of the two gates in a `state.yaml` that may not parse.
fn gate_lines(text: &str) -> impl Iterator<Item = &str> {
    let mut is_inside = false;
    text.lines()
        .filter(move |line| {
            if !line.starts_with([' ', '\t', '#']) && !line.is_empty() {
                is_inside = GATE_KEYS.iter().any(|key| line.to_ascii_lowercase().contains(key));
            }
            is_inside
        })
        .map(str::trim)
}
