//! What only the user may do: waive a gate, and confirm one that is unconfirmed.

use super::workspace::Workspace;
use super::{gate_status, phases, review, verification};
use crate::base::{Error, Result, clock, escape, markdown};
use crate::gate::command::UsersCall;
use crate::gate::{State, bulleted};
use crate::project::config::Gate;
use crate::record::branch_state::{self, Waiver};
use crate::record::log::LogKind;
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};
use crate::record::{plan_gate, session};

/// Outside an agent's shell the user is the one who runs us. Inside, the hook must just have asked them.
pub fn has_users_word(workspace: &Workspace, call: &UsersCall) -> bool {
    match workspace.client.session_of_this_shell() {
        Some(session) => session::use_question(&workspace.store, &session, &call.words()),
        None => true,
    }
}

/// Waives `gate` on this branch, and says so.
pub fn waive(workspace: &Workspace, gate: Gate, note: Option<&str>) -> Result<String> {
    let failures = workspace.evidence().map_or(0, |evidence| evidence.here.failures_in_a_row());
    let limit = workspace.config.max_iterations;
    let waiver = Waiver {
        at: clock::now(),
        note: note.map(|note| escape::short(note, 500)).filter(|note| !note.is_empty()),
        after_failures: (gate == Gate::Tests && failures >= limit).then_some(limit),
    };
    let with_note = waiver.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
    branch_state::change(&workspace.store, &workspace.project, |choice| {
        choice.waivers.insert(gate, waiver);
    })?;
    workspace.log(LogKind::Waiver, Some(gate), &format!("waived by the user{with_note}"));
    let mut outcome = format!("The {} gate is waived on this branch for 24 hours{with_note}.", gate.name());
    if let Err(error) = workspace.reopened().and_then(|waived| record_waiver(&waived, gate, &with_note)) {
        outcome += &format!(" Its record could not be written: {error}");
    }
    Ok(outcome)
}

/// The other two waivers show in the checkpoint and the build gate, when those are written.
fn record_waiver(workspace: &Workspace, gate: Gate, with_note: &str) -> Result<()> {
    let project = &workspace.project;
    let Some(feature) = workspace.feature.as_ref().filter(|feature| project.root.join(&feature.path).exists()) else {
        return Ok(());
    };
    let status = gate_status::of(workspace, gate)?;
    match gate {
        Gate::Review if status.is_waived => review::persist(workspace, &status),
        Gate::PlanCheck if status.is_waived => {
            let iteration = plan_gate::read(project, feature).map_or(0, |record| record.iteration);
            let fingerprint = workspace.plan_facts()?.map_or("", |facts| &facts.fingerprint);
            let body = format!("# Plan check\n\nSkipped by the user{}", markdown::line(with_note));
            plan_gate::write(project, feature, (plan_gate::PlanStatus::Skipped, iteration), fingerprint, &body)
        }
        _ => Ok(()),
    }
}

pub fn withdraw_waiver(workspace: &Workspace, gate: Gate) -> Result<String> {
    if workspace.branch_state.waiver(gate).is_none() {
        return Ok(format!("The {} gate was not waived.", gate.name()));
    }
    branch_state::change(&workspace.store, &workspace.project, |choice| {
        choice.waivers.remove(&gate);
    })?;
    workspace.log(LogKind::Waiver, Some(gate), "waiver withdrawn");
    // Left in `state.yaml`, the waiver would still open the gate in CI.
    let state = workspace.state()?;
    let recorded_under = match gate {
        Gate::Review if state.get(REVIEW_GATE).get("status").is("skipped") => Some(REVIEW_GATE),
        Gate::Tests if phases::is_build_gate_waived(&state) => Some(BUILD_GATE),
        _ => None,
    };
    if let Some((key, feature)) = recorded_under.zip(workspace.feature.as_ref()) {
        state_file::merge(&workspace.project, feature, &serde_json::json!({ key: null }))?;
    }
    Ok(format!("The {} gate holds again.", gate.name()))
}

/// Confirms an unconfirmed gate, or the failures of a run, and names all that this accepts.
pub fn accept(workspace: &Workspace, gate: Gate) -> Result<String> {
    let status = gate_status::of(workspace, gate)?;
    let is_acceptable = match status.state {
        State::Unconfirmed => true,
        State::Fail => gate == Gate::Tests && verification::statuses(workspace)?.has_only_named_failures(),
        _ => false,
    };
    if !is_acceptable {
        return Err(Error::new(format!(
            "there is nothing to accept: the {} gate is {}",
            gate.name(),
            status.summary()
        )));
    }
    let accepted = if gate == Gate::Tests {
        accept_tests(workspace)?
    } else {
        review::accept(workspace)?;
        vec![status.reason]
    };
    let accepted: Vec<String> = accepted.iter().map(|line| escape::one_line(line)).collect();
    workspace.log(LogKind::Acceptance, Some(gate), &format!("the user accepted that {}", accepted.join("; ")));
    Ok(match accepted.as_slice() {
        [only] => format!("Accepted: {only}."),
        all => format!("Accepted:{}", bulleted(all, all.len())),
    })
}

fn accept_tests(workspace: &Workspace) -> Result<Vec<String>> {
    let accepted = verification::accept::accept(workspace)?;
    if let Some(feature) = &workspace.feature
        && phases::is_built(workspace, &workspace.state()?)?
    {
        phases::persist_build_gate(workspace, feature, &gate_status::of(workspace, Gate::Tests)?)?;
    }
    Ok(accepted)
}
