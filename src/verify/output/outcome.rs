//! The one rule for a run's outcome. It knows no runner and reads no text.

use crate::record::evidence::Outcome;
use crate::verify::process::End;
use crate::verify::tally::Count;

/// What is known of a run, besides how it ended.
#[derive(Debug, Clone, Default)]
pub struct Observations {
    /// Over all runners that reported. `None` if none did.
    pub count: Option<Count>,
    /// A runner reported that tests ran, but not how many.
    pub has_uncounted_tests: bool,
    /// A runner reported a failure: as its last word, or at any point where the exit code may be another command's.
    pub ends_in_failure: bool,
    /// A report is unfinished, or a runner began and never gave its summary.
    pub was_cut_short: bool,
    /// A runner ended before it could run a test, as over a broken configuration.
    pub gave_up: bool,
    /// A runner says that it found no test.
    pub says_no_tests: bool,
    /// The exit code is the one with which that runner says so.
    pub has_no_tests_code: bool,
    /// The runner, or something that it needs of the machine, is not there.
    pub cannot_start: bool,
    pub is_cached: bool,
    /// The exit code alone is no evidence: the command runs a runner that we know, or hides the code.
    pub needs_summary: bool,
}

impl Observations {
    fn ran_tests(&self) -> bool {
        self.has_uncounted_tests || self.count.is_some_and(|count| count.ran > 0)
    }

    fn any_failed(&self) -> bool {
        self.count.is_some_and(|count| count.failed > 0)
    }
}

pub fn decide(end: End, seen: &Observations) -> Outcome {
    let found_nothing = seen.says_no_tests && !seen.ran_tests() && !seen.any_failed();
    match end {
        End::TimedOut => Outcome::Timeout,
        End::Watching if seen.any_failed() => Outcome::Fail,
        End::Watching if seen.ran_tests() => Outcome::Pass,
        End::Watching => Outcome::Timeout,
        End::Exited(_) if seen.cannot_start => Outcome::SetupError,
        End::Exited(Some(0)) if found_nothing => Outcome::NoTests,
        End::Exited(Some(0)) => after_zero_exit(seen),
        End::Exited(_) if found_nothing && seen.has_no_tests_code => Outcome::NoTests,
        End::Exited(_) => Outcome::Fail,
    }
}

/// A pipe, `|| true` or a test that ends its process exits with 0 too.
fn after_zero_exit(seen: &Observations) -> Outcome {
    if seen.ends_in_failure || seen.was_cut_short || (seen.gave_up && seen.count.is_none()) {
        Outcome::Fail
    } else if seen.is_cached {
        Outcome::SetupError
    } else if seen.ran_tests() || (seen.count.is_none() && !seen.needs_summary) {
        Outcome::Pass
    } else {
        Outcome::NoTests
    }
}
