//! What only the user may do: waive a gate, and confirm one that is unconfirmed.

use super::verification::baseline;
use super::{Workspace, agent_session};
use crate::base::{Error, Result, clock, escape};
use crate::dispatch::report::Judgement;
use crate::gate::State;
use crate::project::config::Gate;
use crate::record::choices::{self, Waiver};
use crate::record::evidence::{EVIDENCE, Evidence};
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};
use crate::record::{log, plan_gate, session};

/// A command that needs the user's word when an agent runs it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum UsersCall {
    Skip(Gate),
    Accept(Gate),
    TaskDone(String),
    /// Going past a gate that is in `ask` mode.
    FinishBuild,
    Finalize,
}

impl UsersCall {
    /// The call that these arguments of `phasegate` make, if any.
    pub fn of(args: &[&str]) -> Option<Self> {
        match args {
            ["skip", ..] if args.contains(&"--clear") => None,
            ["skip", gate, ..] => Gate::parse(gate).map(Self::Skip),
            ["accept", gate, ..] => Gate::parse(gate).map(Self::Accept),
            ["task", "done", id, ..] => Some(Self::TaskDone(id.to_string())),
            ["build", "finish", ..] => Some(Self::FinishBuild),
            ["finalize", ..] => Some(Self::Finalize),
            _ => None,
        }
    }

    pub fn words(&self) -> String {
        match self {
            Self::Skip(gate) => format!("skip {}", gate.name()),
            Self::Accept(gate) => format!("accept {}", gate.name()),
            Self::TaskDone(id) => format!("task done {}", escape::one_line(id)),
            Self::FinishBuild => "build finish".to_owned(),
            Self::Finalize => "finalize".to_owned(),
        }
    }
}

impl Workspace {
    /// Outside an agent's shell the user is the one who runs us. Inside, the hook must just have asked them.
    pub fn has_users_word(&self, call: &UsersCall) -> bool {
        agent_session().is_none_or(|session| session::use_question(&self.store, &session, &call.words()))
    }

    /// Waives `gate` on this branch, and says so.
    pub fn waive(&self, gate: Gate, note: Option<&str>) -> Result<String> {
        let failures = self.evidence().map_or(0, |evidence| evidence.failures_in_a_row());
        let waiver = Waiver {
            at: clock::now(),
            note: note.map(|note| escape::clipped(&escape::one_line(note), 500)).filter(|note| !note.is_empty()),
            after_failures: (gate == Gate::Tests && failures >= self.config.max_iterations)
                .then_some(self.config.max_iterations),
        };
        let words = waiver.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
        choices::change(&self.store, &self.project, |choice| drop(choice.waivers.insert(gate, waiver)))?;
        self.log(log::Kind::Waiver, Some(gate), &format!("waived by the user{words}"));
        let unrecorded = self
            .reopened()
            .and_then(|waived| waived.record_waiver(gate, &words))
            .err()
            .map(|error| format!(" Its record could not be written: {error}"));
        Ok(format!(
            "The {} gate is waived on this branch for 24 hours{words}.{}",
            gate.name(),
            unrecorded.unwrap_or_default()
        ))
    }

    /// The other two waivers show in the checkpoint and the build gate, when those are written.
    fn record_waiver(&self, gate: Gate, words: &str) -> Result<()> {
        let Some(feature) = self.feature.as_ref().filter(|feature| self.project.root.join(&feature.path).exists())
        else {
            return Ok(());
        };
        match (gate, self.standing(gate)?) {
            (Gate::Review, standing) if standing.is_waived => self.persist_review_gate(&standing),
            (Gate::PlanCheck, standing) if standing.is_waived => {
                let iteration = plan_gate::read(&self.project, feature).map_or(0, |record| record.iteration);
                let fingerprint = self.plan_facts()?.map_or("", |facts| &facts.fingerprint);
                plan_gate::write(
                    &self.project,
                    feature,
                    (plan_gate::Status::Skipped, iteration),
                    fingerprint,
                    &format!("# Plan check\n\nSkipped by the user{words}"),
                )
            }
            _ => Ok(()),
        }
    }

    pub fn withdraw_waiver(&self, gate: Gate) -> Result<String> {
        if self.choice.waiver(gate).is_none() {
            return Ok(format!("The {} gate was not waived.", gate.name()));
        }
        choices::change(&self.store, &self.project, |choice| drop(choice.waivers.remove(&gate)))?;
        self.log(log::Kind::Waiver, Some(gate), "waiver withdrawn");
        // Left in `state.yaml`, the waiver would still open the gate in CI.
        if let Some(feature) = &self.feature {
            let state = state_file::read(&self.project, feature)?;
            let recorded = match gate {
                Gate::Review => state.get(REVIEW_GATE).get("status").is("skipped").then_some(REVIEW_GATE),
                Gate::Tests => state
                    .get(BUILD_GATE)
                    .get("verification")
                    .get("reason")
                    .text()
                    .is_some_and(|reason| reason.starts_with("user override"))
                    .then_some(BUILD_GATE),
                Gate::Plan | Gate::PlanCheck => None,
            };
            recorded
                .map(|key| state_file::merge(&self.project, feature, &serde_json::json!({ key: null })))
                .transpose()?;
        }
        Ok(format!("The {} gate holds again.", gate.name()))
    }

    /// Confirms an unconfirmed gate, and says so.
    pub fn accept(&self, gate: Gate) -> Result<String> {
        let standing = self.standing(gate)?;
        if standing.state != State::Unconfirmed {
            return Err(Error::new(format!(
                "there is nothing to accept: the {} gate is {} ({})",
                gate.name(),
                standing.state.name(),
                standing.reason
            )));
        }
        if gate == Gate::Tests {
            self.accept_tests()?
        } else {
            self.accept_review()?
        }
        self.log(log::Kind::Acceptance, Some(gate), &format!("the user accepted that {}", standing.reason));
        Ok(format!("Accepted: {}.", standing.reason))
    }

    fn accept_tests(&self) -> Result<()> {
        let content = self.content()?;
        baseline::accept(self)?;
        match &self.feature {
            Some(feature)
                if state_file::read(&self.project, feature)?.get(BUILD_GATE).get("fingerprint").text()
                    == Some(content.fingerprint()) =>
            {
                self.persist_build_gate(feature, &self.standing(Gate::Tests)?)
            }
            _ => Ok(()),
        }
    }

    fn accept_review(&self) -> Result<()> {
        let (question, fingerprint) = (self.review_question(&self.evidence()?)?, self.content()?.fingerprint());
        let accepted =
            Judgement { passed: true, findings: vec!["The user accepted a review made elsewhere.".to_owned()] };
        self.store.update(EVIDENCE, |evidence: &mut Evidence| {
            for lens in question.open_lenses(evidence) {
                evidence.add_review(question.review(lens, fingerprint, &accepted, clock::now()));
            }
        })?;
        self.write_review_records(&question)
    }
}
