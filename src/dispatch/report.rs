//! What each agent's report says. One that is in doubt is unreadable, and never a pass.

use super::report_block::{self, ReportBlock};
use crate::base::escape;
use crate::base::yaml::Yaml;
use crate::project::spec::Lens;
use crate::record::tasks::{TaskFailure, Work};

const MAX_ITEMS: usize = 200;
const MAX_ITEM_CHARS: usize = 2_000;
/// A finding of one of these severities fails the review.
const BLOCKING_SEVERITIES: [&str; 4] = ["critical", "high", "blocker", "major"];
/// Phrases that contradict a pass in the prose before the block, and after it.
const REFUSALS_BEFORE: [&str; 6] =
    ["cannot approve", "not approve", "cannot pass", "i reject", "must not ship", "i would write"];
const REFUSALS_AFTER: [&str; 7] = ["fail", "reject", "not pass", "n't pass", "not approve", "not ship", "not ready"];
/// The fields of a finding that are shown in brackets before it.
const LABEL_KEYS: [&str; 3] = ["severity", "task", "dimension"];

/// The error says why the report can't be read.
pub type ParseResult<T> = Result<T, String>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Judgement {
    pub passed: bool,
    pub findings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BuildOutcome {
    Complete,
    Failed,
    Blocked,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Triage {
    Localized,
    SpecConflict,
    Systemic,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TaskReport {
    Built(BuildOutcome, Work),
    Validated,
    Rejected(Triage, TaskFailure),
}

/// `briefed` has the lenses that the reviewer was given, where those are known. It can pass no other.
pub fn review(message: &str, briefed: &[Lens]) -> ParseResult<(Vec<Lens>, Judgement)> {
    let block = report_block::last(message)?;
    Ok((reviewed_lenses(&block.fields, briefed)?, judgement(&block)?))
}

fn reviewed_lenses(fields: &Yaml, briefed: &[Lens]) -> ParseResult<Vec<Lens>> {
    let mut lenses = Vec::new();
    for name in ["lens", "lenses"].iter().flat_map(|key| fields.get(key).texts()) {
        let Some(lens) = Lens::parse(&word(name)) else {
            return Err(format!("`{name}` is no lens; the lenses are {}", Lens::list(&Lens::ALL)));
        };
        lenses.push(lens);
    }
    if lenses.is_empty() {
        lenses.push(if let [sole] = briefed { *sole } else { Lens::Code });
    }
    lenses.retain(|lens| briefed.is_empty() || briefed.contains(lens));
    if lenses.is_empty() {
        return Err(format!("`lens` must name what you were asked to review: {}", Lens::list(briefed)));
    }
    Ok(lenses)
}

pub fn plan_check(message: &str) -> ParseResult<Judgement> {
    judgement(&report_block::last(message)?)
}

/// The task that the report names, and the report.
pub fn implementation(message: &str) -> ParseResult<(Option<String>, TaskReport)> {
    let fields = report_block::last(message)?.fields;
    let outcome = match word(fields.get("status").text().unwrap_or_default()).as_str() {
        "complete" | "completed" => BuildOutcome::Complete,
        "failed" | "fail" => BuildOutcome::Failed,
        "blocked" => BuildOutcome::Blocked,
        _ => return Err("`status` must be complete, failed or blocked".to_owned()),
    };
    let work = Work {
        files_written: file_list(fields.get("files_written")),
        interfaces_changed: items(fields.get("interfaces_changed")),
        summary: items(fields.get("summary")).join(" "),
        issues: items(fields.get("issues")),
        conventions_gaps: items(fields.get("conventions_gaps")),
        files_changed: Vec::new(),
    };
    Ok((task(&fields), TaskReport::Built(outcome, work)))
}

/// `value` is a list, or one text with commas.
fn file_list(value: &Yaml) -> Vec<String> {
    let files =
        if value.text().is_some() { value.texts().into_iter().map(str::to_owned).collect() } else { items(value) };
    files.iter().map(|file| file.trim_matches('`').to_owned()).filter(|file| !is_nothing(file)).collect()
}

pub fn validation(message: &str) -> ParseResult<(Option<String>, TaskReport)> {
    let block = report_block::last(message)?;
    let fields = &block.fields;
    let failure = TaskFailure {
        status: "fail".to_owned(),
        contract_violations: items(fields.get("contract_violations")),
        convention_violations: items(fields.get("convention_violations")),
        fix_suggestion: items(fields.get("fix_suggestion")).join(" "),
    };
    let triage = match word(fields.get("triage").text().unwrap_or_default()).replace(['-', ' '], "_").as_str() {
        "spec_conflict" => Triage::SpecConflict,
        "systemic" => Triage::Systemic,
        _ => Triage::Localized,
    };
    let passed = judgement(&block)?.passed && failure.contract_violations.is_empty();
    Ok((task(fields), if passed { TaskReport::Validated } else { TaskReport::Rejected(triage, failure) }))
}

fn task(fields: &Yaml) -> Option<String> {
    fields.get("task").text().map(|id| id.trim_matches(['*', '`']).to_owned())
}

fn judgement(block: &ReportBlock) -> ParseResult<Judgement> {
    let fields = &block.fields;
    let says_pass = is_pass(fields.get("status")).ok_or("`status` must be pass or fail, and nothing else")?;
    if says_pass && contradicts_pass(block) {
        return Err("it says pass and then contradicts that".to_owned());
    }
    let findings = fields.get(if fields.has("findings") { "findings" } else { "issues" });
    Ok(Judgement { passed: says_pass && !has_blocking_finding(block, findings), findings: items(findings) })
}

/// `None` if `verdict` is neither pass nor fail.
fn is_pass(verdict: &Yaml) -> Option<bool> {
    match word(verdict.text()?).as_str() {
        "pass" | "passed" => Some(true),
        "fail" | "failed" => Some(false),
        _ => None,
    }
}

fn contradicts_pass(block: &ReportBlock) -> bool {
    let before = block.prose_before.to_lowercase().replace("can't", "cannot").replace("can’t", "cannot");
    let after = block.prose_after.to_lowercase();
    REFUSALS_BEFORE.iter().any(|phrase| before.contains(phrase))
        || REFUSALS_AFTER.iter().any(|phrase| after.contains(phrase))
        || (block.fields.has("verdict") && is_pass(block.fields.get("verdict")) != Some(true))
}

/// Findings that stand under another key, or after the block, count as much as those in `findings`.
fn has_blocking_finding(block: &ReportBlock, findings: &Yaml) -> bool {
    let under_any_key =
        block.fields.entries().iter().flat_map(|(_, list)| list.items()).filter(|item| item.has("severity"));
    if findings.items().iter().chain(under_any_key).any(is_blocking) {
        return true;
    }
    let after = block.prose_after.to_lowercase().replace('*', "");
    BLOCKING_SEVERITIES.iter().any(|severity| after.contains(&format!("severity: {severity}")))
}

/// The severity may be a field, the first word of the finding, or a key with findings under it.
fn is_blocking(finding: &Yaml) -> bool {
    let first_item = finding.items().first().and_then(Yaml::text);
    let text = finding.get("severity").text().or(finding.text()).or(first_item).unwrap_or_default().to_lowercase();
    let first_word = text.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty() && *word != "severity");
    first_word.is_some_and(|word| BLOCKING_SEVERITIES.contains(&word))
        || BLOCKING_SEVERITIES.iter().any(|key| !items(finding.get(key)).is_empty())
}

/// A one-word value without the emphasis or the tick around it.
fn word(text: &str) -> String {
    text.trim_matches(|c: char| !c.is_alphanumeric() && c != '?').to_lowercase()
}

fn is_nothing(text: &str) -> bool {
    ["", "none", "n/a", "null", "no", "nothing", "none found"].contains(&word(text).as_str())
}

/// Each item as one line.
fn items(list: &Yaml) -> Vec<String> {
    let lines = list.items().iter().map(line).filter(|line| !is_nothing(line));
    lines.map(|line| escape::short(&line, MAX_ITEM_CHARS)).take(MAX_ITEMS).collect()
}

fn line(item: &Yaml) -> String {
    match item {
        Yaml::Null => String::new(),
        Yaml::Text(text) => text.clone(),
        Yaml::List(parts) => parts.iter().map(line).collect::<Vec<_>>().join("; "),
        Yaml::Map(_) => finding_line(item),
    }
}

/// As in `[high] src/a.rs:12: what is wrong: fix: how`.
fn finding_line(finding: &Yaml) -> String {
    let field = |key: &str| finding.get(key).text().filter(|text| !text.is_empty());
    let labels: String = LABEL_KEYS.into_iter().filter_map(field).map(|label| format!("[{label}] ")).collect();
    let mut parts = Vec::new();
    match (field("file"), field("line")) {
        (Some(file), Some(number)) => parts.push(format!("{file}:{number}")),
        (Some(file), None) => parts.push(file.to_owned()),
        (None, _) => {}
    }
    for (key, value) in finding.entries() {
        match key.as_str() {
            "file" | "line" => {}
            key if LABEL_KEYS.contains(&key) => {}
            "what" => parts.push(line(value)),
            key => parts.push(format!("{key}: {}", line(value))),
        }
    }
    labels + &parts.join(": ")
}
