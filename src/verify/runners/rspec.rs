//! RSpec's output. A formatter on the command line would replace the project's own, so no report is asked for.

use super::ruby;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::lines::{self, Pattern};
use crate::verify::runner::{OutputSyntax, Runner, Summary};

pub const RUNNER: Runner = Runner {
    name: "rspec",
    language: ruby::RUNNER.language,
    test_commands: &["rspec"],
    prepare: |invocation| {
        let has_formatter =
            invocation.script.contains("--format") || invocation.folder.mentions(".rspec", "--format") == Ok(true);
        invocation.has_own_reporter |= invocation.starts("rspec") && has_formatter;
    },
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\d+ examples?, \d+ failures?")],
        failing,
        failure_start: &["^Failures:", "^An error occurred "],
        failed_test: &[r"^[.*]*F[.*F]*$", r" \(FAILED - \d+\)$"],
        ..OutputSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

/// Under each numbered heading come the line of source that failed, the message and the stack.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let heading = Pattern::new(r"^  \d+\) (.+)$")?;
    let start = lines.iter().position(|line| *line == "Failures:").unwrap_or(lines.len());
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate().skip(start) {
        let Some([title]) = heading.groups(line) else { continue };
        let body = lines[at + 1..].iter().take(lines::MESSAGE_LINES).map(|line| line.trim());
        let text = body.take_while(|line| !line.starts_with("# ")).filter(|line| !line.is_empty());
        let message: Vec<&str> = text.filter(|line| !line.starts_with("Failure/Error:")).take(3).collect();
        failures.push(Failure::new(title, &message.join(" ")));
    }
    Ok(failures)
}
