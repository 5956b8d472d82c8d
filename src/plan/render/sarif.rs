//! Findings as SARIF 2.1.0, for code scanning.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::to_json;
use crate::plan::rules::{self, Rule};
use crate::plan::{Finding, Report};

#[derive(Serialize)]
struct Log<'a> {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [Run<'a>; 1],
}

#[derive(Serialize)]
struct Run<'a> {
    tool: Value,
    #[serde(serialize_with = "one_by_one")]
    results: &'a [Finding],
}

pub fn sarif(report: &Report) -> String {
    let rules: Vec<Value> = rules::ALL.iter().map(|rule| descriptor(rule)).collect();
    let tool = json!({"driver": {"name": "phasegate", "version": env!("CARGO_PKG_VERSION"), "rules": rules}});
    let runs = [Run { tool, results: &report.findings }];
    to_json(&Log { schema: "https://json.schemastore.org/sarif-2.1.0.json", version: "2.1.0", runs })
}

/// Holding every result as a tree at once would take several times the memory of the text.
fn one_by_one<S: Serializer>(findings: &[Finding], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(findings.iter().map(result))
}

fn descriptor(rule: &Rule) -> Value {
    json!({
        "id": rule.name,
        "shortDescription": {"text": rule.summary},
        "fullDescription": {"text": rule.explanation},
        "help": {"text": format!("{} {}", rule.impact, rule.explanation)},
        "defaultConfiguration": {"level": rule.severity},
    })
}

fn result(finding: &Finding) -> Value {
    // In a SARIF message, brackets make links and braces make placeholders.
    let text =
        format!("{}. {}", finding.message, finding.fix).replace("](", "\\](").replace('{', "{{").replace('}', "}}");
    json!({
        "ruleId": finding.rule,
        "ruleIndex": rules::ALL.iter().position(|rule| rule.name == finding.rule),
        "level": finding.severity,
        "message": {"text": text},
        "locations": [{"physicalLocation": {
            "artifactLocation": {"uri": uri(&finding.file)},
            "region": {"startLine": finding.line},
        }}],
    })
}

fn uri(path: &str) -> String {
    let mut uri = String::with_capacity(path.len());
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) {
            uri.push(char::from(byte));
        } else {
            uri.push_str(&format!("%{byte:02X}"));
        }
    }
    uri
}
