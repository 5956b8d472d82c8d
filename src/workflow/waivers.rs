//! What only the user may do: waive a gate, and confirm one that is unconfirmed.

use super::verification::{self, baseline};
use super::{Workspace, agent_session, gate_status, phases, review};
use crate::base::{Error, Result, clock, escape, markdown};
use crate::dispatch::report::Judgement;
use crate::gate::State;
use crate::gate::command::UsersCall;
use crate::project::config::Gate;
use crate::record::choices::{self, Waiver};
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};
use crate::record::{log, plan_gate, session};

/// Outside an agent's shell the user is the one who runs us. Inside, the hook must just have asked them.
pub fn has_users_word(workspace: &Workspace, call: &UsersCall) -> bool {
    agent_session().is_none_or(|session| session::use_question(&workspace.store, &session, &call.words()))
}

/// Waives `gate` on this branch, and says so.
pub fn waive(workspace: &Workspace, gate: Gate, note: Option<&str>) -> Result<String> {
    let failures = workspace.evidence().map_or(0, |evidence| evidence.failures_in_a_row());
    let waiver = Waiver {
        at: clock::now(),
        note: note.map(|note| escape::short(note, 500)).filter(|note| !note.is_empty()),
        after_failures: (gate == Gate::Tests && failures >= workspace.config.max_iterations)
            .then_some(workspace.config.max_iterations),
    };
    let words = waiver.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
    choices::change(&workspace.store, &workspace.project, |choice| drop(choice.waivers.insert(gate, waiver)))?;
    workspace.log(log::LogKind::Waiver, Some(gate), &format!("waived by the user{words}"));
    let fault = workspace.reopened().and_then(|waived| record_waiver(&waived, gate, &words)).err();
    let unrecorded = fault.map(|error| format!(" Its record could not be written: {error}")).unwrap_or_default();
    Ok(format!("The {} gate is waived on this branch for 24 hours{words}.{unrecorded}", gate.name()))
}

/// The other two waivers show in the checkpoint and the build gate, when those are written.
fn record_waiver(workspace: &Workspace, gate: Gate, words: &str) -> Result<()> {
    let Workspace { project, feature, .. } = workspace;
    let Some(feature) = feature.as_ref().filter(|own| project.root.join(&own.path).exists()) else { return Ok(()) };
    match (gate, gate_status::of(workspace, gate)?) {
        (Gate::Review, standing) if standing.is_waived => review::persist(workspace, &standing),
        (Gate::PlanCheck, standing) if standing.is_waived => {
            let iteration = plan_gate::read(&workspace.project, feature).map_or(0, |record| record.iteration);
            let fingerprint = workspace.plan_facts()?.map_or("", |facts| &facts.fingerprint);
            let body = format!("# Plan check\n\nSkipped by the user{}", markdown::line(words));
            plan_gate::write(project, feature, (plan_gate::Status::Skipped, iteration), fingerprint, &body)
        }
        _ => Ok(()),
    }
}

pub fn withdraw_waiver(workspace: &Workspace, gate: Gate) -> Result<String> {
    if workspace.choice.waiver(gate).is_none() {
        return Ok(format!("The {} gate was not waived.", gate.name()));
    }
    choices::change(&workspace.store, &workspace.project, |choice| drop(choice.waivers.remove(&gate)))?;
    workspace.log(log::LogKind::Waiver, Some(gate), "waiver withdrawn");
    // Left in `state.yaml`, the waiver would still open the gate in CI.
    let state = workspace.state()?;
    let reason = state.get(BUILD_GATE).get("verification").get("reason").text().unwrap_or_default();
    let recorded = match gate {
        Gate::Review => state.get(REVIEW_GATE).get("status").is("skipped").then_some(REVIEW_GATE),
        Gate::Tests => reason.starts_with("user override").then_some(BUILD_GATE),
        Gate::Plan | Gate::PlanCheck => None,
    };
    if let Some((key, feature)) = recorded.zip(workspace.feature.as_ref()) {
        state_file::merge(&workspace.project, feature, &serde_json::json!({ key: null }))?;
    }
    Ok(format!("The {} gate holds again.", gate.name()))
}

/// Confirms an unconfirmed gate, or the failures of a run, and says so.
pub fn accept(workspace: &Workspace, gate: Gate) -> Result<String> {
    let standing = gate_status::of(workspace, gate)?;
    let names_failures = || verification::survey(workspace).is_ok_and(|survey| survey.has_only_named_failures());
    if standing.state != State::Unconfirmed
        && !(gate == Gate::Tests && standing.state == State::Fail && names_failures())
    {
        return Err(Error::new(format!(
            "there is nothing to accept: the {} gate is {}",
            gate.name(),
            standing.summary()
        )));
    }
    (if gate == Gate::Tests { accept_tests } else { accept_review })(workspace)?;
    workspace.log(log::LogKind::Acceptance, Some(gate), &format!("the user accepted that {}", standing.reason));
    Ok(format!("Accepted: {}.", standing.reason))
}

fn accept_tests(workspace: &Workspace) -> Result<()> {
    baseline::accept(workspace)?;
    let is_built =
        workspace.state()?.get(BUILD_GATE).get("fingerprint").text() == Some(workspace.content()?.fingerprint());
    let Some(feature) = workspace.feature.as_ref().filter(|_| is_built) else { return Ok(()) };
    phases::persist_build_gate(workspace, feature, &gate_status::of(workspace, Gate::Tests)?)
}

fn accept_review(workspace: &Workspace) -> Result<()> {
    let (question, fingerprint) = (review::question_to_answer(workspace)?, workspace.content()?.fingerprint());
    let accepted = Judgement { passed: true, findings: vec!["The user accepted a review made elsewhere.".to_owned()] };
    workspace.update_evidence(|evidence| {
        for lens in question.open_lenses(evidence) {
            evidence.add_review(question.review(lens, fingerprint, &accepted, clock::now()));
        }
    })?;
    review::write_records(workspace, &question)
}
