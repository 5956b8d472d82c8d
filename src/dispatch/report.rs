//! What each agent's report says. One that is in doubt is unreadable, and never a pass.

use super::report_block::{self, Block};
use crate::base::escape;
use crate::base::yaml::Yaml;
use crate::project::spec::Lens;
use crate::record::tasks::{Failure, Work};

const MAX_ITEMS: usize = 200;
const MAX_ITEM_CHARS: usize = 2_000;
const GRAVE: [&str; 4] = ["critical", "high", "blocker", "major"];

/// The error says why the report can't be read.
pub type Reading<T> = Result<T, String>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Judgement {
    pub passed: bool,
    pub findings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Built {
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
    Built(Built, Work),
    Validated,
    Rejected(Triage, Failure),
}

/// `briefed` has the lenses that the reviewer was given, where those are known. It can pass no other.
pub fn review(message: &str, briefed: &[Lens]) -> Reading<(Vec<Lens>, Judgement)> {
    let block = report_block::last(message)?;
    let named = ["lens", "lenses"].iter().flat_map(|key| block.fields.get(key).texts());
    let lens = |name: &str| {
        Lens::parse(&word(name))
            .ok_or_else(|| format!("`{name}` is no lens; the lenses are {}", Lens::list(&Lens::ALL)))
    };
    let mut lenses: Vec<Lens> = named.map(lens).collect::<Reading<_>>()?;
    if lenses.is_empty() {
        lenses.push(if let [sole] = briefed { *sole } else { Lens::Code });
    }
    lenses.retain(|lens| briefed.is_empty() || briefed.contains(lens));
    if lenses.is_empty() {
        return Err(format!("`lens` must name what you were asked to review: {}", Lens::list(briefed)));
    }
    Ok((lenses, judgement(&block)?))
}

pub fn plan_check(message: &str) -> Reading<Judgement> {
    judgement(&report_block::last(message)?)
}

/// The report, and the task that it names.
pub fn implementation(message: &str) -> Reading<(Option<String>, TaskReport)> {
    let fields = report_block::last(message)?.fields;
    let built = match word(fields.get("status").text().unwrap_or_default()).as_str() {
        "complete" | "completed" => Built::Complete,
        "failed" | "fail" => Built::Failed,
        "blocked" => Built::Blocked,
        _ => return Err("`status` must be complete, failed or blocked".to_owned()),
    };
    let written = fields.get("files_written");
    let files = if written.text().is_some() {
        written.texts().into_iter().map(str::to_owned).collect()
    } else {
        items(written)
    };
    let work = Work {
        files_written: files
            .iter()
            .map(|file| file.trim_matches('`').to_owned())
            .filter(|file| !is_nothing(file))
            .collect(),
        interfaces_changed: items(fields.get("interfaces_changed")),
        summary: items(fields.get("summary")).join(" "),
        issues: items(fields.get("issues")),
        conventions_gaps: items(fields.get("conventions_gaps")),
        files_changed: Vec::new(),
    };
    Ok((task(&fields), TaskReport::Built(built, work)))
}

pub fn validation(message: &str) -> Reading<(Option<String>, TaskReport)> {
    let block = report_block::last(message)?;
    let fields = &block.fields;
    let failure = Failure {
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

fn judgement(block: &Block) -> Reading<Judgement> {
    let verdict = |key: &str| match word(block.fields.get(key).text()?).as_str() {
        "pass" | "passed" => Some(true),
        "fail" | "failed" => Some(false),
        _ => None,
    };
    let passed = verdict("status").ok_or("`status` must be pass or fail, and nothing else")?;
    let afterword = block.afterword.to_lowercase();
    let takes_it_back = ["fail", "reject", "not pass", "n't pass", "not approve", "not ship", "not ready"]
        .iter()
        .any(|words| afterword.contains(words));
    let foreword = block.foreword.to_lowercase().replace("can't", "cannot").replace("can’t", "cannot");
    let refuses = ["cannot approve", "not approve", "cannot pass", "i reject", "must not ship", "i would write"]
        .iter()
        .any(|words| foreword.contains(words));
    if passed && (takes_it_back || refuses || (block.fields.has("verdict") && verdict("verdict") != Some(true))) {
        return Err("it says pass and then contradicts that".to_owned());
    }
    let findings = block.fields.get(if block.fields.has("findings") { "findings" } else { "issues" });
    let is_grave = |finding: &Yaml| {
        let severity = finding
            .get("severity")
            .text()
            .or(finding.text())
            .or(finding.items().first().and_then(Yaml::text))
            .unwrap_or_default()
            .to_lowercase();
        let first_word =
            severity.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty() && *word != "severity");
        first_word.is_some_and(|word| GRAVE.contains(&word))
            || GRAVE.iter().any(|key| !items(finding.get(key)).is_empty())
    };
    // Findings that stand after the block, or under a heading, count all the same.
    let elsewhere =
        block.fields.entries().iter().flat_map(|(_, list)| list.items()).filter(|item| item.has("severity"));
    let has_grave = findings.items().iter().chain(elsewhere).any(is_grave)
        || GRAVE.iter().any(|grave| afterword.replace('*', "").contains(&format!("severity: {grave}")));
    Ok(Judgement { passed: passed && !has_grave, findings: items(findings) })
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
    let text = |key: &str| item.get(key).text().filter(|text| !text.is_empty());
    match item {
        Yaml::Null => String::new(),
        Yaml::Text(text) => text.clone(),
        Yaml::List(parts) => parts.iter().map(line).collect::<Vec<_>>().join("; "),
        Yaml::Map(entries) => {
            let place = text("file").map(|file| text("line").map_or(file.to_owned(), |line| format!("{file}:{line}")));
            let labels =
                ["severity", "task", "dimension"].into_iter().filter_map(text).map(|label| format!("[{label}] "));
            let is_shown = |key: &str| ["severity", "task", "dimension", "file", "line"].contains(&key);
            let rest = entries
                .iter()
                .filter(|(key, _)| !is_shown(key))
                .map(|(key, value)| if key == "what" { line(value) } else { format!("{key}: {}", line(value)) });
            labels.collect::<String>() + &place.into_iter().chain(rest).collect::<Vec<_>>().join(": ")
        }
    }
}
