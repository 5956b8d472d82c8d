//! Mocha. It takes only one reporter, so a root hook of ours writes the report.

use super::npm;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::verify::invocation::Invocation;
use crate::verify::lines::{self, Pattern};
use crate::verify::report::ReportFormat;
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary};
use crate::verify::{isolation, script};

const MAX_TITLES: usize = 12;

pub const RUNNER: Runner = Runner {
    name: "mocha",
    programs: &["mocha"],
    test_commands: &["mocha", "_mocha"],
    prepare,
    rerun: Some(&RerunSteps { narrow, isolate: isolation::node::isolate, ..RerunSteps::DEFAULT }),
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(r"^\s+\d+ passing \(.*\)$")],
        summary_part: Some(Summary::NumberFirst(r"^\s+\d+ (?:failing|pending)$")),
        failing,
        failure_start: &[r"^\s+\d+ failing"],
        failed_test: &[r"^ +\d+\) \S"],
        no_tests: &["^Error: No test files found"],
        no_tests_code: Some(1),
        ..OutputSyntax::DEFAULT
    },
    ..npm::JAVASCRIPT
};

fn prepare(invocation: &mut Invocation) {
    let is_call = |command: &&str| RUNNER.is_started_by(command);
    let calls = script::commands(&invocation.commands).filter(is_call).count();
    if calls == 0 && !script::mentions(&invocation.commands, RUNNER.programs) {
        return;
    }
    let Some(hooks) = invocation.supply("mocha.cjs", include_str!("mocha.cjs")) else { return };
    invocation.report_file(ReportFormat::Events);
    // The variable reaches every call, but older versions don't read it.
    if calls > 1 || !invocation.add_options("mocha", |_| vec!["--require".into(), hooks.clone()]) {
        invocation.append_env("MOCHA_OPTIONS", &format!("--require \"{hooks}\""));
    }
}

/// Files on the command line only add to the configured ones, so tests are chosen by title.
fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    // A failed hook is named by a title of Mocha's own.
    let has_hook = narrowing.names().any(|name| name.contains("\" hook"));
    if has_hook || script::mentions(command, &["-g", "--grep", "-f", "--fgrep", "-i", "--invert"]) {
        return Ok(command.to_owned());
    }
    let titles = narrowing.names().filter_map(|name| name.rsplit(" > ").next());
    let patterns: Vec<String> = titles.map(isolation::node::title_pattern).collect();
    Ok(script::with_words(command, [format!("--grep={}", patterns.join("|"))]))
}

/// After the summary, each failure has a number, its titles one a line, and a colon.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let numbered = Pattern::new(r"^  \d+\) (.*)$")?;
    let Some(summary) = lines.iter().position(|line| line.ends_with(" failing")) else { return Ok(Vec::new()) };
    let mut failures = Vec::new();
    for (at, line) in lines.iter().enumerate().skip(summary) {
        let Some([first_title]) = numbered.groups(line) else { continue };
        let Some(depth) = lines[at..].iter().take(MAX_TITLES).position(|line| line.ends_with(':')) else { continue };
        let (other_titles, below) = lines[at + 1..].split_at(depth);
        let mut titles = vec![first_title];
        titles.extend(other_titles.iter().map(|title| title.trim()));
        failures.push(Failure::new(titles.join(" > ").trim_end_matches(':'), lines::first_text(below)));
    }
    Ok(failures)
}
