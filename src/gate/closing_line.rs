//! The one line with which a turn ends. The client folds a command's output away, so this is the verdict that the user sees.

use super::{GateStatus, State};
use crate::base::{counted, escape};
use crate::project::config::Gate;

const REASON_CHARS: usize = 110;

/// Empty if there is nothing to say.
pub fn of(gates: &[GateStatus], changed_tests: usize) -> String {
    let mut parts: Vec<String> = gates.iter().filter(|status| is_worth_naming(status)).map(verdict).collect();
    // Whatever fails in a gate that passes is known.
    let passing_suites = gates.iter().filter(|status| status.state == State::Pass).flat_map(|status| &status.suites);
    let known_failures: usize = passing_suites.map(|suite| suite.failing.len()).sum();
    if known_failures > 0 {
        parts.push(counted(known_failures, "known failure"));
    }
    if changed_tests > 0 {
        parts.push(format!("{} to tests", counted(changed_tests, "change")));
    }
    let waived: Vec<&str> = gates.iter().filter(|status| status.is_waived).map(|status| status.gate.name()).collect();
    if !waived.is_empty() {
        parts.push(format!("» waived: {}", waived.join(", ")));
    }
    parts.join(" · ")
}

fn is_worth_naming(status: &GateStatus) -> bool {
    match status.gate {
        Gate::Tests => !status.is_waived,
        Gate::Review => !status.is_waived && !matches!(status.state, State::Missing | State::Off),
        Gate::Plan | Gate::PlanCheck => false,
    }
}

fn verdict(status: &GateStatus) -> String {
    let name = status.gate.name();
    let mark = status.state.mark();
    if status.state != State::Pass {
        return format!("{mark} {name} {}: {}", status.state.name(), escape::short(&status.reason, REASON_CHARS));
    }
    let due = status.suites.iter().filter(|suite| suite.due);
    let passing_tests = due.filter_map(|suite| Some(suite.tests?.saturating_sub(suite.failing.len())));
    match passing_tests.reduce(|sum, count| sum + count) {
        Some(count) => format!("{mark} {} passed", counted(count, "test")),
        None => format!("{mark} {name} passed"),
    }
}
