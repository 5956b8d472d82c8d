//! The one line with which a turn ends. The client folds a command's output away, so this is the verdict that the user sees.

use super::{GateStatus, State, passed_kinds};
use crate::base::{counted, escape};
use crate::project::config::Gate;

const REASON_CHARS: usize = 110;

pub struct ClosingFacts<'a> {
    pub gates: &'a [GateStatus],
    pub changed_tests: usize,
    /// Source that sessions wrote and git ignores.
    pub ignored_sources: &'a [String],
    /// The user has just been given a notice about the tests, which need no second mention.
    pub follows_notice: bool,
    /// The last review is stale only because it was made on another branch.
    pub is_review_of_other_branch: bool,
}

/// `None` if there is nothing to say.
pub fn of(facts: &ClosingFacts) -> Option<String> {
    let gates: Vec<&GateStatus> = facts.gates.iter().filter(|status| is_worth_naming(facts, status)).collect();
    let mut parts: Vec<String> =
        gates.iter().filter(|status| !status.is_waived).map(|status| verdict(status)).collect();
    for status in gates.iter().filter(|status| !status.is_waived) {
        parts.extend(passed_kinds(&status.checks).map(|kinds| format!("{} {kinds}", State::Pass.mark())));
        let with_state = |state: State| status.checks.iter().filter(|check| check.due && check.state == state).count();
        if status.is_open() && with_state(State::Missing) > 0 {
            parts.push(format!("{} left for `verify`", counted(with_state(State::Missing), "slow check")));
        }
        if with_state(State::Skipped) > 0 {
            parts.push(format!("{} with no pass", counted(with_state(State::Skipped), "check")));
        }
    }
    // A test that fails under a passing gate is one that the user accepted.
    let passing_suites = gates.iter().filter(|status| status.state == State::Pass).flat_map(|status| &status.suites);
    let known_failures: usize = passing_suites.map(|suite| suite.failing.len()).sum();
    if known_failures > 0 {
        parts.push(counted(known_failures, "known failure"));
    }
    let flaky: usize =
        gates.iter().flat_map(|status| &status.suites).filter(|suite| suite.due).map(|suite| suite.flaky.len()).sum();
    if flaky > 0 {
        parts.push(format!("{flaky} flaky"));
    }
    if let Some((first, others)) = facts.ignored_sources.split_first() {
        let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        parts.push(format!("git ignores {}{more}, which will not ship", escape::short(first, REASON_CHARS)));
    }
    if facts.changed_tests > 0 {
        parts.push(format!("{} to tests", counted(facts.changed_tests, "change")));
    }
    let waived: Vec<&str> = gates.iter().filter(|status| status.is_waived).map(|status| status.gate.name()).collect();
    if !waived.is_empty() {
        parts.push(format!("» waived: {}", waived.join(", ")));
    }
    if parts.is_empty() { None } else { Some(parts.join(" · ")) }
}

fn is_worth_naming(facts: &ClosingFacts, status: &GateStatus) -> bool {
    match status.gate {
        Gate::Tests => !facts.follows_notice,
        Gate::Review => !facts.is_review_of_other_branch && !matches!(status.state, State::Missing | State::Off),
        Gate::Plan | Gate::PlanCheck => status.is_waived,
    }
}

fn verdict(status: &GateStatus) -> String {
    let name = status.gate.name();
    let mark = status.state.mark();
    if status.state != State::Pass {
        return format!("{mark} {name} {}: {}", status.state.name(), escape::short(&status.reason, REASON_CHARS));
    }
    let due = || status.suites.iter().filter(|suite| suite.due);
    let Some(passed) = due().filter_map(|suite| suite.passed).reduce(|sum, count| sum + count) else {
        return format!("{mark} {name} passed");
    };
    match due().map(|suite| suite.skipped).sum::<usize>() {
        0 => format!("{mark} {} passed", counted(passed, "test")),
        skipped => format!("{mark} {} passed, {skipped} skipped", counted(passed, "test")),
    }
}
