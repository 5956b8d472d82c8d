//! The one line with which a turn ends. The client folds a command's output away, so this is the verdict that the user sees.

use super::{GateStatus, State};
use crate::base::{counted, escape};
use crate::project::config::Gate;
use crate::record::test_changes::TestChange;

const REASON_CHARS: usize = 110;

pub fn of(gates: &[GateStatus], changed_tests: &[TestChange], known_failures: usize) -> String {
    let is_worth_naming = |own: &&GateStatus| match own.gate {
        _ if own.is_waived => false,
        Gate::Tests => true,
        Gate::Review => !matches!(own.state, State::Missing | State::Off),
        Gate::Plan | Gate::PlanCheck => false,
    };
    let mut parts: Vec<String> = gates.iter().filter(is_worth_naming).map(verdict).collect();
    parts.extend((known_failures > 0).then(|| counted(known_failures, "known failure")));
    parts.extend((!changed_tests.is_empty()).then(|| format!("{} to tests", counted(changed_tests.len(), "change"))));
    let waived: Vec<&str> = gates.iter().filter(|own| own.is_waived).map(|own| own.gate.name()).collect();
    parts.extend((!waived.is_empty()).then(|| format!("» waived: {}", waived.join(", "))));
    parts.join(" · ")
}

fn verdict(standing: &GateStatus) -> String {
    let (name, mark) = (standing.gate.name(), standing.state.mark());
    let count = standing
        .suites
        .iter()
        .filter(|own| own.due)
        .filter_map(|own| Some(own.tests?.saturating_sub(own.failing.len())))
        .reduce(|a, b| a + b);
    match (standing.state, count) {
        (State::Pass, Some(count)) => format!("{mark} {} passed", counted(count, "test")),
        (State::Pass, None) => format!("{mark} {name} passed"),
        (state, _) => format!("{mark} {name} {}: {}", state.name(), escape::short(&standing.reason, REASON_CHARS)),
    }
}
