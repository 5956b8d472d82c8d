//! Findings as GitHub Actions workflow commands, which annotate a pull request.

use super::folded_notes;
use crate::base::escape;
use crate::plan::{Finding, Report, Severity};

pub fn github(report: &Report) -> String {
    let serious = report.findings.iter().filter(|finding| finding.severity != Severity::Note);
    let serious = serious.map(|finding| (finding, format!("{}\n{}\n{}", finding.message, finding.impact, finding.fix)));
    serious.chain(folded_notes(report)).map(|(finding, text)| command(finding, &text)).collect()
}

fn command(finding: &Finding, text: &str) -> String {
    let level = if finding.severity == Severity::Note { "notice" } else { finding.severity.name() };
    let file = data(&finding.file).replace(':', "%3A").replace(',', "%2C");
    format!("::{level} file={file},line={},title={}::{}\n", finding.line, finding.rule, data(text))
}

fn data(text: &str) -> String {
    escape::printable(text).replace('%', "%25").replace('\n', "%0A")
}
