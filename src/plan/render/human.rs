//! Findings as a compiler shows them, in colour. Print it through a stream that strips the colour where it must.

use std::collections::BTreeMap;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use anstyle::{AnsiColor, Style};

use super::{folded_notes, tally};
use crate::base::{counted, escape};
use crate::plan::{Finding, Plan, Report, Severity};

/// More findings of one rule than anyone reads are only counted.
const MOST_OF_A_RULE: usize = 50;
const WIDTH: usize = 120;
const LONGEST_SOURCE_LINE: usize = 2000;

pub fn human(plan: &Plan, report: &Report) -> String {
    let mut text = String::new();
    let mut counts = BTreeMap::<&str, usize>::new();
    for finding in report.findings.iter().filter(|finding| finding.severity != Severity::Note) {
        let count = counts.entry(finding.rule).or_default();
        *count += 1;
        if *count <= MOST_OF_A_RULE {
            text.push_str(&snippet(plan, finding, *count == 1));
            text.push_str("\n\n");
        }
    }
    for (rule, count) in counts.iter().filter(|(_, count)| **count > MOST_OF_A_RULE) {
        text.push_str(&format!("... and {} more of {rule}; `--format json` lists all\n", count - MOST_OF_A_RULE));
    }
    let note = AnsiColor::Cyan.on_default();
    for (first, line) in folded_notes(report) {
        text.push_str(&format!("{note}note[{}]{note:#}: {}\n", first.rule, escape::one_line(&line)));
    }
    text + &verdict(plan, report)
}

/// What a rule's findings break is the same for all, so it is said with the first.
fn snippet(plan: &Plan, finding: &Finding, is_first: bool) -> String {
    let file = escape::one_line(&finding.file);
    let level = if finding.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let title = level.primary_title(escape::one_line(&finding.message)).id(finding.rule);
    let source = plan.source_line(&finding.file, finding.line).filter(|line| !line.trim().is_empty());
    let source = source.map(|line| escape::printable(&escape::clipped(line.trim_end(), LONGEST_SOURCE_LINE)));
    let mut group = match &source {
        Some(line) => {
            let underline = AnnotationKind::Primary.span(span(line, finding.mark.as_deref()));
            title.element(Snippet::source(line).line_start(finding.line).path(file).annotation(underline))
        }
        None => title.element(Origin::path(file).line(finding.line)),
    };
    if is_first {
        group = group.element(Level::NOTE.with_name("impact").message(escape::one_line(&finding.impact)));
    }
    group = group.element(Level::HELP.with_name("fix").message(escape::one_line(&finding.fix)));
    Renderer::styled().term_width(WIDTH).render(&[group])
}

fn span(line: &str, mark: Option<&str>) -> Range<usize> {
    let marked = mark.filter(|mark| !mark.is_empty()).and_then(|mark| {
        let at = line.find(mark).or_else(|| line.to_ascii_lowercase().find(&mark.to_ascii_lowercase()))?;
        Some(at..at + mark.len())
    });
    let start = line.len() - line.trim_start().len();
    marked.unwrap_or_else(|| start..line.floor_char_boundary(start + WIDTH / 2))
}

fn verdict(plan: &Plan, report: &Report) -> String {
    let (word, colour) = if report.passed() { ("pass", AnsiColor::Green) } else { ("fail", AnsiColor::Red) };
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let done = plan.tasks.iter().filter(|task| task.is_done()).count();
    let file = escape::one_line(&plan.file);
    let tasks = counted(plan.tasks.len(), "task");
    let mut line =
        format!("{style}{word}{style:#}: {file} ({}, {tasks}, {done} done): {}", plan.format.name(), tally(report));
    let fixable = report.findings.iter().filter(|finding| finding.is_fixable()).count();
    if fixable > 0 {
        line.push_str(&format!("; `--fix` repairs {fixable}"));
    }
    line + "\n"
}
