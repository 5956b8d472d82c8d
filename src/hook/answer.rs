//! What we send back. There is no way to say `allow` or `null`:
//! the one skips the user's prompt, the other voids a deny.

use serde_json::{Map, Value};

use super::event::Kind;
use crate::base::escape;
use crate::gate::Verdict;

/// Longer context reaches the model only as a preview.
const MAX_TEXT_CHARS: usize = 9_000;

#[derive(Debug, Clone, Default)]
pub struct Answer {
    /// `Deny` or `Ask`.
    permission: Option<Verdict>,
    /// For the model. At a Stop, this continues the turn.
    context: Vec<String>,
    /// For the user.
    notices: Vec<String>,
    new_input: Option<Value>,
}

impl From<Verdict> for Answer {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::default(),
            Verdict::Warn(message) => Self::to_both(message),
            decision => Self { permission: Some(decision), ..Self::default() },
        }
    }
}

impl Answer {
    pub fn context(text: impl Into<String>) -> Self {
        Self { context: vec![text.into()], ..Self::default() }
    }

    pub fn notice(text: impl Into<String>) -> Self {
        Self { notices: vec![text.into()], ..Self::default() }
    }

    pub fn to_both(text: String) -> Self {
        Self::context(&text).and(Self::notice(text))
    }

    /// The tool runs with `input`, in which `key` is set to `value`.
    pub fn with_input(mut input: Value, key: &str, value: Value) -> Self {
        let fields = input.as_object_mut().map(|fields| {
            fields.retain(|_, field| !field.is_null());
            fields.insert(key.to_owned(), value);
        });
        Self { new_input: fields.map(|()| input), ..Self::default() }
    }

    pub fn is_denial(&self) -> bool {
        matches!(self.permission, Some(Verdict::Deny(_)))
    }

    /// Both answers in one. The first denial wins; the user who is asked sees every question.
    pub fn and(mut self, other: Self) -> Self {
        self.permission = match (self.permission, other.permission) {
            (Some(Verdict::Deny(first)), _) => Some(Verdict::Deny(first)),
            (Some(Verdict::Ask(first)), Some(Verdict::Ask(second))) if !first.contains(&second) => {
                Some(Verdict::Ask(format!("{first}\n{second}")))
            }
            (first, second) => first.max(second),
        };
        for (own, more) in [(&mut self.context, other.context), (&mut self.notices, other.notices)] {
            own.extend(more.into_iter().filter(|text| !text.is_empty()));
            own.dedup();
        }
        Self { new_input: self.new_input.or(other.new_input), ..self }
    }

    pub fn to_wire(&self, kind: Kind) -> Option<String> {
        let text = |parts: &[String]| {
            let joined = parts.join("\n");
            let signed = if joined.starts_with("phasegate ") { joined } else { format!("phasegate: {joined}") };
            parts
                .iter()
                .any(|part| !part.is_empty())
                .then(|| Value::from(escape::clipped(&escape::printable(&signed), MAX_TEXT_CHARS)))
        };
        let (decision, reason) = match &self.permission {
            Some(Verdict::Deny(reason)) => (Some("deny"), text(std::slice::from_ref(reason))),
            Some(Verdict::Ask(reason)) => (Some("ask"), text(std::slice::from_ref(reason))),
            _ => (None, None),
        };
        let object = |fields: Vec<(&str, Option<Value>)>| {
            fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect::<Map<_, _>>()
        };
        let specific = object(vec![
            ("hookEventName", serde_json::to_value(kind).ok()),
            ("permissionDecision", decision.map(Value::from)),
            ("permissionDecisionReason", reason),
            ("updatedInput", self.new_input.clone().filter(|_| !self.is_denial())),
            ("additionalContext", text(&self.context)),
        ]);
        let answer = object(vec![
            ("systemMessage", text(&self.notices)),
            ("hookSpecificOutput", (specific.len() > 1).then(|| specific.into())),
        ]);
        (!answer.is_empty()).then(|| Value::Object(answer).to_string())
    }
}
