//! `phasegate evidence`

use std::io::IsTerminal;

use serde_json::{Value, json};

use super::output::{self, BOLD, DIM, paint, style_of};
use super::{Exit, Json};
use crate::base::page::{Body, Piece, Section, Tone};
use crate::base::{Result, escape};
use crate::record::evidence::Age;
use crate::record::test_changes::TestChange;
use crate::workflow::Workspace;
use crate::workflow::evidence::Summary;

const CODE: anstyle::Style = anstyle::AnsiColor::Cyan.on_default();

pub fn run(workspace: &Workspace, format: Json) -> Result<Exit> {
    let summary = Summary::of(workspace)?;
    match format.json {
        true => output::json(as_json(&summary)),
        false if std::io::stdout().is_terminal() => output::styled(&for_terminal(&summary)),
        false => output::line(&summary.markdown()),
    }
    Ok(Exit::Done)
}

fn as_json(summary: &Summary) -> Value {
    let ids = |age: Age| summary.failures(age).map(|own| &own.id).collect::<Vec<_>>();
    json!({
        "feature": summary.feature,
        "fingerprint": summary.fingerprint,
        "gates": super::gate::by_key(&summary.gates),
        "suites": summary.survey.suites.iter().map(|own| own.shown()).collect::<Vec<_>>(),
        "failing": ids(Age::New),
        "failing_before": ids(Age::Old),
        "known_failures": ids(Age::Known),
        "changed_tests": summary.changed_tests.iter().map(TestChange::as_json).collect::<Vec<_>>(),
        "open_tasks": summary.open_tasks,
        "empty_ticks": summary.empty_ticks,
        "stubs": summary.stubs,
        "waivers": summary.waivers().map(|own| json!({"gate": own.gate.name(), "reason": own.reason})).collect::<Vec<_>>(),
        "not_checked": summary.not_checked,
        "markdown": summary.markdown(),
    })
}

fn for_terminal(summary: &Summary) -> String {
    let ((tone, verdict), feature) = (summary.verdict(), summary.feature.as_deref().unwrap_or_default());
    let sections: Vec<String> = summary.sections().iter().map(section).collect();
    let (title, footer) = (paint(style_of(tone).bold(), &verdict), paint(DIM, &plain(&summary.footer())));
    format!("{title}  {}\n\n{}\n\n{footer}", paint(DIM, feature), sections.join("\n\n"))
}

fn section(section: &Section) -> String {
    let body = match &section.body {
        Body::List(lines) => {
            let mark = paint(style_of(section.tone), "•");
            lines.iter().map(|line| format!("  {mark} {}", painted(line))).collect::<Vec<_>>().join("\n")
        }
        Body::Table(_, rows) => {
            let rows = rows
                .iter()
                .map(|(tone, mark, cells)| ((style_of(*tone), *mark), cells.each_ref().map(|own| plain(own))));
            output::table(&rows.collect::<Vec<_>>())
        }
    };
    let style = if section.tone == Tone::Plain { BOLD } else { style_of(section.tone).bold() };
    format!("{}\n{body}", paint(style, section.title))
}

fn plain(line: &[Piece]) -> String {
    line.iter().map(|(Piece::Text(words) | Piece::Code(words))| words.as_str()).collect()
}

fn painted(line: &[Piece]) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Text(words) => escape::printable(&words.replace('\n', " ")),
        Piece::Code(words) => paint(CODE, &escape::one_line(words)),
    };
    line.iter().map(piece).collect()
}
