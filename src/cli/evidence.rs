//! `phasegate evidence`

use std::io::IsTerminal;

use serde_json::{Value, json};

use super::output::{self, BOLD, DIM, paint, style_of};
use super::{Exit, Json};
use crate::base::page::{Body, Piece, Row, Section, Tone};
use crate::base::{Result, escape};
use crate::gate::GateStatus;
use crate::gate::checks::CheckStatus;
use crate::gate::verification::SuiteStatus;
use crate::record::evidence::FailureAge;
use crate::record::test_changes::TestChange;
use crate::workflow::Workspace;
use crate::workflow::evidence::Summary;
use crate::workflow::shipping::Commits;

const CODE: anstyle::Style = anstyle::AnsiColor::Cyan.on_default();

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let summary = Summary::of(workspace, Commits::AsTheyAre)?;
    if format.json {
        output::json(as_json(&summary));
    } else if std::io::stdout().is_terminal() {
        output::styled(&for_terminal(&summary));
    } else {
        output::line(&summary.markdown());
    }
    Ok(Exit::Done)
}

fn as_json(summary: &Summary) -> Value {
    let ids = |age: FailureAge| summary.failures(age).map(|failure| &failure.id).collect::<Vec<_>>();
    let waiver = |status: &GateStatus| json!({"gate": status.gate.name(), "reason": status.reason});
    json!({
        "feature": summary.feature,
        "fingerprint": summary.fingerprint,
        "gates": super::gate::by_key(&summary.gates),
        "suites": summary.suites.suites.iter().map(SuiteStatus::summary).collect::<Vec<_>>(),
        "failing": ids(FailureAge::New),
        "failing_before": ids(FailureAge::Old),
        "known_failures": ids(FailureAge::Known),
        "skipped": summary.skipped(),
        "flaky": summary.flaky().collect::<Vec<_>>(),
        "ignored_sources": summary.ignored_sources,
        "changed_tests": summary.changed_tests.iter().map(TestChange::as_json).collect::<Vec<_>>(),
        "open_tasks": summary.open_tasks,
        "empty_ticks": summary.empty_ticks,
        "checks": summary.suites.checks.iter().map(CheckStatus::summary).collect::<Vec<_>>(),
        "silenced": summary.silenced,
        "stubs": summary.stubs,
        "waivers": summary.waivers().map(waiver).collect::<Vec<_>>(),
        "not_checked": summary.not_checked,
        "markdown": summary.markdown(),
    })
}

fn for_terminal(summary: &Summary) -> String {
    let (tone, verdict) = summary.verdict();
    let feature = paint(DIM, summary.feature.as_deref().unwrap_or_default());
    let mut blocks = vec![format!("{}  {feature}", paint(style_of(tone).bold(), &verdict))];
    blocks.push(painted_section(&summary.gates_section()));
    blocks.extend(summary.sections().iter().map(painted_section));
    blocks.push(paint(DIM, &unpainted(&summary.footer())));
    blocks.join("\n\n")
}

fn painted_section(section: &Section) -> String {
    let body = match &section.body {
        Body::List(lines) => {
            let bullet = paint(style_of(section.tone), "•");
            lines.iter().map(|line| format!("  {bullet} {}", painted(line))).collect::<Vec<_>>().join("\n")
        }
        Body::Table(_, rows) => {
            let cells = |row: &Row| ((style_of(row.tone), row.mark), row.cells.each_ref().map(|cell| unpainted(cell)));
            output::table(&rows.iter().map(cells).collect::<Vec<_>>())
        }
    };
    let style = if section.tone == Tone::Plain { BOLD } else { style_of(section.tone).bold() };
    format!("{}\n{body}", paint(style, section.title))
}

fn unpainted(line: &[Piece]) -> String {
    line.iter().map(|(Piece::Text(words) | Piece::Code(words))| words.as_str()).collect()
}

fn painted(line: &[Piece]) -> String {
    let painted_piece = |piece: &Piece| match piece {
        Piece::Text(words) => escape::printable(&words.replace('\n', " ")),
        Piece::Code(words) => paint(CODE, &escape::one_line(words)),
    };
    line.iter().map(painted_piece).collect()
}
