//! The action that one of the client's events stands for.

use std::path::Path;

use serde_json::Value;

use super::event::{Event, EventKind, Tool, ToolInput};
use super::mcp;
use crate::action::{Action, AgentCall, AgentCallResult, Command, Proposal};
use crate::base::{Result, text};
use crate::client::Client;
use crate::dispatch::Agent;
use crate::project::permissions::Permissions;
use crate::shell;

/// `None` for an event that is none of our business.
pub fn action<'a>(client: Client, event: &'a Event) -> Result<Option<Action<'a>>> {
    let last_message = trimmed(&event.last_assistant_message);
    Ok(match event.kind {
        EventKind::PreToolUse => before_tool(client, event)?,
        EventKind::PostToolUse | EventKind::PostToolUseFailure => after_tool(client, event),
        EventKind::Stop => Some(Action::EndOfTurn { last_message, running_agents: event.running_agents() }),
        EventKind::SubagentStart => Some(Action::AgentStart),
        EventKind::SubagentStop => Some(Action::Report { text: last_message.to_owned(), can_be_refused: false }),
        EventKind::SessionStart => Some(Action::SessionStart {
            follows_compaction: event.source.as_deref() == Some("compact"),
            follows_clear: event.source.as_deref() == Some("clear"),
        }),
        EventKind::SessionEnd => Some(Action::SessionEnd),
        EventKind::UserPromptSubmit => submitted_prompt(trimmed(&event.prompt)),
        EventKind::UserPromptExpansion => {
            let skill = client.skill_started_by(event.command_name.as_deref().unwrap_or_default());
            skill.map(|skill| Action::Typed { skill, arguments: trimmed(&event.command_args) })
        }
        EventKind::Other => None,
    })
}

fn trimmed(text: &Option<String>) -> &str {
    text.as_deref().unwrap_or_default().trim()
}

/// The client reports some of its own messages as prompts too.
fn submitted_prompt(prompt: &str) -> Option<Action<'_>> {
    if prompt.starts_with("<task-notification>") {
        let was_stopped = matches!(first_tag(prompt, "status"), Some("killed" | "stopped"))
            || first_tag(prompt, "summary").is_some_and(|summary| summary.ends_with("was stopped by user"));
        return Some(Action::AgentGone { id: first_tag(prompt, "task-id")?.to_owned(), was_stopped });
    }
    // The opening of a session that follows "clear context".
    if let Some(rest) = prompt.strip_prefix("Implement the following plan:") {
        let plan = rest.split("If you need specific details from before exiting plan mode").next().unwrap_or(rest);
        return Some(Action::PlanApproved(format!("{}\n", plan.trim())));
    }
    Some(Action::Prompt)
}

/// The first of each tag is the client's; the agent's own words come later.
fn first_tag<'a>(notification: &'a str, name: &str) -> Option<&'a str> {
    let after_opening = notification.split(&format!("<{name}>")).nth(1)?;
    after_opening.split(&format!("</{name}>")).next()
}

fn before_tool<'a>(client: Client, event: &'a Event) -> Result<Option<Action<'a>>> {
    Ok(match event.tool() {
        Tool::Edit => {
            let edit = Box::new(|before: &str| event.text_after(before));
            event.input()?.file_path.map(|path| Action::Write(path, edit))
        }
        Tool::Bash | Tool::PowerShell | Tool::Monitor => Some(Action::Command(shell_command(event, event.input()?))),
        Tool::Agent => agent_call(client, event, event.input()?).map(Action::Dispatch),
        // In auto mode the report comes as a tool call.
        Tool::Handback => {
            Some(Action::Report { text: event.input()?.message.unwrap_or_default(), can_be_refused: true })
        }
        Tool::Mcp => mcp_command(event).map(Action::Command),
        Tool::ExitPlanMode => {
            let input = event.input_json();
            let text = text_field(&input, "plan").unwrap_or_default();
            let file = text_field(&input, "planFilePath").map(Into::into);
            Some(Action::PlanProposed(Proposal { text, file }))
        }
        Tool::Other => None,
    })
}

fn after_tool<'a>(client: Client, event: &'a Event) -> Option<Action<'a>> {
    let input = event.input().unwrap_or_default();
    let has_failed = event.kind == EventKind::PostToolUseFailure;
    match event.tool() {
        Tool::Bash | Tool::PowerShell | Tool::Monitor => {
            Some(Action::Ran(shell_command(event, input), Box::new(|| command_output(event))))
        }
        Tool::Mcp => Some(Action::Ran(mcp_command(event)?, Box::new(|| command_output(event)))),
        Tool::Agent => Some(Action::Dispatched(agent_call(client, event, input)?, agent_call_result(event))),
        _ if has_failed => None,
        Tool::Edit => input.file_path.map(Action::Wrote),
        Tool::Handback => Some(Action::Report { text: input.message.unwrap_or_default(), can_be_refused: false }),
        Tool::ExitPlanMode => approved_plan(event).map(Action::PlanApproved),
        Tool::Other => None,
    }
}

fn text_field(object: &Value, key: &str) -> Option<String> {
    object[key].as_str().map(str::to_owned)
}

/// `None` if the command failed.
fn command_output(event: &Event) -> Option<String> {
    if event.kind == EventKind::PostToolUseFailure {
        return None;
    }
    let response = event.response();
    if event.tool() == Tool::Mcp {
        return Some(response.to_string());
    }
    Some(text_field(&response, "stdout").unwrap_or_default())
}

fn approved_plan(event: &Event) -> Option<String> {
    let response = event.response();
    if let Some(plan) = text_field(&response, "plan").or_else(|| text_field(&event.input_json(), "plan")) {
        return Some(plan);
    }
    text::read(text_field(&response, "filePath")?.as_ref()).ok().flatten()
}

fn shell_command<'a>(event: &'a Event, input: ToolInput) -> Command<'a> {
    let tool = event.tool();
    Command {
        text: input.command.unwrap_or_default(),
        read: Box::new(if tool == Tool::PowerShell { shell::powershell_steps } else { shell::steps }),
        goes_on: tool == Tool::Monitor || input.run_in_background == Some(true),
        may_be_verify: Box::new(|root| may_become_verify(event, root)),
    }
}

/// Whether `phasegate verify` may run in place of the command, neither causing a prompt nor avoiding one.
fn may_become_verify(event: &Event, root: &Path) -> bool {
    if event.tool() != Tool::Bash {
        return false;
    }
    let permissions = Permissions::load(root);
    let command = event.input().unwrap_or_default().command.unwrap_or_default();
    let is_restricted = command.split(['&', '|']).any(|part| permissions.restricts(part.trim()));
    permissions.allows("phasegate verify") && !is_restricted
}

/// `None` if the agent is not one of ours.
fn agent_call(client: Client, event: &Event, input: ToolInput) -> Option<AgentCall> {
    Some(AgentCall {
        agent: Agent::parse(client, &input.subagent_type?)?,
        id: event.tool_use_id.clone().unwrap_or_default(),
        prompt: input.prompt.unwrap_or_default(),
    })
}

fn agent_call_result(event: &Event) -> AgentCallResult {
    let response = event.response();
    AgentCallResult {
        agent_id: text_field(&response, "agentId"),
        brief: text_field(&response, "prompt"),
        is_in_background: response["isAsync"] == true || response["status"] == "async_launched",
        has_failed: event.kind == EventKind::PostToolUseFailure,
        was_stopped: event.is_interrupt == Some(true),
    }
}

/// An MCP tool is a command whose text is its input. `None` if it only reads.
fn mcp_command<'a>(event: &'a Event) -> Option<Command<'a>> {
    let tool = event.tool_name.as_deref().filter(|tool| !mcp::only_reads(tool))?;
    let input = event.input_json();
    let text = input.to_string();
    let read = Box::new(move |_: &str, cwd: &Path| mcp::steps(tool, &input, cwd));
    Some(Command { text, read, goes_on: false, may_be_verify: Box::new(|_| false) })
}
