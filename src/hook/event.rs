//! What the client sends. Unknown fields are ignored, and large ones are left unparsed until they are needed.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::action::Caller;
use crate::base::{Error, Result};
use crate::dispatch::Agent;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, serde::Serialize)]
pub enum Kind {
    PreToolUse,
    PostToolUse,
    PostToolUseFailure,
    Stop,
    SubagentStart,
    SubagentStop,
    SessionStart,
    SessionEnd,
    UserPromptSubmit,
    UserPromptExpansion,
    #[serde(other)]
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Edit,
    Shell,
    Agent,
    Handback,
    ExitPlanMode,
    Mcp,
    Other,
}

#[derive(Deserialize)]
pub struct Event<'a> {
    #[serde(rename = "hook_event_name")]
    pub kind: Kind,
    session_id: Option<String>,
    pub cwd: Option<PathBuf>,
    pub tool_name: Option<String>,
    pub tool_use_id: Option<String>,
    #[serde(borrow)]
    tool_input: Option<&'a RawValue>,
    #[serde(borrow)]
    tool_response: Option<&'a RawValue>,
    pub agent_id: Option<String>,
    agent_type: Option<String>,
    pub last_assistant_message: Option<String>,
    background_tasks: Option<Vec<BackgroundTask>>,
    pub prompt: Option<String>,
    pub command_name: Option<String>,
    pub command_args: Option<String>,
    pub source: Option<String>,
    pub is_interrupt: Option<bool>,
    permission_mode: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct BackgroundTask {
    pub id: String,
    #[serde(rename = "type")]
    kind: String,
    status: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ToolInput {
    #[serde(alias = "notebook_path")]
    pub file_path: Option<PathBuf>,
    pub command: Option<String>,
    pub timeout: Option<f64>,
    pub run_in_background: Option<bool>,
    pub subagent_type: Option<String>,
    pub prompt: Option<String>,
    pub message: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Replacement {
    content: Option<String>,
    old_string: String,
    new_string: String,
    replace_all: bool,
    /// MultiEdit has a list of them.
    edits: Vec<Replacement>,
}

impl<'a> Event<'a> {
    pub fn parse(bytes: &'a [u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(bytes)
    }

    pub fn caller(&self) -> Caller<'_> {
        let agent = self.agent_type.as_deref().and_then(|name| Agent::parse(crate::client::Client::default(), name));
        let agent = agent.map(|agent| (agent, self.agent_id.as_deref().unwrap_or_default()));
        let mut caller = Caller::new(self.session_id.as_deref().unwrap_or_default(), agent, self.cwd.clone());
        caller.is_unattended = self.permission_mode.as_deref() == Some("bypassPermissions");
        caller
    }

    pub fn tool(&self) -> Tool {
        match self.tool_name.as_deref().unwrap_or_default() {
            "Write" | "Edit" | "MultiEdit" | "NotebookEdit" => Tool::Edit,
            "Bash" | "PowerShell" | "Monitor" => Tool::Shell,
            "Agent" | "Task" => Tool::Agent,
            "SubagentHandback" => Tool::Handback,
            "ExitPlanMode" => Tool::ExitPlanMode,
            name if name.starts_with("mcp__") => Tool::Mcp,
            _ => Tool::Other,
        }
    }

    pub fn input(&self) -> Result<ToolInput> {
        let Some(raw) = self.tool_input else { return Ok(ToolInput::default()) };
        serde_json::from_str(raw.get())
            .or_else(|_| serde_json::from_str(&mended(raw.get().as_bytes())))
            .map_err(|error| Error::new(format!("the tool's input could not be read: {error}")))
    }

    pub fn input_json(&self) -> Value {
        loosely(self.tool_input)
    }

    pub fn response(&self) -> Value {
        loosely(self.tool_response)
    }

    /// What a file that holds `before` will hold after this Write or Edit.
    pub fn text_after(&self, before: &str) -> String {
        let call: Replacement = serde_json::from_value(self.input_json()).unwrap_or_default();
        let plain = |text: &str| text.replace("\r\n", "\n");
        if let Some(content) = &call.content {
            return plain(content.trim_start_matches('\u{feff}'));
        }
        let replace = |text: String, edit: &Replacement| match plain(&edit.old_string) {
            old if old.is_empty() && !text.is_empty() => text,
            old => text.replacen(&old, &plain(&edit.new_string), if edit.replace_all { 10_000 } else { 1 }),
        };
        [&call].into_iter().chain(&call.edits).fold(before.to_owned(), replace)
    }

    pub fn running_agents(&self) -> Vec<&str> {
        let is_running = |task: &&BackgroundTask| {
            task.status.as_deref().is_none_or(|status| matches!(status, "running" | "pending"))
        };
        self.background_tasks
            .iter()
            .flatten()
            .filter(|task| ["agent", "workflow", "teammate"].iter().any(|kind| task.kind.contains(kind)))
            .filter(is_running)
            .map(|task| task.id.as_str())
            .collect()
    }
}

fn loosely(raw: Option<&RawValue>) -> Value {
    let parse = |raw: &RawValue| {
        serde_json::from_str(raw.get()).or_else(|_| serde_json::from_str(&mended(raw.get().as_bytes()))).ok()
    };
    raw.and_then(parse).unwrap_or_default()
}

/// `bytes` without what JSON readers choke on though the client may send it: half an emoji, broken UTF-8, a BOM.
pub fn mended(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let mut parts = text.trim_start_matches('\u{feff}').split("\\u");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |mended, part| {
        let is_surrogate = part
            .get(..4)
            .and_then(|hex| u16::from_str_radix(hex, 16).ok())
            .is_some_and(|unit| (0xd800..0xe000).contains(&unit));
        mended + "\\u" + if is_surrogate { "fffd" } else { "" } + &part[if is_surrogate { 4 } else { 0 }..]
    })
}

/// The kind and folder of an event that is too large to parse, from its first fields. In doubt it is a tool call.
pub fn glimpse(bytes: &[u8]) -> (Kind, PathBuf) {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(8 << 10)]).into_owned();
    let field = |name: &str| {
        serde_json::Deserializer::from_str(head.split_once(&format!("\"{name}\":"))?.1)
            .into_iter::<Value>()
            .next()?
            .ok()
    };
    let kind = field("hook_event_name").and_then(|name| serde_json::from_value(name).ok()).unwrap_or(Kind::PreToolUse);
    let cwd = field("cwd").and_then(|cwd| Some(cwd.as_str()?.into()));
    (kind, cwd.or_else(|| std::env::current_dir().ok()).unwrap_or_default())
}
