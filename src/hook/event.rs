//! What the client sends. Unknown fields are ignored, and large ones are left unparsed until they are needed.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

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
    /// An MCP tool that creates a pull request, or else merges one.
    PullRequest {
        creates: bool,
    },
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
pub struct ToolInput<'a> {
    #[serde(alias = "notebook_path")]
    pub file_path: Option<PathBuf>,
    #[serde(borrow)]
    content: Option<&'a RawValue>,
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

    pub fn session(&self) -> &str {
        self.session_id.as_deref().unwrap_or_default()
    }

    /// Which of our agents this event comes from or is about.
    pub fn agent(&self) -> Option<Agent> {
        Agent::parse(self.agent_type.as_deref()?)
    }

    pub fn tool(&self) -> Tool {
        match self.tool_name.as_deref().unwrap_or_default() {
            "Write" | "Edit" | "MultiEdit" | "NotebookEdit" => Tool::Edit,
            "Bash" | "Monitor" => Tool::Shell,
            "Agent" | "Task" => Tool::Agent,
            "SubagentHandback" => Tool::Handback,
            "ExitPlanMode" => Tool::ExitPlanMode,
            name if name.starts_with("mcp__") => mcp_tool(name),
            _ => Tool::Other,
        }
    }

    pub fn input(&self) -> Result<ToolInput<'a>> {
        let Some(raw) = self.tool_input else { return Ok(ToolInput::default()) };
        let without_content =
            || serde_json::from_str::<ToolInput>(&mended(raw.get().as_bytes())).map(ToolInput::into_owned);
        serde_json::from_str(raw.get())
            .or_else(|_| without_content())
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
        if let Some(content) = self.input().ok().and_then(|input| input.content) {
            return loosely(Some(content))
                .as_str()
                .unwrap_or_default()
                .trim_start_matches('\u{feff}')
                .replace("\r\n", "\n");
        }
        let call: Replacement = serde_json::from_value(self.input_json()).unwrap_or_default();
        let replace = |text: String, edit: &Replacement| match (
            edit.old_string.replace("\r\n", "\n"),
            edit.new_string.replace("\r\n", "\n"),
        ) {
            (old, new) if old.is_empty() => {
                if text.is_empty() {
                    new
                } else {
                    text
                }
            }
            (old, new) => text.replacen(&old, &new, if edit.replace_all { 10_000 } else { 1 }),
        };
        [&call].into_iter().chain(&call.edits).fold(before.to_owned(), replace)
    }

    pub fn running_subagents(&self) -> impl Iterator<Item = &BackgroundTask> {
        let is_running = |task: &&BackgroundTask| {
            task.status.as_deref().is_none_or(|status| matches!(status, "running" | "pending"))
        };
        self.background_tasks.iter().flatten().filter(|task| task.kind.contains("agent")).filter(is_running)
    }
}

impl ToolInput<'_> {
    fn into_owned(self) -> ToolInput<'static> {
        let Self { file_path, command, timeout, run_in_background, subagent_type, prompt, message, .. } = self;
        ToolInput { content: None, file_path, command, timeout, run_in_background, subagent_type, prompt, message }
    }
}

fn loosely(raw: Option<&RawValue>) -> Value {
    let parse = |raw: &RawValue| {
        serde_json::from_str(raw.get()).or_else(|_| serde_json::from_str(&mended(raw.get().as_bytes()))).ok()
    };
    raw.and_then(parse).unwrap_or_default()
}

fn mcp_tool(name: &str) -> Tool {
    let letters: String = name
        .rsplit("__")
        .next()
        .unwrap_or(name)
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .collect::<String>()
        .to_ascii_lowercase();
    let is = |verb: &str| {
        let spellings = ["pullrequest", "apullrequest", "mergerequest", "pr", "mr"]
            .into_iter()
            .flat_map(|noun| [format!("{verb}{noun}"), format!("{noun}{verb}")]);
        spellings.into_iter().any(|spelling| letters.ends_with(&spelling))
    };
    if is("create") || is("merge") || is("accept") { Tool::PullRequest { creates: is("create") } } else { Tool::Other }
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
    (
        kind,
        field("cwd")
            .and_then(|cwd| Some(cwd.as_str()?.into()))
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default(),
    )
}
