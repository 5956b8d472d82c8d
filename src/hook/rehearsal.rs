//! Plays the client's part, for the demo: real events in, the hook's real answers out.

use std::path::Path;

use serde_json::{Value, json};

use crate::base::Result;
use crate::dispatch::Agent;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Silent,
    Told,
    Asked,
    Held,
    Denied,
}

pub struct Reply {
    pub effect: Effect,
    pub text: String,
}

pub struct Rehearsal<'a> {
    root: &'a Path,
}

impl<'a> Rehearsal<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self { root }
    }

    /// Calls `perform` between the two events of a Write, unless the first stops it.
    pub fn write(&self, path: &str, content: &str, perform: impl FnOnce() -> Result<()>) -> Result<Reply> {
        let call = json!({
            "tool_name": "Write",
            "tool_input": {"file_path": self.root.join(path).to_string_lossy(), "content": content},
        });
        let before = self.send("PreToolUse", call.clone());
        if before.effect != Effect::Silent {
            return Ok(before);
        }
        perform().map(|()| self.send("PostToolUse", call))
    }

    pub fn shell(&self, command: &str) -> Reply {
        self.send("PreToolUse", json!({"tool_name": "Bash", "tool_input": {"command": command}}))
    }

    pub fn stop(&self, message: &str) -> Reply {
        self.send("Stop", json!({ "last_assistant_message": message }))
    }

    pub fn review(&self, report: &str) -> Reply {
        let reviewer =
            json!({"agent_id": "reviewer", "agent_type": Agent::Reviewer.name(), "last_assistant_message": report});
        self.send("SubagentStart", reviewer.clone());
        self.send("SubagentStop", reviewer)
    }

    fn send(&self, name: &str, mut event: Value) -> Reply {
        (event["hook_event_name"], event["session_id"], event["cwd"]) =
            (name.into(), "demo".into(), self.root.to_string_lossy().into());
        let answer: Value = super::respond(event.to_string().as_bytes())
            .and_then(|text| serde_json::from_str(&text).ok())
            .unwrap_or_default();
        let specific = &answer["hookSpecificOutput"];
        let text = [&specific["permissionDecisionReason"], &specific["additionalContext"], &answer["systemMessage"]]
            .into_iter()
            .find_map(Value::as_str);
        let effect = match specific["permissionDecision"].as_str() {
            Some("deny") => Effect::Denied,
            Some(_) => Effect::Asked,
            None if name == "Stop" && specific["additionalContext"].is_string() => Effect::Held,
            None if text.is_some() => Effect::Told,
            None => Effect::Silent,
        };
        Reply { effect, text: text.unwrap_or_default().to_owned() }
    }
}
