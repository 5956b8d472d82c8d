//! Decides a run's outcome from how it ended and what the runners reported.

use super::patterns;
use super::tallies::Tallies;
use super::transcript::Transcript;
use crate::base::Result;
use crate::record::evidence::Outcome;
use crate::verify::lines::Pattern;
use crate::verify::process::End;
use crate::verify::runners;

/// With these, `sh` and `cmd` say that they could not start a program.
const COULD_NOT_START: [i32; 3] = [126, 127, 9009];

pub fn decide(end: End, is_cached: bool, tallies: &Tallies, transcript: &Transcript) -> Result<Outcome> {
    match end {
        End::TimedOut => Ok(Outcome::Timeout),
        End::Watching if tallies.any_failed() => Ok(Outcome::Fail),
        End::Watching if tallies.nothing_ran() => Ok(Outcome::Timeout),
        End::Watching => Ok(Outcome::Pass),
        End::Exited(Some(0)) => after_zero_exit(is_cached, tallies, transcript),
        End::Exited(code) => after_failed_exit(code, tallies, transcript),
    }
}

/// A pipe or `|| true` exits with 0 too, so the output can overrule it.
fn after_zero_exit(is_cached: bool, tallies: &Tallies, transcript: &Transcript) -> Result<Outcome> {
    if tallies.end_in_failure(transcript.tasks.len()) {
        return Ok(Outcome::Fail);
    }
    if tallies.is_empty() {
        if transcript.has(&patterns::of_any_runner(|output| output.gave_up)?) {
            return Ok(Outcome::Fail);
        }
        if ends_with_missing_runner(transcript)? {
            return Ok(Outcome::SetupError);
        }
    }
    if is_cached {
        return Ok(Outcome::SetupError);
    }
    if tallies.tests_run() == Some(0) || found_no_tests(tallies, transcript)? {
        return Ok(Outcome::NoTests);
    }
    Ok(Outcome::Pass)
}

/// `code` is `None` if a signal ended the run.
fn after_failed_exit(code: Option<i32>, tallies: &Tallies, transcript: &Transcript) -> Result<Outcome> {
    if found_no_tests(tallies, transcript)? && !transcript.has(&Pattern::new("^ERROR:? ")?) {
        return Ok(Outcome::NoTests);
    }
    if tallies.has_counts() {
        return Ok(Outcome::Fail);
    }
    let could_not_start = code.is_some_and(|code| COULD_NOT_START.contains(&code));
    if could_not_start || transcript.has(&patterns::missing_runner()?) {
        return Ok(Outcome::SetupError);
    }
    Ok(Outcome::Fail)
}

fn found_no_tests(tallies: &Tallies, transcript: &Transcript) -> Result<bool> {
    Ok(tallies.nothing_ran() && transcript.has(&patterns::of_any_runner(|output| output.no_tests)?))
}

/// Only a runner counts. Another missing program, such as a linter, may be optional.
fn ends_with_missing_runner(transcript: &Transcript) -> Result<bool> {
    let Some(last) = transcript.lines.iter().rfind(|line| !line.trim().is_empty()) else { return Ok(false) };
    let is_runner = |word: &str| runners::ALL.iter().any(|runner| runner.name == word);
    Ok(last.split([' ', ':']).any(is_runner) && patterns::missing_runner()?.matches(last))
}
