//! What one runner reported about one run.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::record::evidence::{Failure, FailureScope};
use crate::record::test_results::{self, TestOutcome, TestResult};

/// What one summary says.
#[derive(Debug, Clone, Copy, Default)]
pub struct Count {
    /// Of tests, without the skipped ones.
    pub ran: usize,
    /// Of tests, and of files that failed as a whole.
    pub failed: usize,
    pub skipped: usize,
}

impl Count {
    pub fn of(results: &[TestResult]) -> Self {
        let with = |outcome: TestOutcome| results.iter().filter(|result| result.outcome == outcome).count();
        let skipped = with(TestOutcome::Skipped);
        Self { ran: results.len() - skipped, failed: with(TestOutcome::Failed), skipped }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            ran: self.ran.saturating_add(other.ran),
            failed: self.failed.saturating_add(other.failed),
            skipped: self.skipped.saturating_add(other.skipped),
        }
    }
}

/// A test in a runner's report, or a file that failed as a whole.
pub enum ReportedTest {
    Passed { id: String },
    Flaky { id: String },
    Skipped { id: String },
    Failed(Failure),
}

impl ReportedTest {
    pub fn id(&self) -> &str {
        match self {
            Self::Passed { id } | Self::Flaky { id } | Self::Skipped { id } => id,
            Self::Failed(failure) => &failure.id,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub runner: &'static str,
    /// One for each run, in order. Empty if the runner gave no numbers.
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
                ReportedTest::Flaky { id } => results.push(TestResult::new(&id, TestOutcome::Flaky)),
                ReportedTest::Skipped { id } => results.push(TestResult::new(&id, TestOutcome::Skipped)),
                ReportedTest::Failed(failure) => {
                    if failure.scope == FailureScope::Test {
                        results.push(TestResult::new(&failure.id, TestOutcome::Failed));
                    }
                    failing.push(failure);
                }
            }
        }
        let count = Count { failed: failing.len(), ..Count::of(&results) };
        Self { runner, counts: vec![count], failing, results }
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
        if !tally.counts.is_empty() && (passed..=listed.ran).contains(&tally.total().ran) {
            tally.results = results;
            tally.leave_out_files();
        }
        tally
    }

    /// Some runners list and count a file that failed as a whole as one more test.
    fn leave_out_files(&mut self) {
        let of_files = self.failing.iter().filter(|failure| failure.scope == FailureScope::File);
        let files: HashSet<&String> = of_files.map(|failure| &failure.id).collect();
        let listed = self.results.len();
        self.results.retain(|result| !files.contains(&result.id));
        if let Some(count) = self.counts.iter_mut().find(|count| count.failed > 0) {
            count.ran = count.ran.saturating_sub(listed - self.results.len());
        }
    }

    pub fn total(&self) -> Count {
        self.counts.iter().copied().fold(Count::default(), Count::plus)
    }

    pub fn any_failed(&self) -> bool {
        self.total().failed > 0
    }

    pub fn last_summary_failed(&self) -> bool {
        self.counts.last().is_some_and(|count| count.failed > 0)
    }

    pub fn failed_tests(&self) -> usize {
        let of_files = self.failing.iter().filter(|failure| failure.scope == FailureScope::File).count();
        self.total().failed.saturating_sub(of_files)
    }

    /// How many more failures it counts than it names.
    pub fn unnamed_failures(&self) -> usize {
        self.total().failed.saturating_sub(self.failing.len())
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

/// Numbers the tests that share a name, and leaves one failure for each id.
pub fn make_ids_unique(results: &mut [TestResult], failing: Vec<Failure>) -> Vec<Failure> {
    let mut times_seen: HashMap<&str, usize> = HashMap::with_capacity(results.len());
    let mut numbers = Vec::with_capacity(results.len());
    for result in results.iter() {
        let times = times_seen.entry(&result.id).or_default();
        *times += 1;
        numbers.push(*times);
    }
    let mut failed_ids_by_name: HashMap<String, VecDeque<String>> = HashMap::new();
    for (result, number) in results.iter_mut().zip(numbers) {
        let name = (result.outcome == TestOutcome::Failed).then(|| result.id.clone());
        if number > 1 {
            result.id = test_results::numbered(&result.id, number);
        }
        if let Some(name) = name {
            failed_ids_by_name.entry(name).or_default().push_back(result.id.clone());
        }
    }
    let with_its_id = |mut failure: Failure| {
        if let Some(id) = failed_ids_by_name.get_mut(&failure.id).and_then(VecDeque::pop_front) {
            failure.id = id;
        }
        failure
    };
    merge_by_id(failing.into_iter().map(with_its_id))
}

/// A test may fail in several ways, and a runner may print a failure twice.
fn merge_by_id(failures: impl Iterator<Item = Failure>) -> Vec<Failure> {
    let mut merged: Vec<Failure> = Vec::new();
    let mut index_of_id = HashMap::new();
    let mut seen = HashSet::new();
    for failure in failures {
        let index = *index_of_id.entry(failure.id.clone()).or_insert(merged.len());
        let is_repeat = !seen.insert((index, failure.message_hash));
        if is_repeat {
            continue;
        }
        match merged.get_mut(index) {
            Some(first) => first.absorb(&failure),
            None => merged.push(failure),
        }
    }
    merged
}
