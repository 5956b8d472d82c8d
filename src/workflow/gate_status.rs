//! Where each gate stands.

use std::collections::HashSet;

use super::{Workspace, plan_check, review, verification};
use crate::base::Result;
use crate::base::yaml::Yaml;
use crate::gate::{self, GateStatus, State, next};
use crate::project::config::{Gate, Mode};
use crate::project::feature::{self, Feature};
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::project::spec::Spec;
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};

pub fn of(workspace: &Workspace, gate: Gate) -> Result<GateStatus> {
    toward(workspace, gate, None)
}

/// For shipping to the branch `target`, if that is known.
pub fn toward(workspace: &Workspace, gate: Gate, target: Option<&str>) -> Result<GateStatus> {
    let mode = workspace.config.mode(gate, workspace.feature.as_ref().map(|feature| feature.format));
    if workspace.is_idle() && matches!(gate, Gate::Plan | Gate::PlanCheck) {
        return Ok(GateStatus::off(gate, "no feature is active, so this gate is idle"));
    }
    if mode == Mode::Off {
        return Ok(GateStatus::off(gate, "turned off in .phasegate.yaml"));
    }
    let waiver = workspace.choice.waiver(gate);
    let standing = match gate {
        Gate::Plan => workspace
            .plan_facts()
            .map(|facts| gate::plan::plan(workspace.feature.as_ref().zip(facts), &workspace.candidates)),
        Gate::PlanCheck => workspace.plan_facts().map(gate::plan::plan_check),
        Gate::Tests => verification::survey(workspace).map(|survey| survey.standing()),
        Gate::Review => review::standing(workspace, target),
    };
    // A waiver is the user's way past damage too.
    let standing = standing
        .or_else(|error| if waiver.is_some() { Ok(GateStatus::new(gate, State::Missing, "")) } else { Err(error) })?;
    Ok(standing.under(mode, waiver))
}

pub fn all(workspace: &Workspace) -> Result<[GateStatus; 4]> {
    let [plan, plan_check, tests, review] = Gate::ALL.map(|gate| of(workspace, gate));
    Ok([plan?, plan_check?, tests?, review?])
}

pub fn for_shipping(workspace: &Workspace) -> Result<[GateStatus; 2]> {
    Ok([of(workspace, Gate::Tests)?, of(workspace, Gate::Review)?])
}

/// `standing`, with the user as its remedy once its loop has reached the bound.
pub fn bounded(workspace: &Workspace, standing: GateStatus) -> Result<GateStatus> {
    const MAX_REVIEW_ROUNDS: usize = 3;
    let handed_over = match (standing.gate, standing.state) {
        (Gate::Review, State::Fail) => Some(review::failed_rounds(workspace)).filter(|rounds| *rounds >= MAX_REVIEW_ROUNDS).map(|rounds| {
            format!("the review has failed {rounds} times, so stop and let the user decide: fix it themselves, go on, or /phasegate:skip review")
        }),
        (Gate::PlanCheck, State::Fail) => plan_check::escalation_now(workspace)?,
        _ => None,
    };
    Ok(match handed_over {
        Some(remedy) => standing.opened_by(remedy),
        None => standing,
    })
}

pub fn next_step(workspace: &Workspace, gates: &[GateStatus; 4]) -> Result<String> {
    let state = workspace.state().unwrap_or_default();
    let built = state.get(BUILD_GATE).get("fingerprint").text();
    let is_built = built.is_some() && built == Some(workspace.content()?.fingerprint());
    let (plan, is_finalized) = (workspace.readable_plan(), state.get("status").is("completed"));
    Ok(next::step(&next::NextStepFacts {
        gates,
        plan,
        is_idle: workspace.is_idle(),
        is_built,
        is_finalized,
        is_earlier_work: review::is_of_earlier_work(workspace, &gates[3])?,
        is_proposed: workspace.choice.has_open_request(),
    }))
}

/// Each feature that may have a record. A plan may be anywhere, so in a fresh clone only its record may tell of it.
fn features_on_record(workspace: &Workspace) -> Vec<Feature> {
    let root = &workspace.project.root;
    let tracked = git::tracked(root).unwrap_or_default().into_iter();
    let by_record = tracked
        .filter(|path| path.ends_with(layout::STATE_FILE) && layout::role(root, &workspace.config, path) == Role::State)
        .filter_map(|path| Some(Feature::at(path.rsplit_once('/')?.0, "its record")));
    // One that is known by its plan is judged only so, since only its spec can say whether Markdown counts.
    let mut features: Vec<Feature> =
        workspace.feature.iter().cloned().chain(feature::all(&workspace.project)).collect();
    let known: HashSet<String> = features.iter().map(|feature| feature.records.clone()).collect();
    features.extend(by_record.filter(|feature| !known.contains(&feature.records)));
    features
}

/// For CI: a `state.yaml` whose fingerprint matches counts as evidence.
pub fn on_trust(workspace: &Workspace, gate: Gate) -> Result<GateStatus> {
    let own = of(workspace, gate)?;
    let key = match gate {
        Gate::Tests => BUILD_GATE,
        Gate::Review => REVIEW_GATE,
        Gate::Plan | Gate::PlanCheck => return Ok(own),
    };
    if own.is_open() || own.state == State::Fail {
        return Ok(own);
    }
    let (snapshot, mut is_stale, mut unreadable) = (&workspace.content()?.snapshot, false, None);
    let [without_markdown, with_markdown] = [false, true].map(|with_markdown| snapshot.fingerprint(with_markdown));
    // A fresh clone often has no branch and no feature.json, so any feature's record may be the one.
    for feature in features_on_record(workspace) {
        let state = state_file::read(&workspace.project, &feature)
            .map_err(|error| _ = unreadable.get_or_insert(error))
            .unwrap_or_default();
        let Some(recorded) = state.get(key).get("fingerprint").text() else { continue };
        let fits = recorded == with_markdown
            || (recorded == without_markdown && !Spec::load(&workspace.project, Some(&feature)).delivers_documents());
        is_stale |= !fits;
        if let Some(state) = recorded_state(gate, state.get(key)).filter(|_| fits) {
            let path = state_file::path(&workspace.project, &feature);
            return Ok(GateStatus::new(gate, state, format!("as recorded in {path}")));
        }
    }
    // The record that can't be read may be the one that fits.
    if let Some(error) = unreadable {
        return Err(error);
    }
    let (state, reason) = if is_stale {
        (State::Stale, format!("the recorded {key} is for other content"))
    } else {
        (State::Missing, format!("no state.yaml records an open {key}"))
    };
    let remedy =
        if gate == Gate::Tests { "run `phasegate verify` and `phasegate build finish`" } else { "/phasegate:review" };
    Ok(GateStatus::new(gate, state, reason).opened_by(format!("{remedy}, then commit state.yaml")))
}

/// The state that a recorded gate amounts to, if that is an open one.
fn recorded_state(gate: Gate, record: &Yaml) -> Option<State> {
    let verification = || record.get("status").is("complete").then(|| record.get("verification"));
    let verdict = if gate == Gate::Tests { verification()? } else { record };
    let is_skipped = verdict.get("skipped").is("true") || verdict.get("status").is("skipped");
    if is_skipped { Some(State::Skipped) } else { verdict.get("status").is("pass").then_some(State::Pass) }
}
