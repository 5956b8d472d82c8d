//! Brings a document of an earlier format up to date as it is read. It is written anew with its next change.

use serde_json::{Value, json};

use super::evidence::EVIDENCE;
use crate::base::paths::ROOT;

pub fn from_format_1(name: &str, data: &mut Value) {
    if name == EVIDENCE && data.is_object() {
        evidence(data);
    }
}

/// Format 1 knew one suite, at the root, whose inputs were the whole content.
fn evidence(data: &mut Value) {
    let result = |run: &Value| {
        let was_edited = run["edited_during_run"].as_array().is_some_and(|files| !files.is_empty());
        let mut result = run.clone();
        result["inputs"] = if was_edited { json!("") } else { run["fingerprint"].clone() };
        (result["dir"], result["tests"]) = (json!(ROOT), run["suite"]["tests"].clone());
        result
    };
    let runs = data["runs"].as_array().into_iter().flatten();
    data["results"] = runs.filter(|run| run["command"].is_string()).map(result).collect();
    let baselines = data.get_mut("baselines").and_then(Value::as_object_mut);
    for baseline in baselines.into_iter().flat_map(|all| all.values_mut()).filter(|own| own["script"].is_string()) {
        baseline["suites"] = json!([{"dir": ROOT, "script": baseline["script"], "tests": baseline["tests"]}]);
    }
}
