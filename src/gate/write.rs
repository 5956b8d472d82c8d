//! The rules for a write to one path. `action/write.rs` gathers what each one needs, and lists them in order.

use super::{GateStatus, NextStep, Refusal, State, Verdict, angular};
use crate::base::paths;
use crate::base::yaml::{self, Yaml};
use crate::dispatch::Agent;
use crate::plan::{self, Status};
use crate::project::config::{Gate, Mode};
use crate::project::file_kind;
use crate::project::layout::{self, Role};
use crate::record::state_file::GATE_KEYS;
use crate::shell::WriteKind;

#[derive(Clone, Copy)]
pub enum Writer<'a> {
    /// One of the client's edit tools.
    Editor,
    /// With the text of the whole command.
    Shell(WriteKind, &'a str),
}

pub struct Write<'a> {
    /// From the project's root.
    pub path: String,
    pub role: Role,
    pub by: Writer<'a>,
}

/// The text of the file that is written.
pub struct FileText {
    pub before: String,
    /// Known only for an edit tool, and empty for a command.
    pub after: String,
}

/// The two gates that a write to source must pass.
pub struct PlanGates {
    pub plan: GateStatus,
    pub plan_check: GateStatus,
    /// Our check passes, but another tool's `.plan-gate.md` says FAIL.
    pub is_failed_by_other_tool: bool,
}

impl Write<'_> {
    pub fn is_removal(&self) -> bool {
        matches!(self.by, Writer::Shell(WriteKind::Remove, _))
    }

    /// Whether the file is something that reviewers, validators and plan checkers judge.
    pub fn is_to_judged_file(&self) -> bool {
        matches!(self.role, Role::Source | Role::Config | Role::Plan)
    }

    pub fn is_to_task_file(&self) -> bool {
        self.role == Role::Plan && layout::is_under(&self.path, "design/tasks")
    }

    /// Whether, going by the file's name alone, this saves a command's log or removes a by-product.
    pub fn looks_like_output(&self) -> bool {
        let is_log = matches!(self.by, Writer::Shell(..)) && paths::has_extension(&self.path, &["log"]);
        is_log || (self.is_removal() && file_kind::is_named_as_output(&self.path))
    }
}

pub fn to_a_record(write: &Write) -> Verdict {
    if write.role != Role::Record {
        return None;
    }
    let cause = format!("{} is written by phasegate alone; you may read it.", write.path);
    Some(Refusal::deny(cause, NextStep::default().command("status").text(" says what opens each gate")))
}

/// The refusal for an agent that only judges, and was about to change `what`.
pub fn to_a_judge(what: &str) -> Refusal {
    let cause = format!("A reviewer, validator or plan checker changes nothing, so {what} stays as it is.");
    Refusal::deny(cause, "put the problem in your report")
}

/// The question for the user when the file that opts the project in is about to be removed.
pub fn opting_out(write: &Write) -> Refusal {
    Refusal::new(Mode::Ask, format!("The agent wants to remove {}, without which the gates would be idle.", write.path))
}

pub fn to_configuration(write: &Write) -> Verdict {
    if write.role != Role::Config {
        return None;
    }
    let cause = format!("The agent wants to change {}, which configures the gates.", write.path);
    Some(Refusal::new(Mode::Ask, cause))
}

/// The two gates in a feature's `state.yaml` are not the agent's to change.
pub fn to_state_file(write: &Write, text: &FileText) -> Verdict {
    let changes_gates = match write.by {
        Writer::Shell(WriteKind::Append, command) => mentions_gate(command),
        Writer::Shell(WriteKind::Copy, _) => true,
        Writer::Shell(_, command) => mentions_gate(command) || mentions_gate(&text.before),
        Writer::Editor => edit_changes_gates(&write.path, text),
    };
    if !changes_gates {
        return None;
    }
    let cause = format!(
        "`build_gate` and `review_gate` in {} are written by phasegate alone. Its other keys may be changed with the \
         Edit tool.",
        write.path
    );
    Some(Refusal::deny(cause, NextStep::default().command("build finish").text(", or ").skill("review")))
}

/// Only a validator's report completes a task.
pub fn to_task_file(write: &Write, text: &FileText) -> Verdict {
    if is_complete_task(&write.path, &text.before) {
        return None;
    }
    let completes_task = match write.by {
        Writer::Editor => is_complete_task(&write.path, &text.after),
        Writer::Shell(WriteKind::Remove, _) => false,
        Writer::Shell(_, command) => command_completes_task(command),
    };
    if !completes_task {
        return None;
    }
    let cause =
        format!("A task is complete only when its validator has passed it, so {} keeps its status.", write.path);
    let next = NextStep::from("dispatch ")
        .agent(Agent::Validator)
        .text(" with the task's id, or have the user run ")
        .command("task done ID");
    Some(Refusal::deny(cause, next))
}

/// Source needs a plan, and one that passes its check.
pub fn to_source(write: &Write, gates: &PlanGates) -> Verdict {
    let subject = || format!("Writing {}", if write.path.is_empty() { "to the project" } else { &write.path });
    if !gates.plan.is_open() {
        return Some(Refusal::by_gate(&subject(), &gates.plan, gates.plan.mode));
    }
    if gates.plan_check.state == State::Fail {
        return Some(Refusal::by_gate(&subject(), &gates.plan_check, gates.plan_check.mode));
    }
    if gates.is_failed_by_other_tool {
        return Some(Refusal {
            gate: Some(Gate::PlanCheck),
            next: Some(NextStep::from("read it, or run ").command("check")),
            ..Refusal::new(Mode::Warn, "Another tool's .plan-gate.md says FAIL for this plan.")
        });
    }
    None
}

pub fn to_angular_file(write: &Write, file: &angular::AngularFile, text: &FileText) -> Verdict {
    let after = match write.by {
        Writer::Editor => &text.after,
        Writer::Shell(WriteKind::Replace | WriteKind::Append, command)
            if text.before.is_empty() && command.matches(".ts").count() == 1 =>
        {
            text_written_by(command)
        }
        Writer::Shell(..) => return None,
    };
    angular::judge(file, &text.before, after)
}

pub fn has_conflict_markers(text: &str) -> bool {
    let has_line = |marker: &str| text.lines().any(|line| line.starts_with(marker));
    has_line("<<<<<<< ") && has_line(">>>>>>> ")
}

/// What a command writes is in its text: the lines of a heredoc, or one quoted word.
fn text_written_by(command: &str) -> &str {
    match command.split_once('\n').or_else(|| command.split_once(['\'', '"'])) {
        Some((_, written)) => written,
        None => command,
    }
}

fn mentions_gate(text: &str) -> bool {
    let text = text.to_ascii_lowercase().replace('-', "_");
    GATE_KEYS.iter().any(|key| text.contains(key))
}

fn edit_changes_gates(path: &str, text: &FileText) -> bool {
    if let Some(old_gates) = gate_entries(path, &text.before)
        && let Some(new_gates) = gate_entries(path, &text.after)
    {
        return old_gates != new_gates;
    }
    // Repairing a broken file must stay possible, as long as it brings no new line into a gate.
    let old_lines = gate_lines(&text.before);
    gate_lines(&text.after).iter().any(|line| !old_lines.contains(line))
}

/// The two gates in a `state.yaml`, unless it does not parse.
fn gate_entries(path: &str, text: &str) -> Option<Vec<(String, Yaml)>> {
    let state = yaml::parse(text, path.as_ref(), 1).ok()?;
    Some(state.entries().iter().filter(|(key, _)| mentions_gate(key)).cloned().collect())
}

/// The lines of the two gates in a `state.yaml` that may not parse.
fn gate_lines(text: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut is_inside_gate = false;
    for line in text.lines() {
        let is_top_level_key = !line.is_empty() && !line.starts_with([' ', '\t', '#']);
        if is_top_level_key {
            is_inside_gate = GATE_KEYS.iter().any(|key| line.to_ascii_lowercase().contains(key));
        }
        if is_inside_gate {
            lines.push(line.trim());
        }
    }
    lines
}

fn is_complete_task(path: &str, text: &str) -> bool {
    let Some(frontmatter) = yaml::frontmatter(text) else { return false };
    let Ok(fields) = frontmatter.parse(path.as_ref()) else { return false };
    fields.get("status").text().and_then(plan::parse_status) == Some(Status::Complete)
}

fn command_completes_task(command: &str) -> bool {
    /// What comes right before the new status in an `echo`, a `sed` or a `yq`.
    const LEADS: [&str; 7] = ["status:", "status=", "pending/", "in_progress/", "blocked/", "pending,", "\\1"];
    let command = command.to_ascii_lowercase().replace(['"', '\'', ' '], "");
    let sets = |status: &str| LEADS.iter().any(|lead| command.contains(&format!("{lead}{status}")));
    sets("complete") || sets("done")
}
