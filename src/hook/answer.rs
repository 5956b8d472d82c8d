//! A reply as the client's JSON. It never holds `allow`, which skips the user's prompt, or `null`, which voids a deny.

use serde_json::{Map, Value};

use super::event::{Event, EventKind, Tool};
use crate::action::Reply;
use crate::base::escape;
use crate::client::Client;

/// Longer context reaches the model only as a preview.
const MAX_TEXT_CHARS: usize = 9_000;
/// Time for what `verify` does around the runs themselves.
const MARGIN_SECONDS: usize = 60;
/// The most time that the client grants a command, unless the user has raised that.
const USUAL_CAP_SECONDS: usize = 600;

/// The input that the tool is to run with, if that differs from the one given.
pub fn new_input(event: &Event, reply: &Reply) -> Option<Value> {
    let timeout = longer_timeout(event, reply);
    if reply.denial().is_some() || (timeout.is_none() && reply.replacement_input.is_none()) {
        return None;
    }
    let Value::Object(mut fields) = event.input_json() else { return None };
    // In a worktree of its own, an agent of ours would not see the uncommitted work that it is sent to.
    fields.retain(|key, field| !field.is_null() && key != "isolation");
    if let Some(text) = &reply.replacement_input {
        let key = if event.tool() == Tool::Agent { "prompt" } else { "command" };
        fields.insert(key.to_owned(), text.as_str().into());
    }
    if let Some(milliseconds) = timeout {
        fields.insert("timeout".to_owned(), milliseconds.into());
    }
    Some(fields.into())
}

/// The time-out that the command needs, in milliseconds, if it was given less.
fn longer_timeout(event: &Event, reply: &Reply) -> Option<usize> {
    let time = reply.time_needed?;
    if !matches!(event.tool(), Tool::Bash | Tool::PowerShell) {
        return None;
    }
    let for_one_suite = time.seconds_for_one_suite + MARGIN_SECONDS;
    let for_all_suites = time.seconds_for_all_suites + MARGIN_SECONDS;
    let needed = for_all_suites.min(USUAL_CAP_SECONDS).max(for_one_suite) * 1000;
    let input = event.input().ok()?;
    let has_enough = input.run_in_background == Some(true) || input.timeout.is_some_and(|given| given >= needed as f64);
    if has_enough { None } else { Some(needed) }
}

/// `None` if there is nothing to say.
pub fn to_json(client: Client, reply: &Reply, kind: EventKind, new_input: Option<Value>) -> Option<String> {
    let mut specific = Map::new();
    if let Some(denial) = reply.denial() {
        specific.insert("permissionDecision".to_owned(), "deny".into());
        insert_messages(&mut specific, "permissionDecisionReason", &[denial.text(client)]);
    } else if !reply.refusals.is_empty() {
        // The user who is asked sees every question.
        let questions: Vec<String> = reply.refusals.iter().map(|question| question.text(client)).collect();
        specific.insert("permissionDecision".to_owned(), "ask".into());
        insert_messages(&mut specific, "permissionDecisionReason", &questions);
    }
    if let Some(input) = new_input {
        specific.insert("updatedInput".to_owned(), input);
    }
    insert_messages(&mut specific, "additionalContext", &reply.for_agent);

    let mut answer = Map::new();
    insert_messages(&mut answer, "systemMessage", &reply.for_user);
    if !specific.is_empty() {
        specific.insert("hookEventName".to_owned(), serde_json::json!(kind));
        answer.insert("hookSpecificOutput".to_owned(), specific.into());
    }
    if answer.is_empty() { None } else { Some(Value::Object(answer).to_string()) }
}

/// Sets `key` to `messages` as one text that starts with our name, unless they are all empty.
fn insert_messages(object: &mut Map<String, Value>, key: &str, messages: &[String]) {
    if messages.iter().all(String::is_empty) {
        return;
    }
    let mut text = messages.join("\n");
    if !text.starts_with("phasegate ") {
        text.insert_str(0, "phasegate: ");
    }
    object.insert(key.to_owned(), escape::clipped(&escape::printable(&text), MAX_TEXT_CHARS).into());
}
