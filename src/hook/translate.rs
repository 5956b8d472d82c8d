//! The action that one of the client's events stands for.

use serde_json::Value;

use super::event::{Event, Kind, Tool, ToolInput};
use super::mcp;
use crate::action::{Action, Call, Command, Launched, Proposal};
use crate::base::{Result, text};
use crate::dispatch::Agent;
use crate::project::permissions::Permissions;
use crate::shell;

pub fn action<'a>(event: &'a Event) -> Result<Option<Action<'a>>> {
    let [message, prompt, arguments] = [&event.last_assistant_message, &event.prompt, &event.command_args]
        .map(|text| text.as_deref().unwrap_or_default().trim());
    Ok(match event.kind {
        Kind::PreToolUse => return before_tool(event),
        Kind::PostToolUse | Kind::PostToolUseFailure => after_tool(event, event.input().unwrap_or_default()),
        Kind::Stop => Some(Action::EndOfTurn { last_message: message, running_agents: event.running_agents() }),
        Kind::SubagentStart => Some(Action::AgentStart),
        Kind::SubagentStop => Some(Action::Report { text: message.to_owned(), can_be_refused: false }),
        Kind::SessionStart => {
            let source = event.source.as_deref();
            Some(Action::SessionStart {
                follows_compaction: source == Some("compact"),
                follows_clear: source == Some("clear"),
            })
        }
        Kind::SessionEnd => Some(Action::SessionEnd),
        Kind::UserPromptSubmit if prompt.starts_with("<task-notification>") => {
            // The first of each tag is the client's; the agent's own words come later.
            let tag = |name: &str| prompt.split(&format!("<{name}>")).nth(1)?.split(&format!("</{name}>")).next();
            let was_stopped = matches!(tag("status"), Some("killed" | "stopped"))
                || tag("summary").is_some_and(|own| own.ends_with("was stopped by user"));
            tag("task-id").map(|id| Action::AgentGone { id: id.to_owned(), was_stopped })
        }
        // The opening of a session that follows "clear context", where the client reports it as a prompt.
        Kind::UserPromptSubmit if let Some(plan) = prompt.strip_prefix("Implement the following plan:") => {
            let plan = plan.split("If you need specific details from before exiting plan mode").next().unwrap_or(plan);
            Some(Action::PlanApproved(format!("{}\n", plan.trim())))
        }
        Kind::UserPromptSubmit => Some(Action::Prompt),
        Kind::UserPromptExpansion => {
            let name = event.command_name.as_deref().unwrap_or_default().trim_start_matches('/');
            name.strip_prefix("phasegate:").map(|skill| Action::Typed { skill, arguments })
        }
        Kind::Other => None,
    })
}

fn before_tool<'a>(event: &'a Event) -> Result<Option<Action<'a>>> {
    Ok(match event.tool() {
        Tool::Edit => event.input()?.file_path.map(|path| Action::Write(path, Box::new(|text| event.text_after(text)))),
        Tool::Shell => Some(Action::Command(command(event, event.input()?))),
        Tool::Agent => call(event, event.input()?).map(Action::Dispatch),
        // In auto mode the report comes as a tool call.
        Tool::Handback => {
            Some(Action::Report { text: event.input()?.message.unwrap_or_default(), can_be_refused: true })
        }
        Tool::Mcp => mcp_call(event).map(Action::Command),
        Tool::ExitPlanMode => {
            let input = event.input_json();
            let (text, file) = (input["plan"].as_str().unwrap_or_default(), input["planFilePath"].as_str());
            Some(Action::PlanProposed(Proposal { text: text.to_owned(), file: file.map(Into::into) }))
        }
        Tool::Other => None,
    })
}

fn after_tool<'a>(event: &'a Event, input: ToolInput) -> Option<Action<'a>> {
    let has_failed = event.kind == Kind::PostToolUseFailure;
    let field = |object: &Value, key: &str| object[key].as_str().map(str::to_owned);
    match event.tool() {
        Tool::Shell => {
            let output = move || (!has_failed).then(|| field(&event.response(), "stdout").unwrap_or_default());
            Some(Action::Ran(command(event, input), Box::new(output)))
        }
        Tool::Mcp => {
            Some(Action::Ran(mcp_call(event)?, Box::new(move || (!has_failed).then(|| event.response().to_string()))))
        }
        Tool::Agent => {
            let response = event.response();
            let goes_on = response["isAsync"] == true || response["status"] == "async_launched";
            let launched = Launched {
                agent_id: field(&response, "agentId"),
                brief: field(&response, "prompt"),
                goes_on,
                has_failed,
                was_stopped: event.is_interrupt == Some(true),
            };
            Some(Action::Dispatched(call(event, input)?, launched))
        }
        _ if has_failed => None,
        Tool::Edit => input.file_path.map(Action::Wrote),
        Tool::Handback => Some(Action::Report { text: input.message.unwrap_or_default(), can_be_refused: false }),
        Tool::ExitPlanMode => {
            let response = event.response();
            let from_file = || text::read(field(&response, "filePath")?.as_ref()).ok().flatten();
            field(&response, "plan").or(field(&event.input_json(), "plan")).or_else(from_file).map(Action::PlanApproved)
        }
        Tool::Other => None,
    }
}

fn command<'a>(event: &'a Event, input: ToolInput) -> Command<'a> {
    let [is_monitor, is_powershell] = ["Monitor", "PowerShell"].map(|name| event.tool_name.as_deref() == Some(name));
    let may_be_verify = move |root: &std::path::Path| {
        let (rules, typed) =
            (Permissions::load(root), event.input().ok().and_then(|input| input.command).unwrap_or_default());
        !is_monitor
            && !is_powershell
            && rules.allow("phasegate verify")
            && !typed.split(['&', '|']).any(|part| rules.restrict(part.trim()))
    };
    Command {
        text: input.command.unwrap_or_default(),
        read: Box::new(if is_powershell { shell::powershell_steps } else { shell::steps }),
        goes_on: is_monitor || input.run_in_background == Some(true),
        may_be_verify: Box::new(may_be_verify),
    }
}

fn call(event: &Event, input: ToolInput) -> Option<Call> {
    let (id, prompt) = (event.tool_use_id.clone().unwrap_or_default(), input.prompt.unwrap_or_default());
    Some(Call { agent: Agent::parse(crate::client::Client::default(), &input.subagent_type?)?, id, prompt })
}

/// An MCP tool is a command whose text is its input.
fn mcp_call<'a>(event: &'a Event) -> Option<Command<'a>> {
    let tool = event.tool_name.as_deref().filter(|tool| !mcp::only_reads(tool))?;
    let input = event.input_json();
    let text = input.to_string();
    let read = Box::new(move |_: &str, cwd: &std::path::Path| mcp::steps(tool, &input, cwd));
    Some(Command { text, read, goes_on: false, may_be_verify: Box::new(|_| false) })
}
