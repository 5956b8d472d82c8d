//! What the client sends. Unknown fields are ignored, and large ones are left unparsed until they are needed.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::action::Caller;
use crate::base::{Error, Result};
use crate::client::Client;
use crate::dispatch::Agent;

const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub enum EventKind {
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
    Bash,
    PowerShell,
    /// Runs a Bash command in the background.
    Monitor,
    Agent,
    /// Delivers a subagent's report.
    Handback,
    ExitPlanMode,
    Mcp,
    Other,
}

#[derive(Deserialize)]
pub struct Event<'a> {
    #[serde(rename = "hook_event_name")]
    pub kind: EventKind,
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
struct BackgroundTask {
    id: String,
    #[serde(rename = "type")]
    task_type: String,
    status: Option<String>,
}

impl BackgroundTask {
    fn is_running_agent(&self) -> bool {
        let is_agent = ["agent", "workflow", "teammate"].iter().any(|word| self.task_type.contains(word));
        is_agent && matches!(self.status.as_deref(), None | Some("running" | "pending"))
    }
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

/// The input of Write, Edit or MultiEdit.
#[derive(Default, Deserialize)]
#[serde(default)]
struct EditInput {
    content: Option<String>,
    old_string: String,
    new_string: String,
    replace_all: bool,
    /// MultiEdit has a list of them.
    edits: Vec<EditInput>,
}

impl EditInput {
    fn replace_in(&self, text: String) -> String {
        const MAX_REPLACEMENTS: usize = 10_000;
        // An empty `old_string` only creates a file.
        if self.old_string.is_empty() && !text.is_empty() {
            return text;
        }
        let count = if self.replace_all { MAX_REPLACEMENTS } else { 1 };
        text.replacen(&with_unix_line_ends(&self.old_string), &with_unix_line_ends(&self.new_string), count)
    }
}

impl<'a> Event<'a> {
    pub fn parse(bytes: &'a [u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(bytes)
    }

    pub fn caller(&self, client: Client) -> Caller<'_> {
        let agent = self.agent_type.as_deref().and_then(|name| Agent::parse(client, name));
        let agent = agent.map(|agent| (agent, self.agent_id.as_deref().unwrap_or_default()));
        let mut caller = Caller::new(client, self.session_id.as_deref().unwrap_or_default(), agent, self.cwd.clone());
        caller.is_unattended = self.permission_mode.as_deref() == Some("bypassPermissions");
        caller
    }

    pub fn tool(&self) -> Tool {
        match self.tool_name.as_deref().unwrap_or_default() {
            "Write" | "Edit" | "MultiEdit" | "NotebookEdit" => Tool::Edit,
            "Bash" => Tool::Bash,
            "PowerShell" => Tool::PowerShell,
            "Monitor" => Tool::Monitor,
            "Agent" | "Task" => Tool::Agent,
            "SubagentHandback" => Tool::Handback,
            "ExitPlanMode" => Tool::ExitPlanMode,
            name if name.starts_with("mcp__") => Tool::Mcp,
            _ => Tool::Other,
        }
    }

    pub fn input(&self) -> Result<ToolInput> {
        let Some(raw) = self.tool_input else { return Ok(ToolInput::default()) };
        parse_field(raw).map_err(|error| Error::new(format!("the tool's input could not be read: {error}")))
    }

    /// Null if it is missing or can't be read.
    pub fn input_json(&self) -> Value {
        self.tool_input.and_then(|raw| parse_field(raw).ok()).unwrap_or_default()
    }

    /// Null if it is missing or can't be read.
    pub fn response(&self) -> Value {
        self.tool_response.and_then(|raw| parse_field(raw).ok()).unwrap_or_default()
    }

    /// What a file that holds `before` will hold after this Write or Edit.
    pub fn text_after(&self, before: &str) -> String {
        let input: EditInput = serde_json::from_value(self.input_json()).unwrap_or_default();
        if let Some(content) = &input.content {
            return with_unix_line_ends(content.trim_start_matches(BYTE_ORDER_MARK));
        }
        let mut text = input.replace_in(before.to_owned());
        for edit in &input.edits {
            text = edit.replace_in(text);
        }
        text
    }

    /// The ids of the agents that are still at work in the background.
    pub fn running_agents(&self) -> Vec<&str> {
        let tasks = self.background_tasks.as_deref().unwrap_or_default();
        tasks.iter().filter(|task| task.is_running_agent()).map(|task| task.id.as_str()).collect()
    }
}

fn with_unix_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n")
}

fn parse_field<T: DeserializeOwned>(raw: &RawValue) -> serde_json::Result<T> {
    serde_json::from_str(raw.get()).or_else(|_| serde_json::from_str(&repair_json(raw.get().as_bytes())))
}

/// `bytes` without what JSON readers reject though the client may send it: half an emoji, broken UTF-8, a BOM.
pub fn repair_json(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let mut pieces = text.trim_start_matches(BYTE_ORDER_MARK).split("\\u");
    let mut repaired = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        repaired.push_str("\\u");
        match piece.split_at_checked(4) {
            Some((hex, rest)) if is_surrogate(hex) => {
                repaired.push_str("fffd");
                repaired.push_str(rest);
            }
            _ => repaired.push_str(piece),
        }
    }
    repaired
}

fn is_surrogate(hex: &str) -> bool {
    u16::from_str_radix(hex, 16).is_ok_and(|unit| (0xd800..0xe000).contains(&unit))
}

/// The kind and folder of an event that is too large to parse, from its first fields. In doubt it is a tool call.
pub fn kind_and_cwd(bytes: &[u8]) -> (EventKind, PathBuf) {
    const SEARCHED_BYTES: usize = 8 * 1024;
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(SEARCHED_BYTES)]);
    let kind = find_field(&start, "hook_event_name").unwrap_or(EventKind::PreToolUse);
    let cwd = find_field(&start, "cwd").unwrap_or_else(|| std::env::current_dir().unwrap_or_default());
    (kind, cwd)
}

/// The value after the first key `name` in JSON that may be cut off.
fn find_field<T: DeserializeOwned>(json: &str, name: &str) -> Option<T> {
    let (_, rest) = json.split_once(&format!("\"{name}\":"))?;
    serde_json::Deserializer::from_str(rest).into_iter().next()?.ok()
}
