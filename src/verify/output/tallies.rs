//! What all the runners of one run reported, each from its best source.

use super::expectation::Expectation;
use super::patterns;
use super::transcript::Transcript;
use crate::base::Result;
use crate::record::evidence::{Failure, FailureScope};
use crate::record::test_results::{TestOutcome, TestResult};
use crate::verify::lines::Pattern;
use crate::verify::process::{End, Finished};
use crate::verify::report::{Report, ReportContent, ReportFormat};
use crate::verify::runner::Runner;
use crate::verify::runners;
use crate::verify::tally::{Count, Tally};

const MOST_LOOKED_UP: usize = 1000;

#[derive(Default)]
pub struct Tallies {
    tallies: Vec<Tally>,
    /// The runners whose tally is from their report.
    reported: Vec<&'static str>,
    /// How many of the summaries in the text report a failure.
    pub failed_summaries: usize,
    /// False if output was lost.
    has_all_text: bool,
    /// A runner whose report is cut off or garbled.
    pub unfinished_report: Option<&'static str>,
    /// A runner that surely started, and left neither the report that we asked for nor a summary.
    pub missing_report: Option<&'static str>,
}

impl Tallies {
    pub fn from_text(transcript: &Transcript, finished: &Finished) -> Result<Self> {
        let run_failed = finished.end != End::Exited(Some(0));
        let mut tallies = Vec::new();
        for (task, lines) in &transcript.tasks {
            for mut tally in read_task(lines, run_failed)? {
                if !finished.is_complete {
                    tally.results.clear();
                }
                if !task.is_empty() {
                    tally.prefix_ids(task);
                }
                tallies.push(tally);
            }
        }
        let failed_summaries = tallies.iter().flat_map(|tally| &tally.counts).filter(|count| count.failed > 0).count();
        Ok(Self { tallies, failed_summaries, has_all_text: finished.is_complete, ..Self::default() })
    }

    pub fn add_report(&mut self, report: &Report, content: ReportContent, expectation: &Expectation) {
        match content {
            ReportContent::Complete(tally) => self.prefer_report(report, tally, expectation.is_one_call),
            ReportContent::Unfinished => self.unfinished_report = Some(report.runner),
            ReportContent::Missing => {
                // A summary of any kind shows that the command ran to its end, if not as we thought.
                if report.is_written_at_end && expectation.starts(report.runner) && self.tallies.is_empty() {
                    self.missing_report = Some(report.runner);
                }
            }
        }
    }

    /// Puts the report's `tally` in place of its runner's text, unless the text says more.
    fn prefer_report(&mut self, report: &Report, mut tally: Tally, is_one_call: bool) {
        if is_one_call {
            // Any other summary is one that a test printed, or the same run in another format.
            self.tallies.retain(|text| text.runner == report.runner);
        }
        let texts: Vec<&Tally> = self.tallies.iter().filter(|text| text.runner == report.runner).collect();
        // A runner that ran twice wrote its second report over the first.
        let runs: usize = texts.iter().map(|text| text.counts.len()).sum();
        if report.is_written_at_end && runs > 1 && !is_one_call {
            return;
        }
        // bun's report has no messages.
        for failure in tally.failing.iter_mut().filter(|failure| failure.message.is_empty()).take(MOST_LOOKED_UP) {
            if let Some(in_text) = texts.iter().flat_map(|text| &text.failing).find(|other| other.id == failure.id) {
                *failure = Failure { scope: failure.scope, ..in_text.clone() };
            }
        }
        // ctest's has only the last attempt.
        let flaky_in_text =
            texts.iter().flat_map(|text| &text.results).filter(|result| result.outcome == TestOutcome::Flaky);
        for flaky in flaky_in_text.take(MOST_LOOKED_UP) {
            if let Some(result) = tally.results.iter_mut().find(|result| result.id == flaky.id) {
                result.outcome = TestOutcome::Flaky;
            }
        }
        // Several runners leave a file that does not load out of their report.
        let of_files =
            texts.iter().flat_map(|text| &text.failing).filter(|failure| failure.scope == FailureScope::File);
        let left_out: Vec<Failure> =
            of_files.filter(|failure| tally.failing.iter().all(|other| other.id != failure.id)).cloned().collect();
        tally.failing.extend(left_out);
        let failed_by_text = texts.iter().filter_map(|text| text.counts.last()).map(|count| count.failed).max();
        let failed_by_text = match report.format {
            // There the text counts more than tests: attempts, subtests and failed clean-ups.
            ReportFormat::JunitOfAttempts(_) => failed_by_text.min(Some(1)),
            _ => failed_by_text,
        };
        for count in &mut tally.counts {
            count.failed = tally.failing.len().max(failed_by_text.unwrap_or(0));
        }
        self.tallies.retain(|text| text.runner != report.runner);
        self.reported.push(report.runner);
        self.tallies.push(tally);
    }

    pub fn is_empty(&self) -> bool {
        self.tallies.is_empty()
    }

    pub fn runners(&self) -> Vec<&'static str> {
        self.tallies.iter().map(|tally| tally.runner).collect()
    }

    pub fn has_report_of(&self, runner: &str) -> bool {
        self.reported.contains(&runner)
    }

    pub fn total(&self) -> Option<Count> {
        self.tallies.iter().map(Tally::total).reduce(Count::plus)
    }

    pub fn has_uncounted_tests(&self) -> bool {
        self.tallies.iter().any(|tally| tally.counts.is_empty() || !self.is_whole(tally))
    }

    fn is_whole(&self, tally: &Tally) -> bool {
        self.has_all_text || self.has_report_of(tally.runner)
    }

    pub fn tests_run(&self) -> Option<usize> {
        self.total().filter(|_| !self.has_uncounted_tests()).map(|count| count.ran)
    }

    pub fn any_failed(&self) -> bool {
        self.tallies.iter().any(Tally::any_failed)
    }

    pub fn any_passed(&self) -> bool {
        self.tallies.iter().any(|tally| tally.counts.is_empty() || tally.total().ran > tally.failed_tests())
    }

    pub fn unnamed_failures(&self) -> usize {
        self.tallies.iter().map(Tally::unnamed_failures).fold(0, usize::saturating_add)
    }

    /// Whether a closing summary reports a failure. Within one task only the last runner's counts, since a test may
    /// have printed the others.
    pub fn end_in_failure(&self, task_count: usize) -> bool {
        if task_count > 1 {
            self.tallies.iter().any(Tally::last_summary_failed)
        } else {
            self.tallies.last().is_some_and(Tally::last_summary_failed)
        }
    }

    pub fn into_results_and_failures(self) -> (Vec<TestResult>, Vec<Failure>) {
        let mut results = Vec::new();
        let mut failures = Vec::new();
        for mut tally in self.tallies {
            results.append(&mut tally.results);
            failures.append(&mut tally.failing);
        }
        (results, failures)
    }
}

/// A tally for each runner that has a summary in `lines`, in the order of their last summaries.
fn read_task(lines: &[&str], run_failed: bool) -> Result<Vec<Tally>> {
    let any_summary = patterns::any_summary()?;
    let summary_lines: Vec<&str> = lines.iter().copied().filter(|line| any_summary.matches(line)).collect();
    if summary_lines.is_empty() {
        return Ok(Vec::new());
    }
    let mut found = Vec::new();
    for runner in runners::ALL {
        let summary = patterns::summary_of(runner)?;
        if let Some(position) = summary_lines.iter().rposition(|line| summary.matches(line)) {
            found.extend(read_runner(runner, &summary_lines, lines, run_failed)?.map(|tally| (position, tally)));
        }
    }
    found.sort_by_key(|(position, _)| *position);
    Ok(found.into_iter().map(|(_, tally)| tally).collect())
}

/// `None` if all that looked like its summary is a test's own output.
fn read_runner(runner: &Runner, summary_lines: &[&str], lines: &[&str], run_failed: bool) -> Result<Option<Tally>> {
    let mut counts = Vec::new();
    for summary in runner.output.summaries {
        counts.extend(summary.counts(summary_lines, lines)?);
    }
    if let (Some(part), Some(first)) = (&runner.output.summary_part, runner.output.summaries.first()) {
        let first_line = Pattern::new(first.pattern())?;
        let below_each: Vec<&[&str]> = summary_lines.split(|line| first_line.matches(line)).collect();
        if counts.is_empty() && !run_failed {
            return Ok(None);
        } else if counts.is_empty() {
            counts.push(Count::default());
        }
        for (count, below) in counts.iter_mut().rev().zip(below_each.into_iter().rev()) {
            *count = part.counts(below, lines)?.into_iter().fold(*count, Count::plus);
        }
    }
    let has_failures = run_failed || counts.iter().any(|count| count.failed > 0);
    let failing = if has_failures { (runner.output.failing)(lines)? } else { Vec::new() };
    let results = (runner.output.results)(lines)?;
    Ok(Some(Tally::from_text(runner.name, counts, failing, results)))
}
