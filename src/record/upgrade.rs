//! Brings a document of an earlier format up to date as it is read. It is written anew with its next change.

use serde_json::{Map, Value, json};

use crate::base::paths::ROOT;

/// Only the evidence differs between the formats. `name` is the document's.
pub fn to_current_format(name: &str, version: u64, data: &mut Value) {
    if name != "evidence.state" || !data.is_object() {
        return;
    }
    if version < 2 {
        evidence_from_format_1(data);
    }
    if version < 3 {
        evidence_from_format_2(data);
    }
}

/// Format 1 knew one suite, at the root, whose inputs were the whole content.
fn evidence_from_format_1(data: &mut Value) {
    let mut results = Vec::new();
    for run in data["runs"].as_array().into_iter().flatten().filter(|run| run["command"].is_string()) {
        let was_edited = run["edited_during_run"].as_array().is_some_and(|files| !files.is_empty());
        let mut result = run.clone();
        result["inputs"] = if was_edited { json!("") } else { run["fingerprint"].clone() };
        result["dir"] = json!(ROOT);
        result["tests"] = run["suite"]["tests"].clone();
        results.push(result);
    }
    data["results"] = results.into();
    let baselines = data.get_mut("baselines").and_then(Value::as_object_mut);
    for baseline in baselines.into_iter().flat_map(Map::values_mut) {
        if baseline["script"].is_string() {
            baseline["suites"] = json!([{"dir": ROOT, "script": baseline["script"], "tests": baseline["tests"]}]);
        }
    }
}

/// Format 2 ordered verdicts by their times.
fn evidence_from_format_2(data: &mut Value) {
    for (list, time) in [("results", "changed"), ("builds", "at"), ("reviews", "at"), ("test_changes", "at")] {
        // The times become the first sequence numbers, so that the order among checkouts stays.
        let mut sequence = 0_u64;
        let entries = data.get_mut(list).and_then(Value::as_array_mut);
        for entry in entries.into_iter().flatten().filter(|entry| entry.is_object()) {
            sequence = entry[time].as_u64().unwrap_or_default().max(sequence.saturating_add(1));
            entry["sequence"] = sequence.into();
        }
    }
    let edited = data["runs"].as_array().and_then(|runs| runs.last()?["edited_during_run"].as_array());
    data["edited_during_last_run"] = edited.cloned().unwrap_or_default().into();
}
