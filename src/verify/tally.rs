//! What one runner reported about one run.

use crate::record::evidence::Failure;
use crate::record::test_results::{TestOutcome, TestResult};

/// What one summary says.
#[derive(Debug, Clone, Copy, Default)]
pub struct Count {
    /// Skipped tests are left out.
    pub ran: usize,
    pub failed: usize,
}

impl Count {
    pub fn of(results: &[TestResult]) -> Self {
        let ran = results.iter().filter(|result| result.outcome != TestOutcome::Skipped).count();
        let failed = results.iter().filter(|result| result.outcome == TestOutcome::Failed).count();
        Self { ran, failed }
    }
}

/// A test in a runner's report.
pub enum ReportedTest {
    Passed { id: String },
    Skipped { id: String },
    Failed(Failure),
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub runner: &'static str,
    /// One for each summary, in order. Empty if the runner gave no numbers.
    pub counts: Vec<Count>,
    pub failing: Vec<Failure>,
    /// Empty unless the runner named every test that it counts.
    pub results: Vec<TestResult>,
}

impl Tally {
    /// The count, the failures and the results all come from the one list.
    pub fn from_report(runner: &'static str, tests: Vec<ReportedTest>) -> Self {
        let mut results = Vec::with_capacity(tests.len());
        let mut failing = Vec::new();
        for test in tests {
            match test {
                ReportedTest::Passed { id } => results.push(TestResult::new(&id, TestOutcome::Passed)),
                ReportedTest::Skipped { id } => results.push(TestResult::new(&id, TestOutcome::Skipped)),
                ReportedTest::Failed(failure) => {
                    results.push(TestResult::new(&failure.id, TestOutcome::Failed));
                    failing.push(failure);
                }
            }
        }
        Self { runner, counts: vec![Count::of(&results)], failing, results }
    }

    /// Tests can print into the runner's text, and so hide a result or feign one. The summaries therefore decide the
    /// count, and `results` are kept only if they agree with it.
    pub fn from_text(
        runner: &'static str,
        counts: Vec<Count>,
        failing: Vec<Failure>,
        results: Vec<TestResult>,
    ) -> Self {
        let mut tally = Self { runner, counts, failing, results: Vec::new() };
        let listed = Count::of(&results);
        let passed = listed.ran - listed.failed;
        // A summary may leave out a failure, as node's does for a test that timed out.
        if !tally.counts.is_empty() && (passed..=listed.ran).contains(&tally.ran()) {
            tally.results = results;
        }
        tally
    }

    pub fn ran(&self) -> usize {
        self.counts.iter().map(|count| count.ran).fold(0, usize::saturating_add)
    }

    pub fn any_failed(&self) -> bool {
        self.counts.iter().any(|count| count.failed > 0)
    }

    pub fn last_summary_failed(&self) -> bool {
        self.counts.last().is_some_and(|count| count.failed > 0)
    }

    /// Tells these tests from those of the same name in another task of a task runner.
    pub fn prefix_ids(&mut self, task: &str) {
        for failure in &mut self.failing {
            failure.id = format!("{task} {}", failure.id);
        }
        for result in &mut self.results {
            result.id = format!("{task} {}", result.id);
        }
    }
}
