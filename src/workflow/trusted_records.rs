//! `gate --trust-records`, for CI: a committed `state.yaml` whose fingerprint matches counts as evidence.

use std::collections::HashSet;

use super::gate_status;
use super::workspace::Workspace;
use crate::base::Result;
use crate::base::yaml::Yaml;
use crate::gate::{GateStatus, NextStep, State};
use crate::project::config::Gate;
use crate::project::feature::{self, Feature};
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::project::spec::Spec;
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};

pub fn gate_status(workspace: &Workspace, gate: Gate) -> Result<GateStatus> {
    let first_hand = gate_status::of(workspace, gate)?;
    let (key, remedy) = match gate {
        Gate::Tests => (BUILD_GATE, NextStep::from("run ").command("verify").text(" and ").command("build finish")),
        Gate::Review => (REVIEW_GATE, NextStep::default().skill("review")),
        Gate::Plan | Gate::PlanCheck => return Ok(first_hand),
    };
    if first_hand.is_open() || first_hand.state == State::Fail {
        return Ok(first_hand);
    }
    let project = &workspace.project;
    let snapshot = &workspace.content()?.snapshot;
    let with_markdown = snapshot.fingerprint(true);
    let without_markdown = snapshot.fingerprint(false);
    let mut is_stale = false;
    let mut unreadable = None;
    // A fresh clone often has no branch and no feature.json, so any feature's record may be the one.
    for feature in features_with_records(workspace) {
        let state = match state_file::read(project, &feature) {
            Ok(state) => state,
            Err(error) => {
                unreadable.get_or_insert(error);
                continue;
            }
        };
        let Some(recorded) = state.get(key).get("fingerprint").text() else { continue };
        let is_of_this_content = recorded == with_markdown
            || (recorded == without_markdown && !Spec::load(project, Some(&feature)).delivers_documents());
        if !is_of_this_content {
            is_stale = true;
        } else if let Some(state) = open_state(gate, state.get(key)) {
            return Ok(GateStatus::new(gate, state, format!("as recorded in {}", state_file::path(project, &feature))));
        }
    }
    // The record that can't be read may be the one that fits.
    if let Some(error) = unreadable {
        return Err(error);
    }
    let status = if is_stale {
        GateStatus::new(gate, State::Stale, format!("the recorded {key} is for other content"))
    } else {
        GateStatus::new(gate, State::Missing, format!("no state.yaml records an open {key}"))
    };
    Ok(status.opened_by(remedy.text(", then commit state.yaml")))
}

/// A plan may be anywhere, so in a fresh clone only its record may tell of it.
fn features_with_records(workspace: &Workspace) -> Vec<Feature> {
    let root = &workspace.project.root;
    let mut features: Vec<Feature> =
        workspace.feature.iter().cloned().chain(feature::all(&workspace.project)).collect();
    // One that is known by its plan is judged only so, since only its spec can say whether Markdown counts.
    let known: HashSet<String> = features.iter().map(|feature| feature.records.clone()).collect();
    for path in git::tracked(root).unwrap_or_default() {
        if path.ends_with(layout::STATE_FILE)
            && layout::role(root, &workspace.config, &path) == Role::State
            && let Some((folder, _)) = path.rsplit_once('/')
        {
            let feature = Feature::at(folder, "its record");
            if !known.contains(&feature.records) {
                features.push(feature);
            }
        }
    }
    features
}

/// The state that a recorded gate amounts to, if that is an open one.
fn open_state(gate: Gate, record: &Yaml) -> Option<State> {
    let verdict = match gate {
        Gate::Tests if record.get("status").is("complete") => record.get("verification"),
        Gate::Tests => return None,
        _ => record,
    };
    if verdict.get("skipped").is("true") || verdict.get("status").is("skipped") {
        Some(State::Skipped)
    } else {
        verdict.get("status").is("pass").then_some(State::Pass)
    }
}
