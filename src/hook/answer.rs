//! A reply in the client's words. It never holds `allow` or `null`: the one skips the user's prompt, the other voids a deny.

use serde_json::{Map, Value};

use super::event::{Event, Kind, Tool};
use crate::action::Reply;
use crate::base::escape;

/// Longer context reaches the model only as a preview.
const MAX_TEXT_CHARS: usize = 9_000;
/// Time for what `verify` does around the runs themselves.
const MARGIN_SECONDS: usize = 60;
/// The most time that the client grants a command, unless the user has raised that.
const USUAL_CAP_SECONDS: usize = 600;

/// The input that the tool is to run with, if that differs from the one given.
pub fn new_input(event: &Event, reply: &Reply) -> Option<Value> {
    let needed =
        reply.seconds.as_ref().filter(|_| matches!(event.tool_name.as_deref(), Some("Bash" | "PowerShell"))).and_then(
            |seconds| {
                let needed =
                    (seconds.end + MARGIN_SECONDS).min(USUAL_CAP_SECONDS).max(seconds.start + MARGIN_SECONDS) * 1000;
                let input = event.input().ok()?;
                (input.run_in_background != Some(true) && input.timeout.is_none_or(|given| given < needed as f64))
                    .then_some(needed)
            },
        );
    let is_changed = (needed.is_some() || reply.instead.is_some()) && reply.denial().is_none();
    let Value::Object(mut fields) = is_changed.then(|| event.input_json())? else { return None };
    let key = if event.tool() == Tool::Agent { "prompt" } else { "command" };
    // In a worktree of its own, an agent of ours would not see the uncommitted work that it is sent to.
    fields.retain(|key, field| !field.is_null() && key != "isolation");
    fields.extend(reply.instead.as_deref().map(|text| (key.to_owned(), text.into())));
    fields.extend(needed.map(|milliseconds| ("timeout".to_owned(), milliseconds.into())));
    Some(fields.into())
}

pub fn to_wire(reply: &Reply, kind: Kind, new_input: Option<Value>) -> Option<String> {
    let text = |parts: &[String]| {
        let joined = parts.join("\n");
        let signed = if joined.starts_with("phasegate ") { joined } else { format!("phasegate: {joined}") };
        parts
            .iter()
            .any(|part| !part.is_empty())
            .then(|| Value::from(escape::clipped(&escape::printable(&signed), MAX_TEXT_CHARS)))
    };
    // The user who is asked sees every question.
    let (decision, reasons) = match reply.denial() {
        Some(denial) => ("deny", vec![denial.to_string()]),
        None => ("ask", reply.refusals.iter().map(ToString::to_string).collect()),
    };
    let object = |fields: Vec<(&str, Option<Value>)>| {
        fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect::<Map<_, _>>()
    };
    let specific = object(vec![
        ("hookEventName", serde_json::to_value(kind).ok()),
        ("permissionDecision", (!reasons.is_empty()).then(|| decision.into())),
        ("permissionDecisionReason", text(&reasons)),
        ("updatedInput", new_input),
        ("additionalContext", text(&reply.for_agent)),
    ]);
    let answer = object(vec![
        ("systemMessage", text(&reply.for_user)),
        ("hookSpecificOutput", (specific.len() > 1).then(|| specific.into())),
    ]);
    (!answer.is_empty()).then(|| Value::Object(answer).to_string())
}
