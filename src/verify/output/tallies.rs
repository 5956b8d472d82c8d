//! What all the runners of one run reported, each from its best source.

use super::patterns;
use super::transcript::Transcript;
use crate::base::Result;
use crate::record::evidence::Failure;
use crate::record::test_results::TestResult;
use crate::verify::process::{End, Finished};
use crate::verify::runner::Runner;
use crate::verify::runners;
use crate::verify::tally::Tally;

pub struct Tallies {
    tallies: Vec<Tally>,
    /// False if output was lost, or a runner gave no numbers.
    counts_every_test: bool,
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
        let counts_every_test = finished.is_complete && tallies.iter().all(|tally| !tally.counts.is_empty());
        Ok(Self { tallies, counts_every_test })
    }

    /// Puts `report` in place of its runner's text, unless the text says more.
    pub fn prefer_report(&mut self, report: Tally, transcript: &Transcript) -> Result<()> {
        // A runner that ran twice wrote its second report over the first.
        let ran_twice = transcript.count(&patterns::first_summary_line_of(report.runner)?) > 1;
        // Vitest leaves an error outside every test out of its report.
        let text_has_failure = self.tallies.iter().any(|tally| tally.runner == report.runner && tally.any_failed());
        if ran_twice || (text_has_failure && !report.any_failed()) {
            return Ok(());
        }
        self.tallies.retain(|tally| tally.runner != report.runner);
        if self.tallies.is_empty() {
            self.counts_every_test = true;
        }
        self.tallies.push(report);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.tallies.is_empty()
    }

    pub fn has_counts(&self) -> bool {
        self.tallies.iter().any(|tally| !tally.counts.is_empty())
    }

    pub fn tests_run(&self) -> Option<usize> {
        if !self.counts_every_test || !self.has_counts() {
            return None;
        }
        Some(self.tallies.iter().map(Tally::ran).fold(0, usize::saturating_add))
    }

    pub fn any_failed(&self) -> bool {
        self.tallies.iter().any(Tally::any_failed)
    }

    pub fn nothing_ran(&self) -> bool {
        self.tallies.iter().all(|tally| tally.ran() == 0) && !self.any_failed()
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

    pub fn take_results(&mut self) -> Vec<TestResult> {
        let mut results = Vec::new();
        for tally in &mut self.tallies {
            results.append(&mut tally.results);
        }
        results
    }

    pub fn into_failures(self) -> Vec<Failure> {
        self.tallies.into_iter().flat_map(|tally| tally.failing).collect()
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
            found.push((position, read_runner(runner, &summary_lines, lines, run_failed)?));
        }
    }
    found.sort_by_key(|(position, _)| *position);
    Ok(found.into_iter().map(|(_, tally)| tally).collect())
}

fn read_runner(runner: &Runner, summary_lines: &[&str], lines: &[&str], run_failed: bool) -> Result<Tally> {
    let mut counts = Vec::new();
    for summary in runner.output.summaries {
        counts.extend(summary.counts(summary_lines, lines)?);
    }
    let has_failures = run_failed || counts.iter().any(|count| count.failed > 0);
    let failing = if has_failures { (runner.output.failing)(lines)? } else { Vec::new() };
    let results = (runner.output.results)(lines)?;
    Ok(Tally::from_text(runner.name, counts, failing, results))
}
