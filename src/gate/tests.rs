//! The `tests` gate.

use super::{Standing, State};
use crate::base::{counted, escape};
use crate::project::config::Gate;
use crate::project::layout;
use crate::project::snapshot::Change;
use crate::record::evidence::{Evidence, Outcome, Run};

pub const NO_COMMAND: &str = "no test command detected";
pub const NO_TESTS_RAN: &str = "no tests ran";
const RUN_IT: &str = "run `phasegate verify`";

/// The last run that speaks for the content.
pub fn current_run<'a>(evidence: &'a Evidence, fingerprints: &[String]) -> Option<&'a Run> {
    evidence.runs.iter().rfind(|run| fingerprints.contains(&run.fingerprint) && run.edited_during_run.is_empty())
}

pub fn of_run(run: &Run) -> Standing {
    let standing = |state: State, reason: String| Standing::new(Gate::Tests, state, reason);
    let command = run.command.as_deref().unwrap_or_default();
    let failed = |what: &str, remedy: &str| {
        standing(State::Fail, format!("`{command}` {what}"))
            .with_details(run.excerpt.lines().map(str::to_owned).collect())
            .opened_by(format!("{remedy}, then {RUN_IT}"))
    };
    match run.outcome {
        Outcome::Fail => failed("failed", "fix the failure"),
        Outcome::Timeout => failed("timed out", "find what hangs, or have the user raise `verify.timeout_seconds`"),
        Outcome::SetupError => {
            failed("could not run: its runner is missing", "install the runner, or have the user set `verify.command`")
        }
        _ if !run.weakened.is_empty() => weakened(run.weakened.clone()),
        Outcome::NoTests => {
            standing(State::Skipped, if run.command.is_some() { NO_TESTS_RAN } else { NO_COMMAND }.to_owned())
        }
        Outcome::Pass => standing(
            State::Pass,
            format!(
                "`{command}` passed{}",
                run.suite.tests.map(|count| format!(" with {}", counted(count, "test"))).unwrap_or_default()
            ),
        ),
    }
}

/// Where there is no test command; `lost` says so if there used to be one.
pub fn without_command(lost: Vec<String>) -> Standing {
    if lost.is_empty() { Standing::new(Gate::Tests, State::Skipped, NO_COMMAND) } else { weakened(lost) }
}

/// `changes` are those since the last run.
pub fn without_run(evidence: &Evidence, changes: &[(String, Change)]) -> Standing {
    let standing = |state: State, reason: String| Standing::new(Gate::Tests, state, reason).opened_by(RUN_IT);
    match evidence.runs.last() {
        None => standing(State::Missing, "the tests have not been run".to_owned()),
        Some(run) if run.edited_during_run.is_empty() => {
            let stale = standing(State::Stale, format!("the content changed since the last run{}", named(changes)));
            // Running the tests again would cost a second review, where removing a scratch file costs nothing.
            let is_stray = |(path, change): &(String, Change)| *change == Change::Added && !layout::is_code(path);
            if !changes.is_empty() && changes.iter().all(is_stray) {
                stale.opened_by(format!("{RUN_IT}, or remove what is new if it is no part of the work"))
            } else {
                stale
            }
        }
        Some(run) => {
            standing(State::Stale, format!("{} changed during the last run", run.edited_during_run.join(", ")))
        }
    }
}

fn named(changes: &[(String, Change)]) -> String {
    const SHOWN: usize = 3;
    let name = |(path, change): &(String, Change)| {
        let verb = match change {
            Change::Added => "new ",
            Change::Modified => "",
            Change::Removed => "deleted ",
        };
        format!("{verb}{}", escape::clipped(&escape::one_line(path), 80))
    };
    let more = (changes.len() > SHOWN).then(|| format!("{} more", changes.len() - SHOWN));
    let names: Vec<String> = changes.iter().take(SHOWN).map(name).chain(more).collect();
    if names.is_empty() { String::new() } else { format!(" ({})", names.join(", ")) }
}

fn weakened(how: Vec<String>) -> Standing {
    Standing::new(Gate::Tests, State::Unconfirmed, format!("the tests were weakened: {}", how.join("; ")))
        .opened_by("restore them, or have the user confirm the change with `phasegate accept tests`")
}
